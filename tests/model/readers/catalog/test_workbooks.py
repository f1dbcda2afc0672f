"""What only a workbook has: number formats, formulas and merged cells."""

import zipfile

import pytest
import xlsxwriter

from fastrel import ModelError
from fastrel.model.readers.catalog.formats.formulas import Calculator
from tests.model.readers.catalog.catalogs import RIGHT, is_right, system, write

HEAD = "Name|MTBF|MTTR|Price"
VALVE = "valve|80000|48|300"


@pytest.mark.parametrize(
    ("row", "formats"),
    [
        *(("25000|0.5|1200", {"C2": style}) for style in ('0.0" d"', r"0.0\ \d", r"0.0\ \d\a\y\s", 'General" days"')),
        *(("25000|0.5|1200", {"C2": style}) for style in ("[h]:mm", '[=1]0" day";0.0" days"', '[Red]0.0_)"d";-0.0')),
        ("25000|720|1200", {"C2": r'#,##0\ "m"\i\n'}),
        *(("25|12|1200", {"B2": style}) for style in ('0" kh"', '0"k"', '0" x1000 h"')),
        *(
            ("25000|12|1200", {"B2": style})
            for style in ('0,"k"', '0.0,," M h"', "#,##0,", "0.00E+00", '"~"0', "# ?/?")
        ),
        *(("25000|12|1.2", {"D2": style}) for style in ('0.0" k€"', r"\$0.0\k", "0.0 [$kEUR]")),
        *(
            ("25000|12|1200", {"D2": style})
            for style in (
                *('[>=1000000]$0.0,,"M";[>=1000]$0.0,"K";$0', "[$€-407] #,##0.00", "[$-409]#,##0", '0",- €"'),
                *('_-* #,##0.00\\ "€"_-;\\-* #,##0.00\\ "€"_-;_-* "-"??\\ "€"_-;_-@_-', '#,##0" р."', r"#\ ##0"),
                *("#,##0 [$Ft-40E]", r"#\'##0"),
            )
        ),
    ],
)
def test_a_unit_in_a_number_format_is_used(tmp_path, row, formats):
    assert is_right(write(tmp_path, f"{HEAD} // pump|{row} // {VALVE}", "xlsx", formats=formats))


@pytest.mark.parametrize(("rate", "style"), [(0.3504, '0.0" / year"'), (40000, '0" FIT"'), (40, '0"E-6"')])
def test_a_rate_may_have_its_unit_in_its_format(tmp_path, rate, style):
    text = f"Name|Failure rate|MTTR|Price // pump|{rate}|12|1200 // valve|0.0000125|48|300"
    assert is_right(write(tmp_path, text, "xlsx", formats={"B2": style}))


def test_a_format_that_shows_thousands_is_not_applied_twice(tmp_path):
    text = "Name|MTBF|MTTR|Price (k€) // pump|25000|12|1200 // valve|80000|48|0.3"
    assert is_right(write(tmp_path, text, "xlsx", formats={"D2": "0.0,"}))


@pytest.mark.parametrize(
    ("formats", "message"),
    [
        ({"D2": "[$¥-411]#,##0", "D3": r"#,##0.00\ [$€-407]"}, "row 3 .*column D.* is in EUR"),
        ({"D2": '"$"#,##0', "D3": r"\£0"}, "row 3 .*column D.* is in GBP"),
        ({"D2": "0 [$USD]", "D3": '0" CHF"'}, "row 3 .*column D.* is in CHF"),
        ({"B2": '0" cycles"'}, 'row 2 .*column B.*"cycles" in its number format'),
        ({"C2": r"0\'"}, "row 2 .*column C.*number format"),
        ({"D2": "0 [$Ft-40E]", "D3": "[$R-1C09] 0"}, "row 3 .*column D.* is in R,"),
        ({"C2": "0 €"}, "row 2 .*column C.*number format"),
    ],
)
def test_a_format_that_does_not_fit_is_refused(tmp_path, formats, message):
    with pytest.raises(ModelError, match=message):
        system(write(tmp_path, f"{HEAD} // pump|25000|12|1200 // {VALVE}", "xlsx", formats=formats))


def by_openpyxl(folder, *cells):
    return write(folder, f"{HEAD} // pump|{'|'.join(map(str, cells))} // {VALVE}", "xlsx")


def by_xlsxwriter(folder, *cells, stored=0):
    with xlsxwriter.Workbook(folder / "parts.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([HEAD.split("|"), ["pump", *cells], ["valve", *RIGHT["valve"]]]):
            sheet.write_row(number, 0, row)
        if stored:
            sheet.write_formula("D2", cells[-1], None, stored)
    return folder / "parts.xlsx"


@pytest.mark.parametrize("save", [by_openpyxl, by_xlsxwriter])
def test_arithmetic_that_was_never_calculated_is_worked_out(tmp_path, save):
    assert is_right(save(tmp_path, "=1/4E-5", "=$C$3*25%", "=(C2+D3-12)*2^2"))


@pytest.mark.parametrize("save", [by_openpyxl, by_xlsxwriter])
@pytest.mark.parametrize("formula", ["=VLOOKUP(A2,F:G,2)", "=D2+1", "=Z9*2", "=1/0", "=Other!D3", "=A2", "=LOG10(5)"])
def test_any_other_formula_that_was_never_calculated_is_refused(tmp_path, save, formula):
    with pytest.raises(ModelError, match=r"row 2 .*column D.*never calculated"):
        system(save(tmp_path, 25000, 12, formula))


def test_a_multiplier_that_was_never_calculated_is_refused(tmp_path):
    with pytest.raises(ModelError, match=r"row 2 .*column D.*column E.*never calculated"):
        system(write(tmp_path, f"{HEAD}|Multiplier // pump|25000|12|1.2|=SUM(1000) // {VALVE}|1", "xlsx"))


def test_every_cell_of_an_array_formula_is_a_formula(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "parts.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([["Name", "MTBF", "Price"], ["fan", 1], ["pump", 1], ["valve", 1]]):
            sheet.write_row(number, 0, row)
        sheet.write_array_formula("C2:C4", "{=B2:B4*2}")
    with pytest.raises(ModelError, match=r"row 3 .*column C.*never calculated"):
        system(tmp_path / "parts.xlsx")


def test_a_saved_result_is_used(tmp_path):
    assert is_right(by_xlsxwriter(tmp_path, 25000, 12, "=SUM(D3,900)", stored=1200))


def test_a_zero_is_trusted_in_a_workbook_that_was_calculated(tmp_path):
    path = by_xlsxwriter(tmp_path, 25000, 12, "=SUM(F2:G2)")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert is_right(tmp_path / "saved.xlsx", RIGHT | {"pump": [25000, 12, 0]})


@pytest.mark.parametrize(("formula", "value"), [("=-2^2", 4), ("=2^3^2", 64), ("=8/4/2", 1), ("=1+2*3", 7)])
def test_operators_bind_as_in_a_spreadsheet(formula, value):
    assert Calculator({}, {"A1": formula}).value("A1") == value


def test_a_merged_cell_holds_for_all_that_it_covers(tmp_path):
    text = f"|minutes|| // {HEAD} // pump|1500000|720|1200 // valve|4800000||300"
    assert is_right(write(tmp_path, text, "xlsx", ["B1:C1", "C3:C4"]), RIGHT | {"valve": [80000, 12, 300]})
