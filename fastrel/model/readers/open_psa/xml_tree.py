"""An XML file as elements that know their line. Entities are refused, since they can hide files or vast text."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from fastrel import limits
from fastrel.errors import ModelError
from fastrel.model.quantities.kinds import show

from ..text_files import decode_unicode, likely_code_page


@dataclass(slots=True)
class Element:
    """An XML element, with the file and line on which it starts."""

    tag: str
    attributes: dict[str, str]
    file: Path
    line: int
    children: list["Element"] = field(default_factory=list)

    def error(self, message: str) -> ModelError:
        name = f" name={show(self.attributes['name'])}" if "name" in self.attributes else ""
        return ModelError(f"{self.file}:{self.line}: <{self.tag[:80]}{name}>: {message}")

    def attribute(self, name: str) -> str:
        if not (value := self.attributes.get(name, "").strip()):
            raise self.error(f'it has no {name}. Add {name}="…".')
        return value


def is_xml(data: bytes) -> bool:
    return data[:400].translate(None, b"\0\xef\xbb\xbf\xfe\xff").lstrip().startswith(b"<")


def parse_xml(data: bytes, path: Path, skipped: tuple[str, ...]) -> Element:
    """The root. The `skipped` elements are left out, with all that they hold."""
    parser = expat.ParserCreate()
    open_elements = [Element("", {}, path, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, path, parser.CurrentLineNumber)
        if len(open_elements) > limits.NESTING:
            raise element.error(
                f"elements are nested over {limits.NESTING} deep. Give some formulas gates of their own."
            )
        if tag not in skipped:
            open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse(name: str, *_: object) -> None:
        raise ModelError(
            f"{path}:{parser.CurrentLineNumber}: the entity {show(name)} is refused. Write its text in its place."
        )

    parser.StartElementHandler, parser.EndElementHandler = start, lambda tag: open_elements.pop()
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(_decoded(data).lstrip(" \t"), True)
    except ModelError:
        raise
    except (expat.ExpatError, ValueError) as error:
        place = f"{path}:{parser.CurrentLineNumber}"
        raise ModelError(f"{place}: this is not valid XML: {error}. Check that place.") from None
    return open_elements[0].children[0] if open_elements[0].children else open_elements[0]


def _decoded(data: bytes) -> str:
    """The text. Editors change an encoding without changing its declaration, so that is tried after Unicode."""
    try:
        return decode_unicode(data)
    except UnicodeDecodeError:
        declared = re.search(rb"""encoding=["']((?:iso-8859|windows|koi8)-\w+)""", data[:200], re.IGNORECASE)
    try:
        return data.decode(declared[1].decode() if declared else likely_code_page(data), "replace")
    except LookupError:
        return data.decode(likely_code_page(data), "replace")
