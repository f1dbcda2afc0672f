"""The laws that a model may name, and their parameters. Every file of this package is searched for them."""

from importlib import import_module
from pathlib import Path

from .distribution import Distribution, Domain

_CLASSES = [
    found
    for file in sorted(Path(__file__).parent.glob("[!_]*.py"))
    for found in vars(import_module(f"{__package__}.{file.stem}")).values()
    if isinstance(found, type) and issubclass(found, Distribution)
]
LAWS: dict[str, type[Distribution]] = {law.name: law for law in _CLASSES if "name" in vars(law)}

PARAMETERS: dict[str, Domain] = {
    **dict.fromkeys(["mean", "sd", "scale"], "duration"),
    "shape": "shape",
    "mu": "logarithm",
    "sigma": "positive",
    "low": "moment",
    **dict.fromkeys(["high", "value"], "duration"),
    "samples": "samples",
    **{name: domain for law in LAWS.values() for name, domain in law.domains.items()},
}
"""A name has one domain under every law. Axes open in this order, by which stored runs number their designs."""
