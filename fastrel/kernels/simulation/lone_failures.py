"""The event engine's way through failures that come alone.

Most failures find everything else working, cause no outage, and are repaired before anything else is due. Such a
failure and its repair are applied in one step, which needs no crew's queue, no entry on the calendar and no change to
any block. It draws the same times and leaves the same state as the two handlers of `transitions` would.

A part's field `alone` says what its failure does in a sound module. It is one of the two values here, or else the one
slot of a standby group that it takes down. That group is then within no other, and holds none.

Harmless failures may also overlap, if they are in different *branches*: the blocks that are in series at the top. They
are passed in hope, and if something comes that they could matter to, those still under repair are taken back.
"""

from ..jit import inline, lean
from ..types import Record
from ..variates import GAMMA, uniform
from .branches import choose, maximum, minimum, rarely
from .calendar import FAILURE, advance_by, advance_to_failure, schedule
from .clock import resolvable, span_of
from .priority_queues import earliest_other, set_time
from .samplers import LIVES, REPAIR_TIMES, Streams, next_time, peek, stream_of
from .state import State
from .statistics import Statistics, add_device_loss
from .transitions import first_idle, flip_idle, set_pace

HARMLESS, NEEDS_HANDLERS = -1, -2
"""A harmless failure changes neither the top nor an input of a standby group."""


@inline
def _outlasts(state: State, slot: Record, failed: int, age: float, span: float) -> bool:
    """Whether the parts of an idle input, apart from one that has `failed`, can all run for so long from this age."""
    calendar = state.calendar
    for place in range(slot.first_member, slot.end_member):
        number = state.lists[place]
        part = state.nodes[number]
        left = (calendar.failures[calendar.leaves[number]].time - age) * part.pace if part.pace > 0 else part.life
        if number != failed and left <= span:
            return False
    return True


@inline
def _set_paces(state: State, slot: Record, failed: int, pace: float) -> None:
    for place in range(slot.first_member, slot.end_member):
        if state.lists[place] != failed:
            set_pace(state, state.lists[place], pace)
            state.now.steps += 1


@lean
def _pass_harmless_failures(state: State, streams: Streams, call: Record, until: float) -> bool:
    """Pass as many as can be, and say whether what follows may be alone too. The clock waits where it is."""
    calendar, now, passed, nodes = state.calendar, state.now, state.passed, state.nodes
    resolution, behind, place, latest = calendar.clock.resolution, calendar.clock.time - calendar.clock.age, 0, -1.0
    for other in range(len(passed)):
        passed[other].end = -1.0
    while True:
        age, number = calendar.failures[1].time, calendar.failures[1].target
        if rarely(
            number >= now.parts or nodes[number].alone != HARMLESS or (now.steps >= call.budget and latest < age)
        ):
            if latest < age:
                return True
            break
        part, entry, repairs = nodes[number], passed[place], stream_of(streams, REPAIR_TIMES, number)
        if rarely(maximum(entry.end, nodes[part.branch].busy_until) >= age):
            break
        repair = resolvable(peek(streams, repairs, now.key), age + behind, resolution)
        end = age + repair + behind
        if rarely(end * (1 + 4 * resolution) >= until):
            break
        repairs.next += 1
        part.life = resolvable(next_time(streams, LIVES, number, now.key), end, resolution)
        set_time(calendar.failures, calendar.leaves[number], number, age + repair + span_of(part.life, part.pace))
        entry.part, entry.start, entry.end = number, age, age + repair + 4 * resolution * end
        nodes[part.branch].busy_until, latest = entry.end, maximum(latest, entry.end)
        now.events, now.steps, place = now.events + 2, now.steps + 4, choose(place + 1 < len(passed), place + 1, 0)
    for other in range(len(passed)):
        entry = passed[other]
        if entry.end >= age:
            stream_of(streams, REPAIR_TIMES, entry.part).next -= 1
            stream_of(streams, LIVES, entry.part).next -= 1
            set_time(calendar.failures, calendar.leaves[entry.part], entry.part, entry.start)
            nodes[nodes[entry.part].branch].busy_until, now.events = 0.0, now.events - 2
    return False


@lean
def pass_lone_failures(state: State, streams: Streams, stats: Statistics, call: Record, until: float) -> bool:
    """Apply lone failures that end before `until`, and say whether the budget ran out. Nothing may be down or due."""
    calendar, now = state.calendar, state.now
    clock, until = calendar.clock, minimum(until, calendar.heap[0].time)
    while now.steps < call.budget:
        age, number = calendar.failures[1].time, calendar.failures[1].target
        time = age + (clock.time - clock.age)
        if time >= until or number >= now.parts or state.nodes[number].alone == NEEDS_HANDLERS:
            return False
        if state.nodes[number].alone == HARMLESS and not (clock.ties or stats.terms.by_device):
            if _pass_harmless_failures(state, streams, call, until):
                continue
            return False
        part, repairs = state.nodes[number], stream_of(streams, REPAIR_TIMES, number)
        repair = resolvable(peek(streams, repairs, now.key), time, clock.resolution)
        end = time + repair
        clear = repair + 4 * clock.resolution * end  # so that nothing else falls in the instant of the repair's end
        if minimum(earliest_other(calendar.failures, calendar.leaves[number]) - age, until - time) <= clear:
            return False
        if part.alone == HARMLESS:
            advance_to_failure(calendar)
            advance_by(calendar, repair)
        else:
            # While an input is down, either a spare runs in its place, or its own other parts are no longer idle.
            slot = state.slots[part.alone]
            group = state.nodes[slot.owner]
            woken = first_idle(state.idle, group) if slot.serving else part.alone
            spare = state.slots[woken]
            if not _outlasts(state, spare, number, age, clear):
                return False
            if slot.serving:
                if uniform(group.salt + GAMMA + now.key) < group.switch_fails:
                    return False
                group.salt, slot.serving, spare.serving = group.salt + GAMMA, 0, 1
                flip_idle(state.idle, group, woken)
                flip_idle(state.idle, group, part.alone)
            advance_to_failure(calendar)
            _set_paces(state, spare, number, 1.0)
            advance_by(calendar, repair)
            _set_paces(state, slot, number, group.pace)
            part.pace = group.pace
        repairs.next += 1
        part.life = resolvable(next_time(streams, LIVES, number, now.key), end, clock.resolution)
        schedule(calendar, FAILURE, number, span_of(part.life, part.pace))
        now.events, now.steps = now.events + 2, now.steps + 4
        if stats.terms.by_device and now.mission_events < 0:
            add_device_loss(stats, call.row, now.key + part.salt, time, end)
    return True
