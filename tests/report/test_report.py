import base64
import os
import pickle
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

from fastrel import InputError, evaluate, figures, optimize, read_run, simulate, sweep, write_report
from fastrel.report.design_summary import DesignSummary
from fastrel.report.report_data import report_data
from tests.models import close, example, model, series_of_groups

HOSTILE = "<script>alert(1)</script> $\\oops{$ [/red] 泵"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def hostile():
    blocks = {f"g {HOSTILE}": {"unit": [HOSTILE, "b"], "spares": [0, 1]}}
    blocks["net"] = {
        "links": [[HOSTILE * 2, "t", f"g {HOSTILE}"]],
        "junctions": [HOSTILE * 2, "t"],
        "terminals": [HOSTILE * 2, "t"],
    }
    return model(
        {HOSTILE: {"mtbf": 900, "mttr": 9, "cost": 1}, "b": {"mtbf": 800, "mttr": 9, "cost": 2}}, blocks, name=HOSTILE
    )


def tags(text):
    found, parser = set(), HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.add(tag)
    parser.feed(text)
    return found


def test_each_kind_of_run_has_the_plots_that_apply(tmp_path):
    sweep(example("vts-server"), out=tmp_path / "run")
    assert list(figures(tmp_path / "run")) == ["front", "axes"]
    assert list(figures(optimize(example("vts-server"), maximize="reliability", where="cost<=2e5"))) == [
        "front",
        "curves",
        "weakest",
    ]
    drawn = figures(simulate(example("plant-network"), n=3000, seed=1))
    assert list(drawn) == ["curves", "weakest", "histograms"] and len(drawn["histograms"].axes) == 5


def test_the_streamed_front_and_effects_are_those_of_the_table(tmp_path):
    rows = sweep(series_of_groups(6), out=tmp_path / "run").table.to_pandas()
    summary = DesignSummary(report_data(read_run(tmp_path / "run")))
    front = sweep(series_of_groups(6), pareto="cost,unreliability").table
    assert summary.front_rows["unreliability"].to_pylist() == close(front["unreliability"].to_pylist())
    assert (10 ** -summary.effects["g2_units"].best).tolist() == close(
        rows.groupby("g2_units").unreliability.min().tolist()
    )
    assert summary.density.sum() == len(rows)
    assert write_report(tmp_path / "run", tmp_path / "page.html").stat().st_size < 1e6


def test_names_stay_text_and_the_page_needs_nothing_else(tmp_path):
    best = optimize(hostile(), minimize="unavailability")
    for place, result in enumerate([sweep(hostile()), best, simulate(hostile(), set=best.design, n=999)]):
        page = write_report(result, tmp_path / f"{place}.html").read_text()
        drawings = [base64.b64decode(each).decode() for each in re.findall(r'base64,([^"]+)"', page)]
        assert drawings and "&lt;script&gt;" in page and not re.search(r"https?:|href=", page)
        assert not any("script" in tags(text) for text in (page, result._repr_html_(), *drawings))
    assert "table" in tags(evaluate(hostile(), set=best.design, importance=True)._repr_html_())


def test_a_page_is_replaced_only_on_request_and_a_result_can_be_pickled(tmp_path):
    result = pickle.loads(pickle.dumps(optimize(example("data-centre"), pareto="cost,unavailability")))
    write_report(result, tmp_path / "page.html")
    with pytest.raises(InputError, match="--overwrite"):
        write_report(result, tmp_path / "page.html")


@pytest.mark.skipif(not CHROMIUM, reason="there is no Chromium")
def test_a_browser_shows_every_plot_within_the_width_of_the_page(tmp_path):
    page = write_report(optimize(hostile(), minimize="unavailability"), tmp_path / "page.html")
    probe = """<iframe src="page.html" width="900" onload="const page = this.contentDocument;
        document.title = [[...page.images].filter(image => image.naturalWidth).length, page.scripts.length,
        page.documentElement.scrollWidth <= 900].join()"></iframe>"""
    (tmp_path / "probe.html").write_text(probe)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync"
    flags += " allow-file-access-from-files dump-dom" + " no-sandbox" * (os.getuid() == 0)
    words = [
        CHROMIUM,
        *(f"--{flag}" for flag in flags.split()),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path}/profile",
    ]
    shown = subprocess.run(
        [*words, (tmp_path / "probe.html").as_uri()], capture_output=True, text=True, timeout=120
    ).stdout
    assert f"<title>{page.read_text().count('<img')},0,true</title>" in shown
