"""What `check` says of each metric is what the commands then do."""

import pytest

from fastrel import NoMethodError, evaluate, simulate
from fastrel.check import answers
from fastrel.model.loading import system_of
from tests.models import Drawing, model, system

WORN = {"life": {"law": "weibull", "scale": 900, "shape": 2}}


@pytest.mark.parametrize("seed", range(24))
def test_each_metric_is_known_as_check_says(seed):
    drawn = Drawing(seed, repaired=seed % 2, coupled=seed % 3, laws=seed % 4 > 1).model(depth=1)
    for name, answer in answers(system_of(drawn)).items():
        if answer.refusal is None:
            assert evaluate(drawn, metrics=name).methods[name] == answer.accuracy
            continue
        with pytest.raises(NoMethodError):
            evaluate(drawn, metrics=name)
        if answer.accuracy is None:
            with pytest.raises(NoMethodError):
                simulate(drawn, metrics=name, n=2)
        else:
            assert simulate(drawn, metrics=name, n=2, seed=1).methods[name] == answer.accuracy


@pytest.mark.parametrize(
    ("part", "group", "metric", "method"),
    [
        ({"mtbf": 900, "mttr": 4}, {}, "mttf", "Markov chain"),
        ({"mtbf": 900, "mttr": 4}, {"crews": 1}, "availability", "birth-death weights"),
        (WORN, {"standby": "cold"}, "reliability", "convolution"),
        (WORN | {"mttr": 4}, {}, "downtime", "renewal equation"),
        (WORN | {"mttr": 4}, {}, "reliability", "rate of outages"),
        (WORN | {"mttr": 4}, {"standby": "cold"}, "reliability", "event simulation"),
    ],
)
def test_it_names_the_method(part, group, metric, method):
    assert method in answers(system({"u": part}, {"g": {"unit": "u", "spares": 2, **group}}))[metric].solvers


def test_one_part_among_many_choices_decides_for_the_whole_space():
    parts = {f"p{i}": {"mtbf": 900 + i, "mttr": 4} for i in range(20)} | {"worn": WORN | {"mttr": 4}}
    found = answers(system_of(model(parts, {"g": {"unit": list(parts), "spares": 1, "switch": 0.9}})))
    assert found["reliability"].accuracy == "simulated" and '"worn"' in found["reliability"].refusal
