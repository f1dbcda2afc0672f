"""Sections as HTML, in which all text stays text."""

import html
from collections.abc import Iterable

from .numbers import printable
from .sections import Section


def escape(text: object) -> str:
    return html.escape(printable(str(text)))


def section_html(section: Section) -> str:
    def cells(tag: str, row: Iterable[str]) -> str:
        sides = ("left" if place < section.labels else "right" for place in range(len(section.headers)))
        shown = (escape(cell).replace("_", "_<wbr>" if tag == "th" else "_") for cell in row)
        return "".join(
            f'<{tag} style="text-align:{side}">{cell}</{tag}>' for side, cell in zip(sides, shown, strict=True)
        )

    parts = [f"<h3>{escape(section.title)}</h3>"] if section.title else []
    if section.rows:
        body = "".join(f"<tr>{cells('td', row)}</tr>" for row in section.rows)
        head = f"<thead><tr>{cells('th', section.headers)}</tr></thead>"
        parts.append(f'<div style="overflow-x:auto"><table>{head}<tbody>{body}</tbody></table></div>')
    parts += (f"<p>{escape(note)}</p>" for note in section.notes)
    # These classes keep a notebook from reading a name with dollar signs as mathematics.
    return f'<section class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</section>'
