"""Headers with a data sheet's extra words: "List price", "MTBF @25°C (h)", "MTBF (hours, MIL-HDBK-217F)"."""

import re

from ..settings import NAME, family_of
from ..wording.vocabulary import recognise
from .column import Columns, SheetColumn

_EXTRA = re.compile(
    r"^(?:list|net|catalog(?:ue)?|predicted|calculated|estimated|est\.?|rated|nominal|typical|average|avg\.?) |"
    r"(?:@|\bat )[ +]*\d+ ?[°º]? ?[CF]\b|"
    r"\b(?:(?:per|acc\.?|to) )*(?:telcordia|bellcore|sr[ -]?332|mil[ -]?(?:hdbk[ -]?)?217\w*|sn ?29500|iec ?\d{5})\b|"
    r"\b(?:excl|incl|ex|without|with)\.? \d[\d.]* ?% (?:vat|tax)\b|(?<!per )(?<![/x×])\b20[1-9]\d\b",
    re.IGNORECASE,
)


def with_vendor_headers(columns: Columns) -> Columns:
    """The columns, where such a header is understood if it is the only one for its quantity.

    Of "List price" and "Net price", or of MTBFs at two temperatures, only the model can choose.
    """
    readings = [_plain(column) for column in columns]
    families = [family_of(column.key) for column in readings if column.key]
    return [
        plain if plain.key and families.count(family_of(plain.key)) == 1 else column
        for column, plain in zip(columns, readings, strict=True)
    ]


def _plain(column: SheetColumn) -> SheetColumn:
    """The column as its header reads without a data sheet's extra words, if that makes it understood."""
    if column.key and column.unit is not None:
        return column
    header = _EXTRA.sub("", column.header[:200].replace("_", " "))
    meaning = recognise(re.sub(r"[(\[][ ,;]*[)\]]|[ ,;]+(?=[)\]])", "", header))
    if meaning.key in ((), NAME) or meaning.unit is None:
        return column
    return column._replace(key=meaning.key, unit=meaning.unit, fallback=meaning.fallback)
