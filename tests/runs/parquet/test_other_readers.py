"""Other programs read the same rows from every file, and can skip row groups by their bounds."""

import duckdb
import fastparquet
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fastrel import Range, optimize, read_run, simulate, sweep
from fastrel.runs.arrow_columns import plain_schema
from fastrel.runs.drafts import DraftFolder
from tests.models import model

# By UTF-8 bytes the last two are in this order, and by UTF-16 they are not.
LABELS = ["Z", "a", "long " * 2000 + "1", "long " * 2000 + "2", "é", "насос", "泵" * 90, "ｚ", "😀"]


def with_pyarrow(files, only):
    return pq.read_table(files, filters=only and [(only[0], "=", only[1])])


def with_duckdb(files, only):
    query = f'SELECT * FROM read_parquet(?) WHERE "{only[0]}" = ?' if only else "SELECT * FROM read_parquet(?)"
    return duckdb.sql(query, params=[files, *(only or ())[1:]]).to_arrow_table()


def with_polars(files, only):
    frame = pl.scan_parquet(files)
    return (frame.filter(pl.col(only[0]) == only[1]) if only else frame).collect().to_arrow()


def with_fastparquet(files, only):
    tables = []
    for name in files:
        with open(name, "rb") as file:
            frame = fastparquet.ParquetFile(file).to_pandas(filters=[(only[0], "==", only[1])] if only else [])
        frame = frame[frame[only[0]] == only[1]] if only else frame  # its filters only skip row groups
        tables += [pa.Table.from_pandas(frame, preserve_index=False)] if len(frame) else []
    return pa.concat_tables(tables)


def assert_all_read(files, table, filtered=()):
    """Each reader gives the table, and the right rows for each (column, value). Every bound is the true one."""
    files = list(map(str, files))
    for only in (None, *filtered):
        wanted = table.filter(pa.array(np.array(table[only[0]]) == only[1])) if only else table
        assert wanted.num_rows
        for reader in (with_pyarrow, with_duckdb, with_polars, with_fastparquet):
            assert reader(files, only).cast(table.schema).equals(wanted), (reader.__name__, only)
    for file in map(pq.ParquetFile, files):
        for group in range(file.num_row_groups):
            for place, column in enumerate(file.read_row_group(group).columns):
                stated, values = file.metadata.row_group(group).column(place).statistics, column.unique().drop_null()
                assert (stated.min, stated.max) == (min(values.to_pylist()), max(values.to_pylist()))


def files_of(out, table="designs"):
    return [out] if out.is_file() else sorted((out / table).iterdir())


@pytest.mark.parametrize("entries", [2, 256, 257, 65_536, 65_537, 70_001])
def test_a_dictionary_of_any_size_is_read_by_all(tmp_path, entries):
    codes = np.random.default_rng(entries).permutation(4 * entries + 3) % entries
    values = {"number": np.arange(entries) / 7, "whole": 3 * np.arange(entries), "text": np.arange(entries).astype(str)}
    columns = {name: pa.array(each[codes]) for name, each in values.items()}
    columns |= {f"coded {name}": pa.DictionaryArray.from_arrays(codes, each[::-1]) for name, each in values.items()}
    table = pa.table(columns | {"flag": codes % 2 == 0, "set": codes >= 0})
    plain = table.cast(plain_schema(table.schema))
    filtered = [(name, plain[name][1].as_py()) for name in ("coded whole", "text", "flag", "set")]
    assert_all_read([DraftFolder(tmp_path).write_table(table).path], plain, filtered)


@pytest.mark.parametrize("order", [1, -1])
def test_the_bounds_of_labels_are_labels_that_occur(tmp_path, order):
    labels, paths, tables = ["", *LABELS][::order], [], []
    for first in range(len(labels) - 1):
        coded = pa.DictionaryArray.from_arrays([first, first + 1] * 30, labels)
        gaps = pa.array([None, *coded.to_pylist()[1:]])
        table = pa.table({"coded": coded, "plain": coded.dictionary_decode(), "gaps": gaps})
        paths.append(DraftFolder(tmp_path).write_table(table).path)
        tables.append(table.cast(plain_schema(table.schema)))
    assert_all_read(paths, pa.concat_tables(tables), [(name, each) for name in ("coded", "gaps") for each in labels])
    assert duckdb.read_parquet(list(map(str, paths))).aggregate("min(coded), max(coded)").fetchall() == [("", "😀")]


def test_a_column_with_no_label_has_no_bounds(tmp_path):
    path = DraftFolder(tmp_path).write_table(pa.table({"text": pa.array([None] * 9, pa.string())})).path
    assert not pq.read_metadata(path).row_group(0).column(0).statistics.has_min_max
    assert pq.read_table(path)["text"].null_count == 9


@pytest.mark.parametrize("name", ["run", "one.parquet"])
@pytest.mark.parametrize("options", [{}, {"where": "cost>=2"}, {"top": 290_000}])
def test_an_axis_of_over_65536_values_is_read_by_all(tmp_path, name, options):
    parts = {"насос": {"mtbf": 9e4, "cost": 1}, "pump": {"mtbf": 8e4, "cost": 2}}
    group = {"unit": list(parts), "spares": [0, 1, 2]}
    wide = model(parts, {"g": group}, mission_time=Range(1, 70_000))
    sweep(wide, **options, out=tmp_path / name)
    filtered = [("mission_time", 69_999.0), ("g_unit", "насос")]
    assert_all_read(files_of(tmp_path / name), sweep(wide, **options).table, filtered)


@pytest.mark.parametrize("name", ["run", "one.parquet"])
def test_long_labels_in_any_script_are_read_by_all(tmp_path, name):
    parts = {label: {"mtbf": 1e4 + place, "cost": place} for place, label in enumerate(LABELS)}
    labelled = model(parts, {"g": {"unit": LABELS[::-1], "spares": range(9), "standby": ["hot", "cold"]}})
    sweep(labelled, where="cost>=1", out=tmp_path / name)
    filtered = [("g_unit", label) for label in LABELS[1:]]
    assert_all_read(files_of(tmp_path / name), sweep(labelled, where="cost>=1").table, filtered)


def test_trajectories_and_events_are_read_by_all(tmp_path):
    parts = {label: {"mtbf": 3e4, "mttr": 900} for label in ("pump", "насос", "泵" * 90)}
    plant = model(parts, {"пара": {"parallel": list(parts)[:2]}, "top": {"series": ["пара", "泵" * 90]}})
    simulate(plant, n=3000, seed=1, events=True, out=tmp_path / "run")
    simulate(plant, n=3000, seed=1, out=tmp_path / "one.parquet")
    run = read_run(tmp_path / "run")
    for out in (tmp_path / "run", tmp_path / "one.parquet"):
        assert_all_read(files_of(out, "trajectories"), run.table("trajectories"), [("failed", True), ("trajectory", 7)])
    filtered = [("event", "repair"), ("component", "насос"), ("component", "泵" * 90), ("block", "пара")]
    assert_all_read(files_of(tmp_path / "run", "events"), run.table("events"), filtered)


@pytest.mark.parametrize("name", ["run", "one.parquet"])
@pytest.mark.parametrize(
    ("command", "options"),
    [
        (sweep, {"pareto": "cost,unavailability"}),
        (sweep, {"simulate": 50, "seed": 1}),
        (optimize, {"minimize": "unavailability"}),
        (optimize, {"pareto": "cost,unavailability"}),
        (simulate, {"set": {"g_unit": "насос", "g_spares": 1}, "n": 500, "seed": 1, "rare": True}),
    ],
)
def test_the_table_of_every_other_command_is_read_by_all(tmp_path, name, command, options):
    parts = {"насос": {"mtbf": 9e4, "mttr": 9, "cost": 2}, "pump": {"mtbf": 8e3, "mttr": 9, "cost": 1}}
    command(model(parts, {"g": {"unit": list(parts), "spares": [0, 1, 2]}}), **options, out=tmp_path / name)
    run = read_run(tmp_path / name)
    filtered = [("trajectory", 7)] if command is simulate else [("g_unit", "насос")]
    assert_all_read(files_of(tmp_path / name, run.tables[0]), run.table(), filtered)
