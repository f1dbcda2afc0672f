"""Short ways to write a model in a test."""

from fastrel import Model
from fastrel.model.model import system_of


def model(components, blocks=None, **keys):
    """A model of plain tables. The top item is the last one written."""
    return Model(system=list(blocks or components)[-1], components=components, blocks=blocks or {}, **keys)


def system(components, blocks=None, **keys):
    return system_of(model(components, blocks, **keys))
