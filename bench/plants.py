"""Ordinary plants of nine groups, each with a choice of six sizes, and so with ten million designs."""

import json

GROUPS = [f"g{i}" for i in range(9)]

STRUCTURES = {
    "series": {"top": {"series": GROUPS}},
    "halls": {
        "power": {"series": GROUPS[:3]},
        "pumps": {"parallel": GROUPS[3:5]},
        "cooling": {"series": ["pumps", *GROUPS[5:7]]},
        "top": {"series": ["power", "cooling", *GROUPS[7:]]},
    },
    "nested": {
        "left": {"series": GROUPS[:3]},
        "right": {"series": GROUPS[3:6]},
        "feeds": {"parallel": ["left", "right"]},
        "chillers": {"of": GROUPS[6:], "need": 2},
        "top": {"series": ["feeds", "chillers"]},
    },
    "racks": {
        "server": {"series": GROUPS[:3]},
        "rack": {"unit": "server", "need": 2, "spares": 1},
        "switches": {"parallel": GROUPS[3:5]},
        "top": {"series": ["rack", "switches", *GROUPS[5:]]},
    },
    "copies": {"train": {"series": GROUPS}, "top": {"unit": "train", "need": 2, "spares": 1}},
    "copies of a pair": {
        "left": {"series": GROUPS[:4]},
        "right": {"series": GROUPS[4:]},
        "pair": {"parallel": ["left", "right"]},
        "top": {"unit": "pair", "need": 2, "spares": 1},
    },
    "bridge": {
        "bridge": {
            "links": [["s", "x", "g0"], ["s", "y", "g1"], ["x", "y", "g2"], ["x", "t", "g3"], ["y", "t", "g4"]],
            "junctions": list("sxyt"),
            "terminals": ["s", "t"],
        },
        "top": {"series": ["bridge", *GROUPS[5:]]},
    },
}
_COUPLINGS = [
    {},
    {"crews": 1},
    {"standby": "cold", "switch": 0.99},
    {"common_cause": 0.02},
    {"standby": "warm", "dormancy": 0.2, "crews": 2},
]


def plant(structure, repaired=True, sizes=6):
    """The text of a model file. Without repair, the plain groups have Weibull lives."""
    lines = ['system = "top"', "loss = { per_hour = 5000, per_outage = 20000 }"]
    for i, group in enumerate(GROUPS):
        life, coupling = 20000 + 3700 * i, _COUPLINGS[i % 5]
        part = {"mtbf": life} if repaired or coupling else {"life": {"law": "weibull", "scale": life, "shape": 1.5}}
        part |= {"cost": 100 + 37 * i} | ({"mttr": 8 + 5 * i} if repaired else {})
        coupling = {key: value for key, value in coupling.items() if repaired or key != "crews"}
        lines.append(f"components.c{i} = {_inline(part)}")
        lines.append(
            f"blocks.{group} = {_inline({'unit': f'c{i}', 'need': 1 + i % 3, 'spares': [*range(sizes)]} | coupling)}"
        )
    return "\n".join(lines + [f"blocks.{name} = {_inline(block)}" for name, block in STRUCTURES[structure].items()])


def _inline(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(each)}" for key, each in value.items()) + " }"
    return json.dumps(value)
