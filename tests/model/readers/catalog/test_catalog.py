import openpyxl
import pytest

from fastrel import Model, ModelError, evaluate
from fastrel.model.model import catalog_reading
from tests.models import DATA, close, needs_data

CLEAN = "name,mtbf,mttr,cost\nнасос,25000,7.5,1200.5\nvalve,80000,2,300\n"


def line(path, names=("насос", "valve"), components=None, **settings):
    return Model(
        system="top", catalog={"path": path, **settings}, components=components or {}, blocks={"top": {"series": names}}
    )


def saved(tmp_path, text, encoding="utf-8", **settings):
    (tmp_path / "parts.csv").write_bytes(text.encode(encoding))
    return line(tmp_path / "parts.csv", **settings)


def values(made):
    return evaluate(made, metrics="availability,cost").metrics


EXPECTED = {"availability": 25000 / 25007.5 * 80000 / 80002, "cost": 1500.5}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r").replace(",", "\t"),
        "sep=;\r\nName;MTBF (h);MTTR (h);Price\r\nнасос;25 000;7,5;1.200,50 €\r\nvalve;80 000;2;300 €\r\n",
        "Parts list\n\n# checked in May\n Part , MTTF ,MTTR [min],UNIT COST,Notes\n"
        'насос,"25,000",450,"$1,200.50",a\n,,,,\nvalve,"80,000",120,$300,\n',
        "component,FIT,mttr,cost\nнасос,40000,7.5 h,1200.5\nvalve,12500,120 min,300\n",
        "component,AFR,mttr,cost\nнасос,35.04%,7.5,1200.5\nvalve,10.95%,2,300\n",
    ],
)
def test_an_ordinary_file_reads_as_a_clean_one(tmp_path, text, encoding):
    assert values(saved(tmp_path, text, encoding)) == close(EXPECTED)


def test_a_workbook_reads_as_its_text_would(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Parts"],
        [],
        ["Name", "AFR", "MTTR", "Cost"],
        ["насос", 0.3504, 7.5, 1200.5],
        ["valve", 0.1095, 2, 300],
    ):
        book.active.append(row)
    for cell in book.active["B"]:
        cell.number_format = "0.00%"
    book.save(tmp_path / "parts.xlsx")
    assert values(line(tmp_path / "parts.xlsx")) == close(EXPECTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name;mtbf;mttr\nнасос;1,200;7\nvalve;80;2\n", r"parts.csv: row 2.*column B.*1,200"),
        (CLEAN.replace("25000", "0"), r"parts.csv: row 2.*column B"),
        (CLEAN + "valve,1,1,1\n", r"parts.csv: row.*valve"),
        ("name,mtbf,failure rate,mttr\nнасос,25000,1e-3,1\nvalve,80000,,2\n", r"parts.csv: row 2.*column"),
    ],
)
def test_what_is_ambiguous_is_told_by_file_row_and_column(tmp_path, text, message):
    with pytest.raises(ModelError, match=message):
        saved(tmp_path, text)


def test_a_bad_row_that_is_not_used_is_a_warning(tmp_path):
    assert "parts.csv: row 4" in evaluate(saved(tmp_path, CLEAN + "fan,n/a,1,1\n")).warnings[0]


def test_the_model_overrides_single_values_and_maps_columns(tmp_path):
    text = "kind,size,life,fix,paid,colour\nнасос,S,25000,7.5,1,red\nvalve,L,80000,2,300,blue\n"
    columns = {"name": ["kind", "size"], "mtbf": "life", "mttr": 4, "cost": "paid"}
    made = saved(
        tmp_path, text, names=["насос S", "valve L"], components={"насос S": {"cost": 1200.5}}, columns=columns
    )
    assert values(made) == close(EXPECTED)
    assert [each["read_as"] for each in catalog_reading(made)["columns"]] == [
        "name",
        "name",
        "mtbf",
        "mttr",
        "cost",
        None,
    ]


@needs_data
@pytest.mark.parametrize(
    ("file", "columns", "name", "down"),
    [
        ("equipment_reliability.csv", ["EquipmentType", "SubType"], "Pump Centrifugal", 24 / 35024),
        ("ieee493_equipment.csv", [1, 2, 3], "Transformer Liquid filled (>10000 kVA) All modes", 285 / 97385),
    ],
)
def test_public_tables(file, columns, name, down):
    assert 1 - values(line(DATA / "catalogs" / file, [name], columns={"name": columns}))["availability"] == close(
        down, 1e-9
    )
