import csv
import json

import pytest

from fastrel import evaluate
from tests.models import DATA, close, model, needs_data

TREES = list(csv.DictReader((DATA / "aralia/expected.csv").read_text().splitlines())) if DATA.is_dir() else []


@needs_data
@pytest.mark.parametrize("tree", TREES, ids=lambda tree: tree["tree"])
def test_aralia_trees(tree):
    count = int(tree["minimal_cut_sets"]) if tree["minimal_cut_sets"] else None
    found = evaluate(DATA / f"aralia/{tree['tree']}.xml", cut_sets=bool(count))
    assert (found.metrics["unreliability"], found.cut_set_count) == (close(tree["top_event_probability"]), count)


@needs_data
def test_networks():
    for net in json.loads((DATA / "networks/networks.json").read_text()):
        nodes = sorted({node for link in net["links"] for node in link})
        block = {"links": net["links"], "terminals": net["terminals"], "junctions": nodes, "link_unit": "link"}
        found = evaluate(model({"link": {"reliability": net["link_reliability"]}}, {"net": block})).metrics
        assert found["reliability"] == close(net["reliability"], 1e-10), net["name"]
