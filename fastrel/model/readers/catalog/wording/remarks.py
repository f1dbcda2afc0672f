"""What a text in a part's own row, such as its note or its description, says of that part's units."""

import re

from fastrel.model.quantities.unit_names import fold

from .notes import EVERY_KEY, TIME_KEYS, Statement, statements

_FOR_NOTES = re.compile(r"notes?|comments?|remarks?|bemerkung(?:en)?|примечани[ея]|remarques?|notas?")
_ALL_TIMES = re.compile(r"(?:^|[^\w ] ?|\b(?:all|alle|the|and) )(?:times?|durations?|zeit|врем|temps|durée|tiempo)")
_DIRECTLY = r"(?:mt[bt][fr]|mdt|rate|time|price|cost)s?(?:\W|is|are|given|stated|in)*"


def is_for_notes(header: str) -> bool:
    """Whether the header is like "Notes" or "Comments"."""
    return bool(_FOR_NOTES.fullmatch(fold(header)))


def remarks(text: str, header: str) -> list[Statement]:
    """What the text under this header surely says. "Delay time in seconds" is about none of a part's values."""
    words = fold(text)
    stated = [each for each in statements(text) if each.sure and each.keys != EVERY_KEY]
    if re.search("time|duration", words) and not _ALL_TIMES.search(words):
        stated = [each for each in stated if each.keys != TIME_KEYS]
    if is_for_notes(header):
        return stated
    # In a description, "repair kit (1000 h)" states no unit.
    return [each for each in stated if re.search(_DIRECTLY + re.escape(fold(each.unit)), words)]
