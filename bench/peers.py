"""Five 2-of-3 groups in series, and three bridges in series, for fastrel and for its peers."""

import math
import random

SIGMA = math.sqrt(math.log(1.25))
MU = math.log(10) - SIGMA**2 / 2

UNIT = """
system = "top"
components.unit.life = { law = "weibull", scale = 1000, shape = 1.5 }
components.unit.repair = { law = "lognormal", mean = 10, sd = 5 }
"""
FIVE_GROUPS = f"""{UNIT}
blocks.group = {{ unit = "unit", need = 2, spares = 1 }}
blocks.top = {{ unit = "group", need = 5 }}
"""
THREE_BRIDGES = f"""{UNIT}
blocks.bridge.links = [["s", "a"], ["s", "b"], ["a", "b"], ["a", "t"], ["b", "t"]]
blocks.bridge.junctions = ["s", "a", "b", "t"]
blocks.bridge.terminals = ["s", "t"]
blocks.bridge.link_unit = "unit"
blocks.top = {{ unit = "bridge", need = 3 }}
"""


def groups_with_repyability(count, crews=None):
    edges = [(f"j{g}", f"u{g}{u}") for g in range(5) for u in range(3)]
    edges += [(f"u{g}{u}", f"j{g + 1}") for g in range(5) for u in range(3)]
    return _with_repyability(count, edges, 5, k={f"j{g}": 2 for g in range(1, 6)}, repair_crews=crews)


def bridges_with_repyability(count):
    """Its units are nodes, so a bridge's middle link is reached from both first links and leads to both last ones."""
    arcs = [(0, 3), (1, 4), (0, 2), (1, 2), (2, 3), (2, 4)]
    edges = [(f"u{b}{start}", f"u{b}{end}") for b in range(3) for start, end in arcs]
    edges += [edge for b in range(3) for u in (0, 1) for edge in ((f"j{b}", f"u{b}{u}"), (f"u{b}{u + 3}", f"j{b + 1}"))]
    return _with_repyability(count, edges, 3)


def _with_repyability(count, edges, stages, **keys):
    """The nodes are units, named u…, and the joints j0 to j`stages`."""
    import surpyval
    from repyability import PerfectReliability, RepairableRBD

    part = {
        "reliability": surpyval.Weibull.from_params([1000, 1.5]),
        "repairability": surpyval.LogNormal.from_params([MU, SIGMA]),
    }
    parts = {node: part for node, _ in edges if node.startswith("u")}
    parts |= {f"j{joint}": PerfectReliability for joint in range(1, stages)}
    options = {"engine": "numba", "control_variate": False, "conditional": False, "curve_points": 1, "n_jobs": 1}
    return RepairableRBD(edges, parts, **keys).availability(8760, mc_samples=count, seed=1, **options)


def with_simpy(count):
    import simpy

    def unit(clock, state, group):
        while True:
            for change, draw in (
                (1, lambda: random.weibullvariate(1000, 1.5)),
                (-1, lambda: random.lognormvariate(MU, SIGMA)),
            ):
                yield clock.timeout(draw())
                state["down"] += (clock.now - state["since"]) * (max(state["failed"]) > 1)
                state["since"] = clock.now
                state["failed"][group] += change

    for _ in range(count):
        clock, state = simpy.Environment(), {"down": 0.0, "since": 0.0, "failed": [0] * 5}
        for number in range(15):
            clock.process(unit(clock, state, number // 3))
        clock.run(8760)
