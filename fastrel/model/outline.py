"""An item in a few words, for `check` and for block diagrams."""

from .laws import distribution
from .quantities.kinds import HOURS_PER_YEAR
from .system import ComponentSpec, GateSpec, GroupSpec, ItemSpec, MixSpec, NetworkSpec, TreeSpec, Varied, dims_of


def describe_item(item: ItemSpec) -> str:
    """An open value is shown as its axis, in brackets."""
    words = _component(item) if isinstance(item, ComponentSpec) else _block(item)
    words += [f"cost {_shown(item.cost)}"] * (item.cost is not None) + ["shared"] * item.shared
    return ", ".join(words + [f"crew {_shown(item.crew)}"] * (item.crew is not None))


def _shown(value: object) -> str:
    if isinstance(value, Varied):
        return f"[{value.dim.axes[0].name}]"
    return f"{value:,.6g}" if isinstance(value, float) else str(value)


def _duration(hours: float) -> str:
    return f"{hours:,.4g} h" if hours < HOURS_PER_YEAR else f"{hours / HOURS_PER_YEAR:,.4g} y"


def _component(part: ComponentSpec) -> list[str]:
    if chance := part.mission or part.long_run:
        return [f"{'unreliability' if part.mission else 'unavailability'} {_shown(chance.q)}"]
    words = []
    for label, law in (("life", part.life), ("repair", part.repair)):
        if law is None:
            words.append("not repaired")
        elif not dims_of(law) and (rate := distribution(law).constant_rate) is not None:
            words.append(f"mean {label} {_duration(1 / float(rate))}" if rate else "never fails")
        else:
            given = ", ".join(f"{key} {_shown(value)}" for key, value in law.given.items())
            words.append(f"{_shown(law.kind)} {label} ({given or f'{len(law.samples):,} samples'})")
    return words


def _block(item: ItemSpec) -> list[str]:
    if isinstance(item, GateSpec):
        count = len(item.items)
        return ["series" if item.need == count else "parallel" if item.need == 1 else f"{_shown(item.need)} of {count}"]
    if isinstance(item, NetworkSpec):
        kind = "directed network" if item.directed is True else "network"
        return [f"{kind} of {len(item.links):,} links, joining {', '.join(item.terminals)}"]
    if isinstance(item, TreeSpec):
        return [f"fault tree of {len(item.gates):,} gates"]
    assert isinstance(item, (GroupSpec, MixSpec))
    words = [f"needs {_shown(item.need)}"]
    if isinstance(item, MixSpec):
        blend = [f"{count} × {kind}" for kind, count in zip(item.kinds, item.counts, strict=True) if count]
        words.append("any blend" if dims_of(item.counts) else " + ".join(blend))
    else:
        words = words if item.vote is None else [f"majority of {_shown(item.vote)}"]
        key = next(key for key in ("scheme", "units", "spares") if getattr(item, key) is not None)
        words.append(f"{key} {_shown(getattr(item, key))}")
        words += [f"unit {_shown(item.unit)}"] * isinstance(item.unit, Varied)
        words += [f"{_shown(item.outputs)} voted outputs"] * (item.output_unit is not None)
        words += [f"common cause {_shown(item.common_cause)}"] * bool(item.common_cause)
    words += [f"{_shown(item.standby)} standby"] * (item.standby != "hot")
    words += [f"switch {_shown(item.switch.p)}"] * bool(item.switch.q)
    return words + [f"crews {_shown(item.crews)}"] * (item.crews is not None)
