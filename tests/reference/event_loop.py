"""One mission of a layout, with everything worked out afresh at every event."""

import math

from fastrel.model.layout import Part, StandbyGroup
from tests.reference.layout_chain import works


def mission(layout, horizon, pause, next_time, takeover_fails):
    """The outages as (start, end), and the number of events.

    `next_time(s)` draws from stream s: 2p for part p's lives, 2p + 1 for its repairs. Shocks follow the parts.
    `takeover_fails(node)` makes one try in a standby group.
    """
    nodes = layout.nodes
    parts = [n for n, node in enumerate(nodes) if isinstance(node, Part)]
    groups = [n for n, node in enumerate(nodes) if isinstance(node, StandbyGroup)]
    life = {n: next_time(2 * p) for p, n in enumerate(parts)}
    life |= {-1 - s: next_time(2 * (len(parts) + s)) for s in range(len(layout.shocks))}
    serving = {(b, i) for b in groups for i in range(nodes[b].active)}
    failed, repairs, waiting, outages, now, events = set(), {}, [], [], 0.0, 0

    def idle(b):
        return [i for i, child in enumerate(nodes[b].inputs) if (b, i) not in serving and works(layout, child, failed)]

    def pace(n):
        if pause and not works(layout, layout.top, failed):
            return 0.0
        return math.prod(nodes[b].dormancy for b in groups for i in idle(b) if n in nodes[b].members[i])

    def dispatch():
        for n in sorted(waiting, key=lambda n: -nodes[n].priority):
            pool = nodes[n].pool
            if pool < 0 or sum(nodes[other].pool == pool for other in repairs) < layout.pools[pool]:
                waiting.remove(n)
                repairs[n] = now + next_time(2 * parts.index(n) + 1)

    def fail(victims):
        nonlocal events
        for n in victims:
            if n not in failed:
                failed.add(n)
                events += 1
                waiting.extend([n] if nodes[n].component.repair else [])
                dispatch()

    def settle(switched):
        while True:
            serving.difference_update([(b, i) for b, i in serving if not works(layout, nodes[b].inputs[i], failed)])
            short = [b for b in groups if idle(b) and sum(other == b for other, _ in serving) < nodes[b].active]
            if not short:
                return
            b, i = short[0], idle(short[0])[0]
            if switched and nodes[b].switch_fails and takeover_fails(b):
                fail(nodes[b].members[i])
            else:
                serving.add((b, i))

    while True:
        paces = {n: pace(n) for n in life if n not in failed}
        coming = [(time, 0, n) for n, time in repairs.items()]
        coming += [(now + life[n] / (own or 1), 1, n) for n, own in paces.items() if own or not life[n]]
        time, fails, n = min(coming, key=lambda each: (*each[:2], each[2] < 0, abs(each[2])), default=(math.inf, 0, 0))
        was_down = bool(outages) and outages[-1][1] == math.inf
        if time > now and was_down == works(layout, layout.top, failed):  # judged when the instant is over
            outages.append((outages.pop()[0], now) if was_down else (now, math.inf))
        if time > horizon:
            return outages, events
        for other, own in paces.items():
            life[other] -= (time - now) * own
        now = time
        if not fails:
            del repairs[n]
            failed.remove(n)
            life[n], events = next_time(2 * parts.index(n)), events + 1
            dispatch()
        elif n < 0:
            life[n] = next_time(2 * (len(parts) - 1 - n))
            fail(layout.shocks[-1 - n].parts)
        else:
            fail([n])
        settle(fails)
