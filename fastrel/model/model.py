"""The model as a whole."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import ModelError
from .definition import Block, Component, Crew, Loss, Number, Word, keys_of, plain
from .inputs import Document, InputFile, noting_inputs
from .source import Source
from .system import System
from .validation.overrides import apply_overrides
from .validation.resolve import check_keys, resolve_document

if TYPE_CHECKING:
    from .readers.catalog.parts.reader import Catalog


@dataclass(frozen=True)
class Origin:
    """What a reader knows beyond the model's keys. `folder` is where its catalogue's path starts.

    `inputs` are the files that the reader has read.
    """

    source: Source = field(default_factory=Source)
    folder: Path = Path()
    warnings: tuple[str, ...] = ()
    fault_tree: list[Any] | None = None
    inputs: tuple[InputFile, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Model:
    """A system with its choices left open. It is validated when it is made, and raises `ModelError` if at fault."""

    system: str
    components: Mapping[str, Component] = field(default_factory=dict)
    blocks: Mapping[str, Block] = field(default_factory=dict)
    name: str | None = None
    mission_time: Number = None
    while_down: Word = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    crews: Mapping[str, Crew] = field(default_factory=dict)
    loss: Loss | None = None
    catalog: str | PathLike[str] | Mapping[str, Any] | None = None
    _origin: Origin = field(default_factory=Origin, repr=False, compare=False)
    _document: dict[str, Any] = field(init=False, repr=False, compare=False)
    _catalog: "Catalog | None" = field(init=False, repr=False, compare=False)
    _inputs: tuple[InputFile, ...] = field(default=(), init=False, repr=False, compare=False)
    _system: System = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        try:
            document = plain({key: getattr(self, key) for key in keys_of(Model)})
        except ModelError as error:
            raise self._origin.source.error((), str(error)) from None
        check_keys(self._origin.source, document)
        if self._origin.fault_tree is not None:
            document["fault_tree"] = self._origin.fault_tree
        object.__setattr__(self, "_document", document)
        with noting_inputs(self._origin.inputs) as inputs:
            object.__setattr__(self, "_catalog", None if self.catalog is None else self._read_catalog())
        object.__setattr__(self, "_inputs", tuple(inputs))
        object.__setattr__(self, "_system", self._resolve(None))

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The values of each axis, in the order of the output's columns."""
        return self._system.choices

    def _read_catalog(self) -> "Catalog":
        # Imported here because compiling its patterns would slow the start of every command.
        from .readers.catalog.parts.merge import wanted_names
        from .readers.catalog.parts.reader import read_catalog
        from .readers.catalog.settings import read_settings

        settings = read_settings(self._origin.source, self._document["catalog"], self._origin.folder)
        return read_catalog(settings, wanted_names(self._document))

    def _resolve(self, overrides: Mapping[str, Any] | None) -> System:
        document, source, warnings = self._document, self._origin.source, self._origin.warnings
        if self._catalog is not None:
            from .readers.catalog.parts.merge import merge_catalog

            document, source, notes = merge_catalog(document, source, self._catalog, plain(overrides))
            warnings += notes
        if overrides is not None:
            document, source = apply_overrides(document, source, overrides)
        with noting_inputs(self._inputs) as inputs:  # any key may name a file
            system = resolve_document(document, source, warnings)
        return replace(system, document=Document(system.document, inputs))


def catalog_reading(model: Model) -> dict[str, Any] | None:
    """How the model's catalogue was read, as plain data, if it has one.

    The keys are `file`, `encoding`, `delimiter`, `decimal` (each None where it does not apply), `parts` (a count) and
    `columns`. Each column has its letter as `column`, its `header`, `read_as` (None if it is ignored) and `unit`.
    """
    return None if model._catalog is None else model._catalog.about
