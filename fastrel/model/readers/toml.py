"""Reading a model from TOML."""

import re
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

from fastrel.errors import ModelError

from ..definition import Block, Component, Crew, Loss
from ..inputs import InputFile
from ..model import Model, Origin
from ..source import Source
from ..validation.resolve import check_keys
from .text_files import likely_code_page, split_lines

_ENDLESS_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.){0,200}+"|'[^'\n]{0,200}+')[ \t]*+){50}""")


def parse_legacy(data: bytes, path: Path, inputs: tuple[InputFile, ...]) -> Model:
    """A model from a file that is not Unicode, as older Windows editors save it.

    Its code page is guessed. A wrong guess can change the look of a name, but never a number.
    """
    if b"\0" in data:
        raise ModelError(f"{path}: this is damaged, or is not text. A model is a TOML file, best saved as UTF-8.")
    page = likely_code_page(data)
    text = data.decode(page, "replace")
    warning = f"{path}: this is not Unicode, so it is read as {page}. If a name looks wrong, save the file as UTF-8."
    matters = not re.sub(r"(?m)^[ \t]*#.*", "", text).isascii()
    return parse_model(text, str(path), path.parent, (warning,) if matters else (), inputs)


def parse_model(
    text: str,
    file: str = "model",
    folder: Path = Path(),
    warnings: tuple[str, ...] = (),
    inputs: tuple[InputFile, ...] = (),
) -> Model:
    """A model from TOML text. `file` names it in messages, and the path of its catalogue starts from `folder`."""
    source = Source(file, "\n".join(split_lines(text)).replace("\xa0", " "))
    document = _parse_toml(source)
    check_keys(source, document)
    document.pop("format", None)
    document.setdefault("system", None)
    for section, kind in (("components", Component), ("blocks", Block), ("crews", Crew)):
        document[section] = {name: kind(**table) for name, table in document.get(section, {}).items()}
    if "loss" in document:
        document["loss"] = Loss(**document["loss"])
    return Model(**document, _origin=Origin(source, folder, warnings, inputs=inputs))


def parse_value(text: str) -> Any:
    """A value as it would stand in a model file, except that a plain string needs no quotes."""
    try:
        return _parse_toml(Source("", f"value = {text}"))["value"] if "\n" not in text and "#" not in text else text
    except ModelError:
        return text


def _parse_toml(source: Source) -> dict[str, Any]:
    try:
        if _ENDLESS_KEY.search(source.text):  # tomllib would take memory by the square of its length
            raise RecursionError
        return tomllib.loads(source.text, parse_float=_keep_digits)
    except RecursionError:
        raise ModelError(f"{source.file}: lists or tables are nested too deeply. Flatten them.") from None
    except ValueError as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", str(error), re.DOTALL)
        if found is None:
            problem = f"this is not valid TOML: {error}. Check its end and its numbers."
            raise ModelError(f"{source.file}: {problem}") from None
        line = source.text.split("\n")[int(found[2]) - 1].strip()[:100]
        raise ModelError(
            f"{source.file}:{found[2]}: this is not valid TOML, at column {found[3]} of: {line}\n{found[1]}. Text, "
            'a number with its unit ("30 min"), and a name outside A-Z, 0-9, _ and - go in straight quotes.'
        ) from None


def _keep_digits(text: str) -> float | str:
    """A float, or else the text itself where a float would drop digits that 1 − p needs."""
    number = float(text)
    return number if not 0.5 < number <= 1 or Decimal(repr(number)) == Decimal(text) else text.replace("_", "")
