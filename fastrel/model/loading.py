"""A model from its files, whichever kind they are, and the system that a command works on."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from ..errors import InputError, ModelError, OpenAxes
from .inputs import noting_inputs
from .model import Model
from .readers.open_psa.xml_tree import is_xml, parse_xml
from .readers.text_files import decode_unicode, read_bytes
from .readers.toml import parse_legacy, parse_model
from .system import Dimension, System

ModelOrPath: TypeAlias = Model | str | PathLike[str] | Sequence[str | PathLike[str]]
"""A model, or the file or files that `load` makes one from."""


def load(path: str | PathLike[str], /, *more: str | PathLike[str], top_event: str | None = None) -> Model:
    """Read a TOML model, or a fault tree from one or more Open-PSA XML files.

    `top_event` names the gate to solve, where a fault tree has several top events.
    """
    path = Path(path)
    with noting_inputs() as noted:
        data = read_bytes(path)
        is_tree = path.suffix.lower() == ".xml" or is_xml(data)
        files = [(data, path), *((read_bytes(Path(other)), Path(other)) for other in more if is_tree)]
    inputs = tuple(noted)
    if is_tree:
        from .readers.open_psa.fault_tree import SKIPPED, fault_tree

        return fault_tree([parse_xml(*file, SKIPPED) for file in files], top_event, inputs)
    if more or top_event is not None:
        raise ModelError(
            f"{path}: a TOML model is one file, with one system. Only a fault tree in XML can have several."
        )
    try:
        text = decode_unicode(data)
    except UnicodeDecodeError:
        return parse_legacy(data, path, inputs)
    return parse_model(text, str(path), path.parent, inputs=inputs)


def system_of(model: ModelOrPath, overrides: Mapping[str, Any] | None = None, repair: bool = True) -> System:
    """The system that a command works on, from a model or the path of one."""
    if isinstance(model, (str, PathLike)):
        model = load(model)
    elif isinstance(model, (list, tuple)):
        model = load(*model)
    if not isinstance(model, Model):
        raise InputError(f"expected a Model or the path of a model file, not {type(model).__name__}.")
    system = model._resolve(overrides) if overrides else model._system
    return system if repair else system.without_repair()


def only_design(system: System, command: str) -> dict[Dimension, int]:
    """The system's one design. It is an error if an axis is still open."""
    if open_axes := [axis for dim in system.dims for axis in dim.axes if len(set(axis.values.tolist())) > 1]:
        names = ", ".join(axis.name for axis in open_axes[:30]) + (", …" if len(open_axes) > 30 else "")
        raise OpenAxes(
            f"{command} takes one design, and these axes are open: {names}. Fix each, as in "
            f"--set {open_axes[0].name}={open_axes[0].values[0]}, or go through them all with sweep."
        )
    return system.design(0)
