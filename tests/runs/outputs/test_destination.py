import csv

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest

from fastrel import InputError, Range, read_run, sweep
from tests.models import model

EVERY_KIND = model(
    {"a": {"mtbf": Range(100, 200, points=300), "cost": 0.1}, '=cmd|"b"': {"mtbf": 50}},
    {
        "g": {"unit": ["a", '=cmd|"b"'], "spares": [5, 300, 7]},
        "net": {
            "links": [["x", "g"], ["y", "g"]],
            "junctions": ["x", "y"],
            "terminals": ["x", "y"],
            "directed": [True, False],
        },
    },
    mission_time=Range(1, 20),
)


@pytest.mark.parametrize("where", [None, "cost<=1"])
def test_every_output_holds_the_rows_of_the_sweep(tmp_path, where):
    table = sweep(EVERY_KIND, where=where).table
    for name in ("run", "one.parquet", "one.csv"):
        sweep(EVERY_KIND, where=where, out=tmp_path / name)
    assert read_run(tmp_path / "run").table().equals(table, check_metadata=True)
    assert pq.read_table(tmp_path / "one.parquet").equals(table)
    assert duckdb.read_parquet(f"{tmp_path}/run/designs/*.parquet").to_arrow_table().equals(table)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "run/designs"), table.to_pandas())
    assert pq.read_schema(tmp_path / "one.parquet").field("unreliability").metadata[b"method"] == b"exact"
    rows = list(csv.DictReader((tmp_path / "one.csv").read_text().splitlines()))
    assert [float(row["unreliability"]) for row in rows] == table["unreliability"].to_pylist()
    assert {row["g_unit"] for row in rows} == {"a", '\'=cmd|"b"'}


@pytest.mark.parametrize("name", ["run", "one.parquet", "one.csv"])
def test_output_is_replaced_only_on_request(tmp_path, name):
    sweep(EVERY_KIND, top=3, out=tmp_path / name)
    with pytest.raises(InputError, match="--overwrite"):
        sweep(EVERY_KIND, top=5, out=tmp_path / name)
    assert sweep(EVERY_KIND, top=5, out=tmp_path / name, overwrite=True).rows == 5
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_overwrite_never_empties_a_folder_of_something_else(tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(InputError, match="not a fastrel run"):
        sweep(EVERY_KIND, out=tmp_path, overwrite=True)
    sweep(EVERY_KIND, out=tmp_path / "run")
    (tmp_path / "thesis.txt").rename(tmp_path / "run/thesis.txt")
    sweep(EVERY_KIND, top=1, out=tmp_path / "run", overwrite=True)
    assert (tmp_path / "run/thesis.txt").read_text() == "mine"
