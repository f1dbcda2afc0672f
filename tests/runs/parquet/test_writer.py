import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fastrel.runs.drafts import DraftFolder


@pytest.mark.parametrize("rows", [1, 9, 1000, 300_001])
def test_the_encoder_writes_what_other_readers_read_back(tmp_path, rows):
    random = np.random.default_rng(rows)
    codes = pa.array(random.integers(1, 3, rows, np.int8))
    columns = {
        "spread": random.random(rows),
        "repeated": random.choice([0.0, -0.0, 1e-300, np.inf, *range(700)], rows),
        "narrow": random.integers(-5, 300, rows, np.int32),
        "wide": random.integers(-(2**62), 2**62, rows),
        "flag": random.random(rows) < 0.5,
        "gaps": pa.array(random.random(rows), mask=random.random(rows) < 0.3),
        "text": random.choice(["", "насос", "a,b"], rows),
    }
    for values in ([9, 30, 700], [0.5, -1.0, 3.0], ["x", "y", "z"], [False, True, False]):
        columns[f"coded {values[0]!r}"] = pa.DictionaryArray.from_arrays(codes, pa.array(values))
    table = pa.table(columns)
    plain = pa.table(
        {name: table[name].cast(getattr(table[name].type, "value_type", table[name].type)) for name in columns}
    )
    path = DraftFolder(tmp_path).write_table(table).path
    assert pq.read_table(path).equals(plain)
    assert duckdb.read_parquet(str(path)).to_arrow_table().equals(plain)
    for name in ("narrow", "coded 9", "coded 0.5", "repeated"):  # readers skip row groups by their bounds
        value = plain[name][rows // 2].as_py()
        assert pq.read_table(path, filters=[(name, "=", value)]).num_rows == np.sum(np.array(plain[name]) == value)
