"""The chain of a layout with every part, place in service and place in a queue told apart."""

from fastrel.model.laws import distribution
from fastrel.model.layout import Gate, Net, Part, StandbyGroup
from tests.reference.chains import ExplicitChain


def works(layout, n, failed):
    if n < 0:
        return True
    node = layout.nodes[n]
    if isinstance(node, Part):
        return n not in failed
    if isinstance(node, (Gate, StandbyGroup)):
        return sum(works(layout, child, failed) for child in node.inputs) >= node.need
    assert isinstance(node, Net)
    links = [(a, g) for a, g, carrier in node.links if works(layout, carrier, failed)]
    links += [] if node.directed else [(g, a) for a, g in links]
    alive = {vertex for vertex, item in enumerate(node.vertices) if works(layout, item, failed)}
    reached = {node.terminals[0]} & alive
    for _ in node.vertices:
        reached |= {g for a, g in links if a in reached} & alive
    return reached >= set(node.terminals)


def layout_chain(layout, absorbing=False, pause=False):
    """A state is (failed parts, parts in repair, each pool's waiting parts in order of arrival, inputs in service)."""
    nodes = layout.nodes
    parts = [n for n, node in enumerate(nodes) if isinstance(node, Part)]
    groups = [n for n, node in enumerate(nodes) if isinstance(node, StandbyGroup)]

    def dispatch(repairing, queues):
        for pool, queue in enumerate(queues):
            if queue and sum(nodes[n].pool == pool for n in repairing) < layout.pools[pool]:
                rest = (*queues[:pool], queue[1:], *queues[pool + 1 :])
                return repairing | {queue[0]}, rest
        return repairing, queues

    def fail(state, victims):
        failed, repairing, queues, serving = state
        for n in sorted(set(victims) - failed):
            failed, pool = failed | {n}, nodes[n].pool
            if nodes[n].component.repair and pool < 0:
                repairing |= {n}
            elif nodes[n].component.repair:
                queue = tuple(sorted((*queues[pool], n), key=lambda m: -nodes[m].priority))
                repairing, queues = dispatch(repairing, (*queues[:pool], queue, *queues[pool + 1 :]))
        return failed, repairing, queues, serving

    def settle(state, rate, switched):
        failed, repairing, queues, serving = state
        serving = frozenset((g, i) for g, i in serving if works(layout, nodes[g].inputs[i], failed))
        for g in groups:
            group = nodes[g]
            idle = [i for i, child in enumerate(group.inputs) if works(layout, child, failed) and (g, i) not in serving]
            if idle and sum(other == g for other, _ in serving) < group.active:
                taken = (failed, repairing, queues, serving | {(g, idle[0])})
                yield from settle(taken, rate * (group.switch if switched else 1), switched)
                if switched and group.switch_fails:
                    lost = fail((failed, repairing, queues, serving), group.members[idle[0]])
                    yield from settle(lost, rate * group.switch_fails, switched)
                return
        yield (failed, repairing, queues, serving), rate

    def moves(state):
        failed, repairing, queues, serving = state
        for n in repairing:
            after = (failed - {n}, *dispatch(repairing - {n}, queues), serving)
            yield from settle(after, distribution(nodes[n].component.repair).constant_rate, False)
        if pause and not works(layout, layout.top, failed):
            return
        for n in set(parts) - failed:
            rate = distribution(nodes[n].component.life).constant_rate * nodes[n].share
            for g in groups:
                for i, members in enumerate(nodes[g].members):
                    if n in members and (g, i) not in serving and works(layout, nodes[g].inputs[i], failed):
                        rate *= nodes[g].dormancy
            yield from settle(fail(state, [n]), rate, True)
        for shock in layout.shocks:
            yield from settle(
                fail(state, shock.parts), distribution(shock.component.life).constant_rate * shock.share, True
            )

    serving = frozenset((g, i) for g in groups for i in range(nodes[g].active))
    start = (frozenset(), frozenset(), ((),) * len(layout.pools), serving)
    return ExplicitChain(
        start, moves, lambda state: works(layout, layout.top, state[0]), lambda state: len(state[0]), absorbing
    )
