"""A unit or a currency that a catalogue states anywhere is used, or the file is refused with the cell named."""

import pytest

from fastrel import ModelError
from tests.model.readers.catalog.catalogs import ALL_MINUTES, FORMS, HOURS, MINUTES, is_right, system, write

HEAD = "Name|MTBF|MTTR|Price"
DAYS = "pump|25000|0.5|1200 // valve|80000|2|300"
THOUSANDS = "pump|25|12|1200 // valve|80|48|300"
KILO_PRICES = "pump|25000|12|1.2 // valve|80000|48|0.3"
PER_MILLION = "pump|40|12|1200 // valve|12.5|48|300"

pytestmark = pytest.mark.parametrize("form", FORMS)


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"Name|MTBF|MTTR|{header}|Price // pump|25000|720|min|1200 // valve|80000|2|days|300"
            for header in ("MTTR unit", "mttr_units", "Unit of MTTR", "Repair time unit", "MTTR UoM", "Unit (MTTR)")
        ),
        *(
            f"Name|MTBF (h)|MTTR|{header}|Price // pump|25000|720|min|1200 // valve|80000|2|d|300"
            for header in ("Unit", "Units", "", "Einheit", "Ед. изм.")
        ),
        "Name|MTBF|Unit|MTTR|Unit|Price|Unit // pump|25|kh|720|min|1.2|k€ // valve|80000|h|2|d|300|EUR",
        "Name|Unit|MTBF|Unit|MTTR|Price // pump|kh|25|min|720|1200 // valve|h|80000|d|2|300",
        "Name|MTBF|MTTR|Price|Time unit // pump|1500000|720|1200|min // valve|80000|48|300|hours",
        "Name|Unit|MTBF|MTTR|Price // pump|min|1500000|720|1200 // valve|h|80000|48|300",
        "Name|MTBF|MTTR|Unit|Price // pump|25000|12|h|1200 // valve|80000|48|h|300",
        "Name|Failure rate|Unit|MTTR|Price // pump|40000|FIT|12|1200 // valve|12.5|per million hours|48|300",
        "Name|Failure rate|Rate unit|MTTR|Price // pump|0.3504|1/y|12|1200 // valve|12.5|FPMH|48|300",
        "Name|MTBF|Multiplier|MTTR|Price // pump|25|1000|12|1200 // valve|80000|1|48|300",
        "Name|MTBF (x1000)|MTBF unit|MTTR|Price // pump|1500|min|12|1200 // valve|80|h|48|300",
        f"{HEAD}|Currency // pump|25000|12|1.2|kEUR // valve|80000|48|300|€",
        f"{HEAD}|Notes // pump|25000|0.5|1200|MTTR in days // valve|80000|48|300|ships in days",
        "Name|MTBF|MTTR|MTTR in|k$ cost // pump|25000|720|min|1.2 // valve|80000|2|days|0.3",
        # These are the units of something else.
        "Name|Price|MTBF|MTTR|Inspection // pump|1200|25000|12|year // valve|300|80000|48|month",
        f"{HEAD}|Unit // pump|25000|12|1200|pcs // valve|80000|48|300|set",
        f"{HEAD}|Units // pump|25000|12|1200|1000 // valve|80000|48|300|2",
        f"{HEAD}|Lead time|Unit // pump|25000|12|1200|3|weeks // valve|80000|48|300|2|days",
        f"{HEAD}|Lead time unit|Cost factor // pump|25000|12|1200|weeks|1.1 // valve|80000|48|300|days|2",
        "Name|Unit|MTBF|MTTR|Size|Price // pump|D|25000|12|S|1200 // valve|A|80000|48|S|300",
    ],
)
def test_a_column_of_units_is_used(tmp_path, form, text):
    assert is_right(write(tmp_path, text, form))


@pytest.mark.parametrize(
    "text",
    [
        *(f"{HEAD} // {row} // {MINUTES}" for row in ("|h|min|EUR", "[-]|[h]|[min]|[€]", "Units|hours|minutes|-")),
        *(f"{HEAD} // {row} // {MINUTES}" for row in ("||(min)|", "#|h|min|", "as tagged|in hours|in minutes|")),
        *(f"{row} // {HEAD} // {DAYS}" for row in ("|hours|days|", "Unit:|h|d|$", "Parts list||days|", "||[d]")),
        f"Parts list // |h|d| //  // {HEAD} // {DAYS}",
        f"{HEAD} // |1000 h|h|€ // {THOUSANDS}",
        f"|x1000|| // {HEAD} // |h|h| // {THOUSANDS}",
        f"Name|MTBF (h)|MTTR (h)|Price (€) // |h|h|k€ // {KILO_PRICES}",
        f"Name|Failure rate|MTTR|Price // -|1/10^6 h|h|€ // {PER_MILLION}",
        f"Name|Failure rate|MTTR|Price // |FPMH|| // {PER_MILLION}",
        f"{HEAD} // |h|d| // pump|25000|0.5|1200 // {HEAD} // |h|d| // valve|80000|2|300",
    ],
)
def test_a_row_of_units_is_used(tmp_path, form, text):
    assert is_right(write(tmp_path, text, form))


@pytest.mark.parametrize(
    ("note", "rows"),
    [
        *((note, ALL_MINUTES) for note in ("All times in minutes", "Parts list (times in min)", "Time unit:|minutes")),
        *((note, ALL_MINUTES) for note in ("# MTBF and MTTR are given in minutes.", "Reliability data (minutes)")),
        *((note, ALL_MINUTES) for note in ("Alle Zeiten in Minuten", "Units: minutes", "|All times in minutes")),
        *((note, DAYS) for note in ("MTBF in hours, MTTR in days", "MTBF list; repair times in days", "MTTR: days")),
        *(
            (note, DAYS)
            for note in ("Times in hours, except MTTR in days", "MTBF in hours|MTTR in days", "MTTR unit|d")
        ),
        *((note, DAYS) for note in ("MTBF data (MTTR in days unless stated)", "Spares 2024 - MTTR [d], prices [EUR]")),
        *((note, THOUSANDS) for note in ("MTBF in thousands of hours", "MTBF x1000", "MTBF values in 1000 h")),
        *((note, KILO_PRICES) for note in ("Prices in k€", "Price list 2024 (kUSD)", "All costs in thousands of USD")),
        *(
            (note, KILO_PRICES)
            for note in ("Currency|TEUR", "Parts list, $000", "Prices in thousands", "Цены в тыс. руб.")
        ),
        *((note, DAYS) for note in ("MTTR days / MTBF hours", "MTTR in days of downtime")),
        *((note, KILO_PRICES) for note in ("Price list k€ 2024", "Prices in thousands of 2020 dollars")),
        # These say nothing of the columns.
        *(
            (note, HOURS)
            for note in ("Min", "Parts (tag)", "Rev|D", "Author|Min", "Exchange rate|1.1|USD", "MTBF over five years")
        ),
        *((note, HOURS) for note in ("Lead times in weeks", "Warranty in years", "5 year plan, rev. D", "Annex (D)")),
        *((note, HOURS) for note in ("MTBF target: 100000 hours", "Mission time|10 years", "Prices in May", "Part(s)")),
        *(
            (note, HOURS)
            for note in ("MTBF in recent years", "MTBF data from last year", "Top parts (1000)", "Year|2024")
        ),
    ],
)
@pytest.mark.parametrize("layout", ["{note} // {head} // {rows}", "{head} // {rows} //  // {note}"])
def test_a_title_or_a_footnote_is_used(tmp_path, form, layout, note, rows):
    assert is_right(write(tmp_path, layout.format(note=note, head=HEAD, rows=rows), form))


def test_a_footnote_is_for_the_header_with_its_mark(tmp_path, form):
    assert is_right(write(tmp_path, f"Name|MTBF|MTTR*|Price // {DAYS} // * in days", form))


def test_a_header_and_a_cell_come_before_a_title(tmp_path, form):
    text = "Times in days // Name|MTBF (h)|MTTR|Price // pump|25000|0.5|1200 // valve|80000|48 h|300"
    assert is_right(write(tmp_path, text, form))


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"Name|MTBF {unit}|MTTR|Price // {THOUSANDS}"
            for unit in (
                "x1000",
                "(×1000 h)",
                "(h) x 1,000",
                "[10^3 h]",
                "(10³ h)",
                "(kh)",
                "('000 hrs)",
                "in thousands",
            )
        ),
        *(
            f"Name|MTBF {unit}|MTTR|Price // pump|0.025|12|1200 // valve|0.08|48|300"
            for unit in ("(10^6 h)", "(Mh)", "(million hours)", "(M hours)", "x1e6")
        ),
        *(
            f"Name|MTBF|MTTR|Price {unit} // {KILO_PRICES}"
            for unit in ("(k$)", "k€", "($000)", "($K)", "(x1000 EUR)", "(000s)", "[TEUR]", "(USD thousands)")
        ),
        *(
            f"Name|{header}|MTTR|Price // {PER_MILLION}"
            for header in ("Failures per million hours", "λ (×10⁻⁶/h)", "Failure rate x1e-6", "FIT (x1000)", "λ/10^6 h")
        ),
        f"Failure rates per million hours // Name|Failure rate|MTTR|Price // {PER_MILLION}",
        f"{HEAD} // pump|25k|12h00|$1.2k // valve|0.08M hours|1d 24h|$300",
    ],
)
def test_a_multiplier_is_used(tmp_path, form, text):
    assert is_right(write(tmp_path, text, form))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEAD}|Currency // pump|25000|12|1200|JPY // valve|80000|48|300|USD", 'row 3 .*column D.*"300" is in USD'),
        (f"{HEAD}| // pump|25000|12|1200|SEK // valve|80000|48|300|NOK", "row 3 .*column D.*NOK"),
        (f"{HEAD}|Ccy // pump|25000|12|€1200|USD // valve|80000|48|300|USD", "row 2 .*column D.*column E"),
        (f"Prices in EUR // {HEAD} // pump|25000|12|1200 // valve|80000|48|$300", r"row 4 .*column D.*in \$"),
        ("Name|MTBF|Price (€) // pump|25000|$1200 // valve|80000|$300", "row 2 .*column C.*EUR"),
        ("Name|MTBF|MTTR|Unit // pump|25000|720|min // valve|80000|2|d", "row 2 .*column B.*may or may not"),
        ("Name|MTBF|MTTR (h)|MTTR unit // pump|25000|720|min // valve|80000|2|h", "row 2 .*column C.*disagrees"),
        ("Name|MTBF|Unit // pump|25000|cycles // valve|80000|h", 'row 2 .*column B.*"cycles" in column C'),
        (f"Name|MTBF|MTTR (h)|Price // |h|min| // {MINUTES}", 'row 2, column C: "min" disagrees'),
        (f"{HEAD} // |cycles|h| // {HOURS}", '"cycles" in row 2, column B'),
        (f"|cycles|h| // {HEAD} // {HOURS}", '"cycles" in row 1, column B'),
        ("Name|MTBF|MTTR| // ||min|max // pump|25000|1|5 // valve|80000|2|9", "column C.*not clear"),
        (f"MTTR in working days // {HEAD} // {DAYS}", "column C.*working days.* in row 1, column A"),
        (f"MTBF and MTTR in years and days respectively // {HEAD} // {DAYS}", "column B.* in row 1, column A"),
        (f"All figures in thousands // {HEAD} // {THOUSANDS}", "column B.* in row 1, column A"),
        (f"Days are used for the MTTR // {HEAD} // {DAYS}", "column C.* in row 1, column A"),
        (f"Multiply MTBF by 1000 // {HEAD} // {THOUSANDS}", "column B.* in row 1, column A"),
        (f"Units:|days // {HEAD} // {DAYS}", 'column C.*"days" in row 1, column B'),
        (f"{HEAD} // (tag)|h|working days|€ // {DAYS}", '"working days" in row 2, column C'),
        ("Name|MTBF|Unit // pump|25000|m // valve|80000|m", 'row 2 .*"m" in column C'),
        (f"{HEAD}|Price unit // pump|25000|12|1200|1000 // valve|80000|48|300|1", 'row 2 .*"1000" in column E'),
        (f"{HEAD}|Quote currency // pump|25000|12|1200|CHF // valve|80000|48|300|EUR", "row 3 .*column D.*EUR"),
        (f"Plant A (days) // {HEAD} // {DAYS}", "column B.* in row 1, column A"),
        (f"MTTR in days // MTTR in hours // {HEAD} // {DAYS}", "column C.* in row 2, column A"),
        (f"{HEAD} // pump|25000|12|1200 // Valves (MTTR in days) // valve|80000|2|300", "row 3, column A.*changes"),
        (f"{HEAD} // pump|25000|12|1200 // |h|days| // valve|80000|2|300", "row 3, column C.*changes"),
        (f"Name|Failure rate x10^6|MTTR|Price // {PER_MILLION}", "column B.*not clear"),
        (f"Name|MTBF|MDT (shifts)|Price // {HOURS}", "column C.*not clear"),
    ],
)
def test_a_unit_that_cannot_be_used_is_refused_with_its_cell(tmp_path, form, text, message):
    with pytest.raises(ModelError, match=rf"parts\.{form}.*{message}"):
        system(write(tmp_path, text, form))


@pytest.mark.parametrize(
    "text",
    [
        f"MTTR in working days // {HEAD} // {DAYS}",
        "Name|MTBF|MTTR|Unit|Price // pump|25000|0.5|d|1200 // valve|80000|2|d|300",
    ],
)
def test_the_model_settles_a_doubtful_unit(tmp_path, form, text):
    assert is_right(write(tmp_path, text, form), units={"mtbf": "h", "mttr": "d"})


def test_mapped_columns_take_their_units_too(tmp_path, form):
    text = "Tag|Life x1000|Fix|Fix unit|Paid // |h|||k€ // pump|25|720|min|1.2 // valve|80|2|d|0.3"
    columns = {"name": "Tag", "mtbf": 2, "mttr": "Fix", "cost": "Paid"}
    assert is_right(write(tmp_path, text, form), columns=columns)


def test_a_resource_has_one_unit(tmp_path, form):
    path = write(tmp_path, "Name|MTBF|Mass|Unit // pump|9|2|kg // valve|9|300|g", form)
    with pytest.raises(ModelError, match=r'row 3 .*column C.*"g"'):
        system(path, columns={"resources": {"mass": "Mass"}})


def test_the_catalogue_and_the_model_have_one_currency(tmp_path, form):
    path = write(tmp_path, f"Name|MTBF|MTTR|Price (€) // {HOURS}", form)
    assert system(path, {"valve": {"cost": "280 EUR"}}).document["components"]["pump"]["cost"] == 1200
    with pytest.raises(ModelError, match=r"row 2 .*column D.* is in EUR, but .*valve.cost is in \$"):
        system(path, {"valve": {"cost": "$280"}})


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"Name|MTBF|{header}|Price // {HOURS}"
            for header in (
                *("MDT", "Down time", "Mean Down Time (MDT)", "downtime_hours", "Avg. repair time", "Repair times"),
                *("Downtime per failure (h)", "Outage duration", "Time to restore", "Repair hours", "Ausfallzeit"),
                *("Время простоя, ч", "MRT", "Repair (h)"),
            )
        ),
        *(f"Name|MTBF|{header}|Price // {DAYS}" for header in ("MDT (days)", "Days to repair", "Down time [d]")),
        f"Name|MTBF|Repair|Price // |h|days| // {DAYS}",
        "Name|MTBF|MDT|MTTR|Price // pump|25000|30|12|1200 // valve|80000|48||300",
        "Name|MTBF|MTTR|Downtime (h/yr)|Downtime ($/h)|Price // pump|25000|12|4|9|1200 // valve|80000|48|5|9|300",
    ],
)
def test_a_down_time_is_a_repair_time(tmp_path, form, text):
    assert is_right(write(tmp_path, text, form))


@pytest.mark.parametrize("header", ["Downtime (h/yr)", "Repair rate", "Max repair time"])
def test_a_column_that_may_be_a_repair_time_is_pointed_out(tmp_path, form, header):
    made = system(write(tmp_path, f"Name|MTBF (h)|{header}|Price // {HOURS}", form))
    assert "mttr" not in made.document["components"]["pump"]
    assert f'"{header}" is ignored' in made.warnings[0]


def test_assumed_hours_are_told_once_for_a_column(tmp_path, form):
    path = write(tmp_path, f"Name|MTBF (h)|MTTR|Price // {HOURS}", form)
    (warning,) = system(path).warnings
    assert 'column C "MTTR" has no unit, so hours are assumed' in warning
    assert system(path, units={"mttr": "h"}).warnings == ()
    assert system(path, {"pump": {"mttr": 1}, "valve": {"mttr": 1}}).warnings == ()
    assert system(write(tmp_path, f"Times in hours // {HEAD} // {HOURS}", form)).warnings == ()
