"""The manual's commands and code run, a page at a time, in an empty folder."""

import contextlib
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from fastrel.examples import example, examples
from fastrel_cli.main import fastrel

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?:`([\w.-]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run(line):
    program, *words = shlex.split(line)
    target = words[-1] if words[-2:-1] == [">"] else None
    done = CliRunner().invoke(fastrel, words[:-2] if target else words, catch_exceptions=False)
    assert (program, done.exit_code) == ("fastrel", 0), f"{line}\n{done.output}"
    if target:
        Path(target).write_text(done.stdout, encoding="utf-8")


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8").lower())
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    for path, _, heading in (link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", text)):
        assert (page.parent / path).exists()
        assert not heading or heading in anchors(page.parent / path)
    with contextlib.chdir(tmp_path):
        for name, language, code in BLOCK.findall(text):
            if name:
                Path(name).write_text(code, encoding="utf-8")
            elif language == "python":
                exec(code, {})
            elif language == "sh":
                for line in code.replace("\\\n", "").splitlines():
                    run(line)
            else:
                assert language in ("text", "console")


@pytest.mark.parametrize("name", list(examples()))
def test_the_commands_that_an_example_suggests(name, tmp_path):
    lines = re.findall(r"^#   (fastrel .*)", example(name), re.MULTILINE)
    assert lines
    with contextlib.chdir(tmp_path):
        for line in (f"fastrel example {name} > {name}.toml", *lines):
            run(line)
