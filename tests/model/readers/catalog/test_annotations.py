"""What a workbook shows beside a cell's plain text: raised or struck characters, a text format, a comment."""

import openpyxl
import pytest
import xlsxwriter
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment
from openpyxl.styles import Font

from fastrel import ModelError
from tests.model.readers.catalog.catalogs import is_right, system, write

HEAD = "Name|MTBF|MTTR|Price"
VALVE = "valve|80000|48|300"
HOURS = f"{HEAD} // pump|25000|12|1200 // {VALVE}"
DAYS = f"{HEAD} // pump|25000|0.5|1200 // valve|80000|2|300"
ONE_IN_DAYS = f"{HEAD} // pump|25000|0.5|1200 // {VALVE}"


def edited(folder, text, cell, **changes):
    path = write(folder, text, "xlsx")
    book = openpyxl.load_workbook(path)
    for name, value in changes.items():
        setattr(book.active[cell], name, value)
    book.save(path)
    return path


def inline(folder, cell, pieces):
    """A piece that starts with ^ is raised, one with _ lowered, and one with ~ struck out."""
    fonts = {"^": {"vertAlign": "superscript"}, "_": {"vertAlign": "subscript"}, "~": {"strike": True}}
    runs = [TextBlock(InlineFont(**fonts[text[0]]), text[1:]) if text[0] in fonts else text for text in pieces]
    return edited(folder, HOURS, cell, value=CellRichText(runs))


def shared(folder, cell, pieces):
    fonts = {"^": {"font_script": 1}, "_": {"font_script": 2}, "~": {"font_strikeout": True}}
    with xlsxwriter.Workbook(folder / "parts.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(HOURS.split(" // ")):
            sheet.write_row(number, 0, row.split("|"))
        runs = [(book.add_format(fonts[text[0]]), text[1:]) if text[0] in fonts else (text,) for text in pieces]
        sheet.write_rich_string(cell, *(part for run in runs for part in run))
    return folder / "parts.xlsx"


@pytest.mark.parametrize("save", [inline, shared])
@pytest.mark.parametrize(
    ("cell", "pieces"),
    [
        ("B2", ["2.5 x 10", "^4"]),
        ("C2", ["120×10", "^-1", " h"]),
        ("D2", ["~1500", " 1200"]),
        ("C1", ["MTTR ", "~(min)", "(h)"]),
        ("A2", ["pum", "_p"]),
    ],
)
def test_styled_text_is_read_as_it_is_seen(tmp_path, save, cell, pieces):
    assert is_right(save(tmp_path, cell, pieces))


@pytest.mark.parametrize("save", [inline, shared])
@pytest.mark.parametrize("pieces", [["25000", "^1"], ["25000", "_1"], ["25000", "^d"], ["^1", "25000"]])
def test_the_mark_of_a_footnote_is_no_part_of_a_number(tmp_path, save, pieces):
    with pytest.raises(ModelError, match=r"row 2 .*column B"):
        system(save(tmp_path, "B2", pieces))


def test_a_run_without_a_style_has_that_of_its_cell(tmp_path):
    value = CellRichText("1500", TextBlock(InlineFont(b=True), " 1200"))
    assert is_right(edited(tmp_path, HOURS, "D2", value=value, font=Font(strike=True)))


@pytest.mark.parametrize(
    ("text", "cell", "value", "style"),
    [
        *((ONE_IN_DAYS, "C2", "0.5", style) for style in ('@" days"', '0.0" d"', '0;0;0;@" d"')),
        (DAYS, "C1", "MTTR", '@" (days)"'),
        (f"{HEAD} // pump|25000|12|1.2 // valve|80000|48|0.3", "D1", "Price", '@" (k$)"'),
        *((HOURS, "A2", "pump", style) for style in ('@":"', '0" d"', "_(@_)")),
    ],
)
def test_a_unit_in_the_format_of_a_text_is_used(tmp_path, text, cell, value, style):
    assert is_right(edited(tmp_path, text, cell, value=value, number_format=style))


def test_a_currency_format_under_a_multiplier_must_be_the_whole_columns(tmp_path):
    text = f"{HEAD} (k$) // pump|25000|12|1.2 // valve|80000|48|0.3"
    assert is_right(write(tmp_path, text, "xlsx", formats={"D2": '"$"0.0', "D3": '"$"0.0'}))
    with pytest.raises(ModelError, match=r"row 2 .*column D.*may or may not"):
        system(write(tmp_path, text, "xlsx", formats={"D2": '"$"0.0'}))


@pytest.mark.parametrize(
    ("text", "cell", "comment"),
    [
        *((DAYS, "C1", words) for words in ("days", "Ann Lee:\nin days", "Values are in days.", "Unit: d")),
        (DAYS, "C1", "[Threaded comment]\n\nYour version lets you read it.\n\nComment:\n    MTTR in days"),
        (DAYS, "A1", "MTTR in days"),
        (f"Parts list // {DAYS}", "A1", "Repair times in days"),
        *((ONE_IN_DAYS, "C2", words) for words in ("days", "This one is in days", "0.5 days", "From North\nin days")),
        (ONE_IN_DAYS, "A2", "MTTR in days"),
        (f"{HEAD} // pump|25|12|1200 // valve|80|48|300", "B1", "x1000"),
        (f"{HEAD} // pump|25000|12|1.2 // {VALVE}", "D2", "k€"),
        # These state no unit, or the one that is assumed.
        *((HOURS, "C1", words) for words in ("Ask North", "hours", "Lead times in weeks", "Checked last year")),
        *((HOURS, "B2", words) for words in ("Based on 3 years of data", "was 20000 h", "2.85 years", "1000 h")),
        *((HOURS, "D2", words) for words in ("Valid for 30 days", "$1500", "ships in days")),
    ],
)
def test_a_unit_in_a_comment_is_used(tmp_path, text, cell, comment):
    assert is_right(edited(tmp_path, text, cell, comment=Comment(comment, "Ann Lee")))


@pytest.mark.parametrize(
    ("cell", "comment", "message"),
    [
        ("C1", "in days", 'row 1, column C.*comment "in days" disagrees'),
        ("C2", "days", 'row 2 .*column C.*"days" in its comment disagrees'),
        *(
            ("B1", words, "row 1, column B.*not clear what the comment")
            for words in ("cycles", "working days", "divided by 1000", "the vendor counts years", "in years; in days")
        ),
        *(
            ("D2", words, "row 2 .*column D.*not clear what the comment")
            for words in ("per 100", "in cents", "usually sold in thousands")
        ),
        ("D2", "USD", "row 2 .*column D.*disagrees"),
    ],
)
def test_a_comment_that_cannot_be_followed_is_refused(tmp_path, cell, comment, message):
    text = f"Name|MTBF|MTTR (h)|Price (€) // pump|25000|12|1200 // {VALVE}"
    with pytest.raises(ModelError, match=message):
        system(edited(tmp_path, text, cell, comment=Comment(comment, "Ann Lee")))
