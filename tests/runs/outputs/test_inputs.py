"""No output replaces a file that was read to make it."""

import os
import pickle
import shutil
from pathlib import Path

import pytest
from openpyxl import Workbook

from fastrel import InputError, load, optimize, read_run, simulate, sweep, write_report
from fastrel.model.inputs import InputFile, noting_inputs
from fastrel.model.readers.text_files import read_bytes
from tests import processes
from tests.models import model, series_of_groups

PARTS = "name,mtbf (h),mttr (h),cost\npump,9000,24,3\n"
MODEL = 'system = "g"\ncatalog = "{}"\nblocks.g = {{ unit = "pump", spares = 1 }}\n'
TREE = (
    '<opsa-mef><define-gate name="top"><or><basic-event name="a"/><basic-event name="b"/></or></define-gate></opsa-mef>'
)
EVENT = '<define-basic-event name="{}"><float value="0.1"/></define-basic-event>'
COMMANDS = {
    "sweep": sweep,
    "changed": lambda made, **options: sweep(made, set={"g_spares": [0, 1]}, repair=False, top=1, **options),
    "simulated": lambda made, **options: sweep(made, simulate=5, **options),
    "optimize": lambda made, **options: optimize(made, minimize="cost", **options),
    "simulate": lambda made, **options: simulate(made, n=5, repair=False, **options),
    "report": lambda made, out, **options: write_report(sweep(made), out, **options),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("parts.csv").write_text(PARTS)
    Path("m.toml").write_text(MODEL.format("parts.csv"))


def assert_refused(write, made, out, problem="would replace the input"):
    before = {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}
    for overwrite in (True, False):  # without it, the advice must not be to add it
        with pytest.raises(InputError, match=problem):
            write(made, out=out, overwrite=overwrite)
    assert {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")} == before


@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "report"])
def test_the_catalogue_is_kept_under_every_spelling(tmp_path, command):
    Path("a/b").mkdir(parents=True)
    Path("soft.parquet").symlink_to("parts.csv")
    Path("hard.csv").hardlink_to("parts.csv")
    Path("here").symlink_to(tmp_path)
    Path("deep").symlink_to("a/b")
    spellings = ["parts.csv", "./parts.csv", "parts.csv/", tmp_path / "parts.csv", "~/parts.csv", "a/../parts.csv"]
    spellings += ["absent/../parts.csv", "soft.parquet", "hard.csv", "here/parts.csv", "deep/../../parts.csv", "m.toml"]
    for out in spellings:
        assert_refused(COMMANDS[command], "m.toml", out)


def test_the_command_says_which_input_it_would_replace():
    said = processes.run("sweep", "m.toml", "-o", "parts.csv", "--overwrite", status=2).stderr
    assert "would replace the input parts.csv. Choose another output." in said
    assert Path("parts.csv").read_text() == PARTS


def test_a_catalogue_that_is_named_through_a_link_is_kept():
    Path("link.csv").symlink_to("parts.csv")
    assert_refused(sweep, model({}, {"g": {"unit": "pump"}}, catalog="link.csv"), "parts.csv")


def test_a_workbook_is_kept():
    book = Workbook()
    book.active.append(["name", "mtbf (h)"])
    book.active.append(["pump", 9000])
    book.save("parts.xlsx")
    assert_refused(sweep, model({}, {"g": {"unit": "pump"}}, catalog="parts.xlsx"), "parts.xlsx")


@pytest.mark.parametrize(("command", "name"), [("sweep", "m.csv"), ("optimize", "m.parquet"), ("report", "m.html")])
def test_a_model_with_the_name_of_an_output_is_kept(command, name):
    assert_refused(COMMANDS[command], shutil.copy("m.toml", name), name)


def test_every_file_of_a_fault_tree_is_kept():
    Path("tree.xml").write_text(TREE)
    Path("data.csv").write_text(f"<opsa-mef><model-data>{EVENT.format('a')}{EVENT.format('b')}</model-data></opsa-mef>")
    for out in ("tree.xml", "data.csv"):
        assert_refused(sweep, load("tree.xml", "data.csv"), out)


def test_a_loaded_model_knows_its_files_after_things_have_moved(monkeypatch):
    made = pickle.loads(pickle.dumps(load("m.toml")))
    Path("sub").mkdir()
    monkeypatch.chdir("sub")
    Path("../parts.csv").rename("moved.csv")
    Path("../parts.csv").write_text(PARTS + "valve,1,1,1\n")
    for out in ("moved.csv", "../parts.csv"):
        assert_refused(sweep, made, out)


def test_a_copy_of_an_input_is_not_an_input():
    Path("sub").mkdir()
    sweep("m.toml", out=shutil.copy2("parts.csv", "sub"), overwrite=True)
    assert "availability" in Path("sub/parts.csv").read_text()


def test_case_is_ignored_where_the_file_system_numbers_no_file():
    status = Path("parts.csv").stat()
    unnumbered = os.stat_result((status.st_mode, 0, *status[2:]), {"st_mtime": status.st_mtime})
    parts = InputFile.at(Path("parts.csv"))
    assert parts.is_at(Path("PARTS.CSV"), unnumbered) and not parts.is_at(Path("other.csv"), unnumbered)


def test_a_folder_that_holds_an_input_never_loses_it():
    with pytest.raises(InputError, match="not a fastrel run"):
        sweep("m.toml", out=".", overwrite=True)
    sweep("m.toml", out="run")
    shutil.copy("parts.csv", "run/designs/_parts.csv")
    Path("run/m.toml").write_text(MODEL.format("designs/_parts.csv"))
    for command in ("changed", "simulate", "sweep"):
        COMMANDS[command]("run/m.toml", out="run", overwrite=True)
    assert Path("run/designs/_parts.csv").read_text() == PARTS and read_run("run").command == "sweep"
    for own in ("run/parts.jsonl", "run/designs/part-000000.parquet"):
        Path(own).write_text(MODEL.format(Path("parts.csv").absolute()))
        assert_refused(sweep, own, "run")


def test_a_page_never_replaces_the_run_that_it_draws():
    sweep("m.toml", out="run")
    sweep("m.toml", out="one.parquet")
    Path("one.parquet").rename("one.html")
    Path("record.html").hardlink_to("run/run.json")
    assert_refused(write_report, "one.html", "~/one.html")
    assert_refused(write_report, "run", "record.html")
    assert_refused(write_report, "run", "run/designs/page.html", "table's folder")
    assert write_report("run", "run/page.html").exists()


def test_any_file_that_a_reader_opens_is_noted():
    with noting_inputs() as inputs:
        read_bytes(Path("parts.csv"))
    assert [each.name for each in inputs] == ["parts.csv"]


def test_no_file_replaces_a_part_of_a_run(tmp_path):
    sweep(series_of_groups(2), out=tmp_path / "run")
    with pytest.raises(InputError, match="a part of the run"):
        sweep(series_of_groups(1), out=tmp_path / "run/designs/part-000000.parquet", overwrite=True)
    assert read_run(tmp_path / "run").table().num_rows == 64
