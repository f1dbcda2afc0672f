"""The text of a workbook's cell as its reader sees it, where a part of it is raised, lowered or struck out."""

import re
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

_RAISED = str.maketrans("0123456789-−–+", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻⁻⁺")


class TextRun(NamedTuple):
    """A piece of text in one style. `shift` is "superscript", "subscript" or neither. None is for the cell's style."""

    text: str
    struck: bool | None = None
    shift: str | None = None


def runs_in(text: Element) -> list[TextRun]:
    """The runs of a string in a workbook's XML. One that is all in the cell's own style has none."""
    runs = []
    for run in text.iterfind("{*}r"):
        words, style = run.findtext("{*}t", ""), run.find("{*}rPr")
        if style is None:
            runs.append(TextRun(words))
        else:
            struck = any(mark.get("val") not in ("0", "false") for mark in style.iterfind("{*}strike"))
            runs.append(TextRun(words, struck, "".join(mark.get("val", "") for mark in style.iterfind("{*}vertAlign"))))
    return [TextRun(text.findtext("{*}t", "")), *runs] if runs else []


def as_seen(runs: list[TextRun], font: Any) -> str:
    """The runs joined, without those that are struck out, and with none that is shifted becoming part of a number.

    A 10 with a raised 6 gives "10⁶". A footnote's mark after a number gives text that is refused as a number.
    """
    styled = [TextRun(run.text, font.strike, font.vertAlign) if run.struck is None else run for run in runs if run.text]
    kept = [run for run in styled if not run.struck]
    if not any(run.text.strip() for run in kept):
        kept = styled
    text = ""
    for place, run in enumerate(kept):
        rest = "".join(later.text for later in kept[place + 1 : place + 2])
        by_number = text.rstrip()[-1:].isdigit() or (not text.strip() and rest.lstrip()[:1].isdigit())
        if run.shift not in ("superscript", "subscript") or not by_number or not run.text.strip():
            text += run.text
        elif run.shift == "superscript" and text.strip() and re.fullmatch(r"[-−–+]?\d+ *", run.text):
            text += run.text.translate(_RAISED)
        else:
            text += f"[note {run.text.strip()}]" if re.search(r"\d", run.text) or _is_number(text) else run.text
    return text


def _is_number(text: str) -> bool:
    """Whether the text so far is an amount, and not a name such as "Pump 2"."""
    return bool(re.fullmatch(r"\W*[\d.,'’ ]+", text))
