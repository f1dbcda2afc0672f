"""Where the classes that earlier releases pickled have moved to. A pickle names each class by its module."""

import sys
from importlib import import_module
from types import ModuleType

_CATALOG = "fastrel.model.readers.catalog.parts.reader"
_MOVED = {
    "fastrel.runs.ledger": ("fastrel.runs.outputs.manifest", {"Part": "PartFile"}),
    "fastrel.model.catalog.parts": (_CATALOG, {"Part": "CatalogPart", "Catalog": "Catalog"}),
}


class _FormerModule(ModuleType):
    def __getattr__(self, name: str) -> type:
        home, names = _MOVED[self.__name__]
        if name not in names:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return getattr(import_module(home), names[name])


sys.modules.update({name: _FormerModule(name) for name in _MOVED})
