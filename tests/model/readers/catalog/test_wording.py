"""Words and columns that change what a catalogue's figures mean, and those that only seem to."""

import pytest

from fastrel import ModelError
from tests.model.readers.catalog.catalogs import ALL_MINUTES, FORMS, HOURS, MINUTES, is_right, system, write

HEAD = "Name|MTBF (h)|MTTR (h)|Price"
RATES = "Name|Failure rate|MTTR (h)|Price"
YEARLY = "pump|0.3504|12|1200 // valve|0.1095|48|300"

pytestmark = pytest.mark.parametrize("form", FORMS)


def beside(header, pump, valve=""):
    return f"{HEAD}|{header} // pump|25000|12|1200|{pump} // valve|80000|48|300|{valve}"


def scaled(header, pump, valve):
    return f"Name|Failure rate (/h)|{header}|MTTR (h)|Price // pump|4|{pump}|12|1200 // valve|12.5|{valve}|48|300"


@pytest.mark.parametrize(
    "text",
    [
        *(f"Name|MTBF (h)|{header}|Price // {MINUTES}" for header in ("MTTR min", "MTTR (min)", "MTTR, min.")),
        f"Name|MTBF min|MTTR min|Price // {ALL_MINUTES}",
        "Name|MTBF (h)|MTTR (min)|Price|Max MTTR (min) // pump|25000|720|1200|900 // valve|80000|2880|300|3000",
        "Name|MTBF (h)|MTTR (min)|Price|Temp max // pump|25000|720|1200|90 // valve|80000|2880|300|30",
        "Name|MTBF (h)|MTTR min|MTTR typ (h)|Price // pump|25000|720|12|1200 // valve|80000|2880|48|300",
        *(f"{note} // {RATES} // {YEARLY}" for note in ("Annual failure rates", "Failure rates are annualised")),
        *(scaled(header, "-5", "-6") for header in ("Exponent", "x10^", "Power of ten", "Failure rate exponent")),
        scaled("Multiplier", "0.00001", "0.000001"),
        "Name|MTBF (h)|x10^|MTTR (h)|Price // pump|2.5|4|12|1200 // valve|80000|0|48|300",
        "Name|MTBF (h)|MTTR|Price|Description // pump|25000|0.5|1200|MTTR in days // valve|80000|48 h|300|gate valve",
        *(beside(header, "999", "70") for header in ("Cost per repair", "Cost of failure", "Cost (per outage)")),
        *(beside(header, "2", "3") for header in ("Weibull exponent", "Exponent of scale")),
        beside("Per", "1", "1"),
        beside("Lead time|Time unit", "6|weeks", "2|days"),
        "Name|MTBF|MTTR|Price|Legend // pump|25000|0.5|1200|MTBF in hours // valve|80000|2|300|MTTR in days",
        *(
            f"{headers} // {HOURS}"
            for headers in (
                "Model|MTBF @25°C (h)|MTTR (h)|List Price (USD)",
                "Product ID|MTBF (h) Telcordia SR-332|MTTR (h)|Price 2024",
                "Name|MTBF (hours, MIL-HDBK-217F)|MTTR (h)|Price (excl. 19% VAT)",
                "Name|Predicted MTBF (h)|Est. MTTR (h)|Net price EUR",
            )
        ),
        beside("List price|Predicted MTBF (h)", "1500|9", "400|9"),
        *(beside("Description", text) for text in ("Repair kit (1000 h)", "Relay, delay time in seconds")),
        *(beside("Notes", text) for text in ("installation time in minutes", "price per 2024 list", "price per 1")),
        *(
            f"{note} // {HEAD} // {HOURS}"
            for note in ("Annual report", "Prices multiplied by 1.19 for tax", "Budget: 50 k$", "Prices per piece")
        ),
        "Name|FIT|MTTR (h)|Price // pump|40000|12|1200 // valve|12500|48|300 // Multiply by 1e-9 for a rate",
    ],
)
def test_what_is_plain_is_read_without_a_warning(tmp_path, form, text):
    path = write(tmp_path, text, form)
    assert is_right(path)
    assert [warning for warning in system(path).warnings if "does not use this row" not in warning] == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((f"Name|{header}|MTTR (h)|Price // {HOURS}", "column B.*minimum") for header in ("MTBF min.", "MTTF min")),
        *(
            (f"Name|MTBF (h)|{headers} // {HOURS}", "column C.*minimum beside column D")
            for headers in ("MTTR min|MTTR max", "MTTR (min)|MTTR (max)", "Repair time min|Max. MTTR")
        ),
        (f"MTTR: min. values // Name|MTBF|MTTR|Price // {HOURS}", "column C.* in row 1, column A"),
        *(
            (f"{note} // {HEAD} // {HOURS}", "column B.* in row 1, column A")
            for note in ("MTBF (000s omitted)", "Multiply MTBF by 1000", "MTBF figures were divided by a thousand")
        ),
        *(
            (f"{note} // {HEAD} (€) // {HOURS}", "column D.* in row 1, column A")
            for note in ("Budget 2025 (k€)", "Prices in cents", "Prices in EUR per 100", "Prices are per pack of 10")
        ),
        ("Prices per 100 // Name|MTBF|Price|Currency // pump|9|5|EUR // valve|9|5|EUR", "column C.*row 1, column A"),
        *(
            (f"{note} // {RATES} // {YEARLY}", "column B.* in row 1, column A")
            for note in (
                *("Rates are annual", "Failure rates per million cycles", "Failure rates per demand"),
                *("Failure rates are to be multiplied by 1e-6", "Failure rates in ppm", "Annual failure rates in %"),
            )
        ),
        (f"{HEAD} // pump|9|1|1200 // Prices per 100 // valve|9|1|300", "row 3, column A.*changes"),
        *((beside(header, "100", "1"), 'row 2 .*"100" in column E') for header in ("Per", "Price per")),
        *((beside(header, "price per 100"), "row 2 .*column D.*column E") for header in ("Notes", "Description")),
        (beside("Description", "MTTR in days"), "row 2 .*column C.*column E.*disagrees"),
        (beside("Unit", "per 100", "each"), 'row 2 .*"per 100" in column E'),
        (beside("Notes", "", "All prices in k$"), "row 2 .*column D.* in row 3, column E"),
        ("Name|MTBF|Notes // pump|9| // valve|9|All times in days", "row 2 .*column B.* in row 3, column C"),
        ("Name|MTBF|Lead time|Time unit // pump|9|6|weeks // valve|9|2|days", "row 2 .*column B.*may or may not"),
        *((f"Name|MTBF|Price // pump|9|{price} // valve|9|3", "row 2 .*column C") for price in ("50¢", "($500)")),
        (scaled("x10^", "6", "6"), 'row 2 .*"6" in column C'),
        (f"{HEAD} (k$) // pump|25000|12|$1200 // valve|80000|48|0.3", "row 2 .*column D.*may or may not"),
        (f"Prices in k€ // {HEAD} // pump|25000|12|1.2 // valve|80000|48|300 €", "row 4 .*column D.*may or may not"),
        ("Name|MTBF (x1000) // pump|25000 h // valve|80", "row 2 .*column B.*may or may not"),
        ("Name|MTBF // pump|25000① // valve|80", "row 2 .*column B"),
    ],
)
def test_what_is_in_doubt_is_refused_with_its_cell(tmp_path, form, text, message):
    with pytest.raises(ModelError, match=rf"parts\.{form}.*{message}"):
        system(write(tmp_path, text, form))


@pytest.mark.parametrize(
    ("text", "units"),
    [
        (f"Name|MTBF min.|MTTR (h)|Price // {HOURS}", {"mtbf": "h"}),
        (f"{HEAD} (k$) // pump|25000|12|$1.2 // valve|80000|48|$0.3", {"cost": "k$"}),
        (f"Multiply MTBF by 1000 // {HEAD} // pump|25|12|1200 // valve|80|48|300", {"mtbf": "1000 h"}),
    ],
)
def test_the_model_settles_the_doubt(tmp_path, form, text, units):
    assert is_right(write(tmp_path, text, form), units=units)


def test_a_life_in_minutes_beside_repairs_in_hours_is_pointed_out(tmp_path, form):
    path = write(tmp_path, "Name|MTBF (min)|MTTR (h)|Price // pump|1500000|12|1200 // valve|4800000|48|300", form)
    assert is_right(path)
    assert 'column B "MTBF (min)" is read in minutes' in system(path).warnings[0]


@pytest.mark.parametrize("note", ["Start-up time in seconds", "installation time in minutes"])
def test_a_note_on_some_other_time_sets_no_unit(tmp_path, form, note):
    assert is_right(write(tmp_path, beside("Notes", note).replace(" (h)", ""), form))


@pytest.mark.parametrize(
    ("name", "code"), [("Swiss francs", "CHF"), ("pounds sterling", "GBP"), ("Canadian dollars", "CAD")]
)
def test_a_currency_may_have_a_name_of_two_words(tmp_path, form, name, code):
    with pytest.raises(ModelError, match=f"column D.* is in {code}, but"):
        system(write(tmp_path, f"Prices in {name} // {HEAD} // {HOURS}", form), {"valve": {"cost": "5 USD"}})


def test_neither_of_two_prices_is_chosen_for_the_user(tmp_path, form):
    made = system(write(tmp_path, "Name|MTBF (h)|List price|Net price // pump|9|5|4 // valve|9|5|4", form))
    assert made.document["components"]["pump"] == {"mtbf": 9}
    assert '"List price" is ignored' in made.warnings[0]


def test_the_cost_of_a_failure_is_a_price_only_if_the_model_says_so(tmp_path, form):
    path = write(tmp_path, f"Name|MTBF (h)|MTTR (h)|Cost per failure // {HOURS}", form)
    assert "cost" not in system(path).document["components"]["pump"]
    assert '"Cost per failure" is ignored' in system(path).warnings[0]
    assert is_right(path, columns={"cost": "Cost per failure"})
