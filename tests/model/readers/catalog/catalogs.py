"""Writing small catalogues, and reading back what a model takes from them."""

import csv

import openpyxl

from fastrel import Model
from fastrel.model.loading import system_of
from tests.models import close

FORMS = ["csv", "tsv", "xlsx"]
RIGHT = {"pump": [25000, 12, 1200], "valve": [80000, 48, 300]}
"""The MTBF, MTTR and cost that the catalogues mean, however they say it."""
HOURS = "pump|25000|12|1200 // valve|80000|48|300"
MINUTES = "pump|25000|720|1200 // valve|80000|2880|300"
ALL_MINUTES = "pump|1500000|720|1200 // valve|4800000|2880|300"


def write(folder, text, form="csv", merges=(), formats=None):
    """A file from rows that are parted by " // ", and cells by "|"."""
    rows = [line.split("|") for line in text.split(" // ")]
    path = folder / f"parts.{form}"
    if form != "xlsx":
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter="," if form == "csv" else "\t").writerows(rows)
        return path
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([float(cell) if cell.replace(".", "", 1).isdecimal() else cell or None for cell in row])
    for cells in merges:
        book.active.merge_cells(cells)
    for cell, style in (formats or {}).items():
        book.active[cell].number_format = style
    book.save(path)
    return path


def write_raw(folder, text):
    path = folder / "parts.csv"
    path.write_text(text.replace(" // ", "\n"), encoding="utf-8")
    return path


def system(path, components=None, **settings):
    blocks = {"top": {"series": list(RIGHT)}}
    return system_of(
        Model(system="top", catalog={"path": path, **settings}, components=components or {}, blocks=blocks)
    )


def is_right(path, expected=RIGHT, **settings):
    parts = system(path, **settings).document["components"]
    for name, part in parts.items():
        life = part.get("mtbf") or (1 / part["failure_rate"] if "failure_rate" in part else 8760 / part["afr"])
        assert [life, part.get("mttr"), part.get("cost")] == close(expected[name])
    return set(parts) == set(expected)
