"""Headers of several rows, tables side by side, and numbers that a text file leaves in doubt."""

import pytest

from fastrel import ModelError
from tests.model.readers.catalog.catalogs import FORMS, HOURS, RIGHT, is_right, system, write, write_raw


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("text", "merges"),
    [
        (
            "Name|MTBF (h)|Service||Price // ||MTTR (h)|Who| // pump|25000|12|own|1200 // valve|80000|48|own|300",
            "A1:A2 B1:B2 C1:D1 E1:E2",
        ),
        (f"Name|Reliability||Price // |MTBF|MTTR| // {HOURS}", "A1:A2 B1:C1 D1:D2"),
        (f"Equipment|Reliability||Purchase // Name|MTBF|MTTR|Price // {HOURS}", "B1:C1"),
        (f"Name|Mean time||Unit // |between failures|to repair|price // {HOURS}", "A1:A2 B1:C1"),
        (
            "|Times (min)||Cost (k€) // Name|MTBF|MTTR|Price // pump|1500000|720|1.2 // valve|4800000|2880|0.3",
            "B1:C1",
        ),
        (
            "Name|MTBF||MTTR||Price // |Value|Unit|Value|Unit| // pump|25|kh|720|min|1200 // valve|80000|h|2|d|300",
            "A1:A2 B1:C1 D1:E1 F1:F2",
        ),
        (
            "Name|MTBF|Repair||Price // ||Time (d)|Cost| // pump|25000|0.5|70|1200 // valve|80000|2|90|300",
            "A1:A2 B1:B2 C1:D1 E1:E2",
        ),
        (
            "Name|Reliability||Price // |MTBF|MTTR| // |h|d|€ // pump|25000|0.5|1200 // valve|80000|2|300",
            "A1:A3 B1:C1 D1:D2",
        ),
        ("Name|Minutes||Price // |MTBF|MTTR| // pump|1500000|720|1200 // valve|4800000|2880|300", "B1:C1"),
        ("Name|Annual|MTTR|Price // |failure rate|| // pump|0.3504|12|1200 // valve|0.1095|48|300", ""),
    ],
)
def test_a_header_may_take_several_rows(tmp_path, form, text, merges):
    assert is_right(write(tmp_path, text, form, merges.split()))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "text",
    [
        "Name|MTBF|MTTR||Name|Price // pump|25000|12||valve|300 // valve|80000|48||pump|1200",
        "Name|MTBF|MTTR|Part|Price // pump|25000|12|valve|300 // valve|80000|48|pump|1200",
        "Name|MTBF|MTTR||Article|Price // pump|25000|12||valve|300 // valve|80000|48||pump|1200",
        "Part|MTBF||Name|MTTR||Item|Price // pump|25000||valve|48||fan|5 // valve|80000||pump|12||pump|1200"
        " // ||||||valve|300",
        "Name|MTBF|MTTR|Price||Name|MTBF|MTTR (d)|Price // pump|25000|12|1200||valve|80000|2|300 // fan|1|1|1",
        "Name|MTBF|MTTR|Price|Name|MTBF|MTTR|Price // pump|25000|12|1200|valve|80000|48|300",
        "Pumps|||||Valves (MTTR in days) // Name|MTBF|MTTR|Price||Name|MTBF|MTTR|Price"
        " // pump|25000|12|1200||valve|80000|2|300",
        # Each of these is one table.
        "Name|MTBF|Part number|MTTR|Price // pump|25000|P1|12|1200 // valve|80000|V1|48|300",
        "Item|Name|MTBF|MTTR||Supplier|Price // 1|pump|25000|12||North|1200 // 2|valve|80000|48||South|300",
        "Name|MTBF|Equipment|MTTR|Price // pump|25000|skid|12|1200 // valve|80000|skid|48|300",
    ],
)
def test_tables_side_by_side_are_joined_by_name(tmp_path, form, text):
    assert is_right(write(tmp_path, text, form))


@pytest.mark.parametrize("form", FORMS)
def test_a_part_takes_no_price_from_an_unrelated_table(tmp_path, form):
    made = system(write(tmp_path, "Name|MTBF||Item|Cost // pump|9||labour|70 // valve|9||freight|20", form))
    assert made.document["components"] == {"pump": {"mtbf": 9}, "valve": {"mtbf": 9}}
    assert any("pump" in warning and "cost counts as 0" in warning for warning in made.warnings)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Name|MTBF||Name|MTBF // pump|1||valve|2 // valve|3||fan|4", 'row 2, column D: the name "valve" is in row 3'),
        ("Name|MTBF|MTTR||| // pump|1|1||Name|Price // valve|3|1||pump|4", "row 2, column E: a second table"),
    ],
)
def test_tables_that_cannot_be_joined_are_refused(tmp_path, form, text, message):
    with pytest.raises(ModelError, match=message):
        system(write(tmp_path, text, form))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Name,MTBF,MTTR,Price,Notes // pump,25000,12,1,200, // valve,80000,48,300,ok", 'column D.*"1,200"'),
        ("Name,MTBF,MTTR,Price,Notes // pump,25000,12,1,200 // valve,80000,48,300", 'column D.*"1,200"'),
        ("Name,MTBF,MTTR,Price,Notes // pump,25000,12,$1,200.50 // valve,80000,48,$2,300.00", "column D"),
        ("Name,MTBF,MTTR,Price,Qty // pump,25000,12,1,200, // valve,80000,48,300,2", "column D"),
        ("Name,MTBF,MTTR,Price,Colour // pump,25000,12,1,200 // valve,80000,48,30,red", "column D"),
        ("Name,MTBF,MTTR,Price, // pump,25000,12,1,200 // valve,80000,48,300,", "column D"),
        ("Name,MTBF,MTTR,Price // pump,25000,12,1,200 // valve,80000,48,300", "column D"),
        ("Name,MTBF,MTTR,Price // pump,25,000,12 // valve,80000,48,300", 'column B.*"25,000"'),
        ("Name,MTBF,MTTR,Price,Notes // pump,25,500,12,1200 // valve,80000,48,30,ok", 'column B.*"25,500"'),
        ("Name,MTBF,MTTR,Price,Notes // pump,25000,7,5,1200, // valve,80000,48,30,ok", "6 cells for 5 columns"),
        ("Name,MTBF,MTTR,Price // pump,25.000,12,€1.200 // valve,80.000,48,€300", "column B.*25 or 25000"),
        ("Name,MTBF,MTTR,Price // pump,25.000,12,1200 // valve,80.000,48,300", "column B.*25 or 25000"),
        ("Name,MTBF,MTTR,Price // pump,25000,7.5,€1.200 // valve,80000,48,€300", "column D.*1.2 or 1200"),
        ("Name,MTBF,MTTR,Price // pump,25.125,12,1.234 € // valve,80000,48,€300", "column B.*25.125 or 25125"),
        ("Name,MTBF,MTTR (min) // pump,25000,1.440 // valve,80000,30", "column C.*1.44 or 1440"),
        ("Name,FIT,MTTR // pump,40.000,12 // valve,12.500,48", "column B.*40 or 40000"),
        ("Name;MTBF;MTTR;Price // pump;25,000;7,5;1200 // valve;80000;48;300", "column B.*25 or 25000"),
    ],
)
def test_a_number_that_is_split_or_in_doubt_is_refused(tmp_path, text, message):
    with pytest.raises(ModelError, match=f"parts.csv: row 2 .*{message}"):
        system(write_raw(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        "Name,MTBF,MTTR,Price // pump,25000,12,1200, // valve,80000,48,300,",
        "Name,MTBF,MTTR,Price,Notes // pump,25000,12,1200,ok, // valve,80000,48,300,,",
        "Name,MTBF,MTTR,Price,Stock // pump,25000,12,1200,150 // valve,80000,48,300,200",
        "Name,MTBF,MTTR,Price,Notes // pump,25000,12,1200,ok // valve,80000,48,300,240 V",
        "Name,MTBF,MTTR,Price,Model // pump,25000,12,1200,X5 // valve,80000,48,300,500",
        "Name,MTBF,MTTR,Code,Price // pump,25000,12,007,1200 // valve,80000,48,012,300",
        "Name,MTBF,MTTR,Price,Notes // pump,25000,12,1200,ok // valve,80000,48,300,2019",
        "Name,MTBF,MTTR,Price // pump,25000.000,12.000,1200.000 // valve,80000.000,48.000,300.000",
        "Name,MTBF (kh),MTTR,Price (k€) // pump,25.000,12,1.200 // valve,80.000,48,0.3",
        'Name,MTBF,MTTR,Price // pump,25.000,12,"€1.200,00" // valve,80.000,48,€300',
    ],
)
def test_sound_rows_are_not_taken_for_split_ones(tmp_path, text):
    assert is_right(write_raw(tmp_path, text))


def test_the_model_may_say_that_points_part_thousands(tmp_path):
    path = write_raw(tmp_path, "Name,MTBF,MTTR,Price // pump,25.000,12,€1.200 // valve,80.000,48,€300")
    assert is_right(path, decimal=",")


def test_a_price_has_three_decimals_where_its_column_has_decimals(tmp_path):
    path = write_raw(tmp_path, "Name,MTBF (h),MTTR (h),Price // pump,25000,12,1.250 // valve,80000,48,0.35")
    assert is_right(path, {"pump": [25000, 12, 1.25], "valve": [80000, 48, 0.35]})
    assert '"1.250" is read with three decimals' in system(path).warnings[0]


def test_three_decimals_of_a_repair_time_are_decimals(tmp_path):
    path = write_raw(tmp_path, "Name,MTBF,MTTR,Price // pump,25000,1.125,1200 // valve,80000,48,300")
    assert is_right(path, RIGHT | {"pump": [25000, 1.125, 1200]})


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("pump,87,600,4,120 // valve,80000,2,300 // fan,30000,2,950", 'column B.*"87,600"'),
        ("pump,50000,4,1,200 // valve,80000,2,300, // fan,30000,2,950,", 'column D.*"1,200"'),
    ],
)
def test_a_number_that_shifts_into_an_unused_last_column_is_refused(tmp_path, rows, message):
    with pytest.raises(ModelError, match=f"row 2 .*{message} seems to be one number"):
        system(write_raw(tmp_path, f"Name,MTBF (h),MTTR (h),Price,Stock // {rows}"))


@pytest.mark.parametrize(
    ("rows", "cells"),
    [
        ("pump,87600,4,$1,200 // valve,80000,2,$300,2", "$1,200"),
        ("pump,50000,4,1,200 // valve,80,2,3", "1,200"),
        ("pump,87,600,4,120 // valve,80,500,2,30", "87,600"),
    ],
)
def test_a_number_that_may_have_been_split_is_pointed_out(tmp_path, rows, cells):
    made = system(write_raw(tmp_path, f"Name,MTBF (h),MTTR (h),Price,Stock // {rows}"))
    assert "row 2" in made.warnings[0]
    assert f'"{cells}" is read as two cells' in made.warnings[0]


@pytest.mark.parametrize("stray", ["\0", "\0" * 40])
def test_a_nul_byte_is_refused_with_its_row(tmp_path, stray):
    with pytest.raises(ModelError, match="row 3 has a NUL byte"):
        system(write_raw(tmp_path, f"Name,MTBF,MTTR,Price // pump,25000,12,1200 // valve,80{stray}000,48,300"))


def test_nul_bytes_that_pad_a_file_are_dropped(tmp_path):
    assert is_right(write_raw(tmp_path, "Name,MTBF,MTTR,Price // pump,25000,12,1200 // valve,80000,48,300 // \0\0\0"))
