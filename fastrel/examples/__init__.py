"""The model files that `fastrel example` hands out."""

from pathlib import Path

from ..errors import InputError, suggestion
from ..model.quantities.kinds import show

_HERE = Path(__file__).parent


def examples() -> dict[str, str]:
    """Each example's name, with the first line of its file."""
    return {path.stem: example(path.stem).partition("\n")[0].lstrip("# ") for path in sorted(_HERE.glob("*.toml"))}


def example(name: str) -> str:
    names = sorted(path.stem for path in _HERE.glob("*.toml"))
    if name not in names:
        raise InputError(f"no example {show(name)}. {suggestion(name, names)}")
    return (_HERE / f"{name}.toml").read_text(encoding="utf-8")
