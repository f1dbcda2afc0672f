"""Five 2-of-3 groups in series, for fastrel and for its peers."""

import math
import random

SIGMA = math.sqrt(math.log(1.25))
MU = math.log(10) - SIGMA**2 / 2

FIVE_GROUPS = """
system = "top"
components.unit.life = { law = "weibull", scale = 1000, shape = 1.5 }
components.unit.repair = { law = "lognormal", mean = 10, sd = 5 }
blocks.group = { unit = "unit", need = 2, spares = 1 }
blocks.top = { unit = "group", need = 5 }
"""


def with_repyability(count, crews=None):
    import surpyval
    from repyability import PerfectReliability, RepairableRBD

    part = {
        "reliability": surpyval.Weibull.from_params([1000, 1.5]),
        "repairability": surpyval.LogNormal.from_params([MU, SIGMA]),
    }
    units = {f"u{group}{unit}": group for group in range(5) for unit in range(3)}
    edges = [edge for unit, group in units.items() for edge in ((f"j{group}", unit), (unit, f"j{group + 1}"))]
    parts = dict.fromkeys(units, part) | {f"j{group}": PerfectReliability for group in range(1, 5)}
    diagram = RepairableRBD(edges, parts, k={f"j{group}": 2 for group in range(1, 6)}, repair_crews=crews)
    options = {"engine": "numba", "control_variate": False, "conditional": False, "curve_points": 1, "n_jobs": 1}
    return diagram.availability(8760, mc_samples=count, seed=1, **options)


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
