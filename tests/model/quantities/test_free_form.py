"""Quantities and words as people type them, in a model, a setting or a condition."""

import subprocess
import sys

import pytest

from fastrel import InputError, ModelError, evaluate, sweep
from fastrel.model.loading import system_of
from fastrel.model.quantities import kinds
from fastrel.model.quantities.parsing import parse_quantity
from fastrel.model.readers.toml import parse_value
from tests.models import close, model, system

READ = {
    "DURATION": {
        1.2e6: [
            *("1.2M hours", "1.2 million hours", "1.2Mh", "1.2m hrs", "1,2 Mio. Stunden", "1.2 млн ч", "1200k"),
            *("1,200,000 h", "1,200,000", "1 200 000 h", "1'200'000 h", "1.200.000 h", "1.2×10⁶ h", "1.2 x 10^6"),
            *("1200 kh", "1.200M hours"),
        ],
        1e6: ["10^6 h", "10⁶ h"],
        25000: ["25,000 h", "25,000 hours", "25k h", "25 thousand hours"],
        4.5: [
            *("4h30", "4 h 30", "4h30m", "4h 30min", "4 hours and 30 minutes", "4:30", "04:30:00", "4:30 h", "4,5 h"),
            *("4.5 hrs.", "4 ч 30 мин", "4H30", "4,5"),
        ],
        36: ["1d12h", "1 day, 12 hours", "1,5 Tage"],
        2.5 / 60: ["2min30", "2m30s"],
        13140: ["1y 6mo"],
        1.125: ["1.125 h"],
        1.2: ["1.200", "1.200 h"],
        10512: ["1.200 y"],
    },
    "YEARLY_TIME": {0.5: ["30 min/y", "30 minutes per year"]},
    "RATE": {
        3e-6: ["3 per million hours", "3/10^6 h", "3 failures per 1e6 h", "3×10⁻⁶ /h", "3e-6 h^-1", "3,000 FIT"],
        4e-5: ["1/25000", "1/25,000 h", "1 per 25000 hours", "40k FIT"],
        1 / 43800: ["1 per 5 years", "1 failure in 5 y", "0,2 /y", "20 per 100 years", "0.2 failures per year"],
    },
    "YEARLY_RATE": {0.2: ["1 per 5 years", "20 percent", "1/5", "20 % p.a."], 0.014: ["1,4%"], 2e-4: ["1/5k"]},
    "PROBABILITY": {0.99999: ["99,999%", "99.999 percent", "0,99999"], 1e-4: ["1 in 10,000", "1/10000", "100 ppm"]},
    "AMOUNT": {
        1200: [
            *("$1,200", "$ 1200", "$1.2k", "1.2k", "1,200 USD", "USD 1,200", "€1,200", "1 200 €", "1.200,00 €"),
            *("£1,200.00", "1,2 k€", "US$1,200", "$1,200 USD", "1200 руб.", "1200,- €"),
        ],
        1234: ["$1,234", "€1,234", "1,234 USD"],
        2.5e6: ["$2.5M", "$2.5m", "2.5M", "2,5 M€", "2.5 million dollars", "₹25,00,000", "$2.500M"],
    },
    "HOURLY_AMOUNT": {500: ["$500", "$500/h", "500 € per hour", "$12,000/day", "12k/d"]},
}


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [(kind, text, value) for kind, values in READ.items() for value, texts in values.items() for text in texts],
)
def test_a_typed_quantity_has_its_plain_meaning(kind, text, value):
    assert float(parse_quantity(text, getattr(kinds, kind))) == close(value)


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("AMOUNT", "1,200", "could be 1.2 or 1200"),
        ("AMOUNT", "€1.200", "could be 1.2 or 1200"),
        ("AMOUNT", "1,789 €", "could be 1.789 or 1789"),
        ("AMOUNT", "1,250M", "could be 1.25 or 1250"),
        ("DURATION", "1,125 h", "could be 1.125 or 1125"),
        ("DURATION", "25.000 Stunden", "could be 25 or 25000"),
        ("PROBABILITY", "1 in 10.000", "could be 10 or 10000"),
        *(("AMOUNT", text, "Write") for text in ("50¢", "($500)")),
        ("YEARLY_RATE", "1,250%", "could be 1.25 or 1250"),
        ("DURATION", "5m", '"5 min", "5 mo" or "5M h"'),
        ("DURATION", "6M", '"6 min", "6 mo" or "6M h"'),
        ("AMOUNT", "5m", '"5M" for millions'),
        *(("AMOUNT", text, "Write") for text in (",200", "5 mm", "5 kW", "$5 EUR", "$5/h", "-$5", "$-5", "$5T", "k5")),
        *(("DURATION", text, "Write|Did") for text in ("5 mh", "4h5", "4h75", "1d12", "1y6m", "30min 4h", "1.5h30")),
        *(("DURATION", text, "Write|Did") for text in ("$5", "4:30 min", "1½ h", "24/7", "4-8 h", "4 8", "5 each")),
        *(("RATE", text, "Write|Did") for text in ("1/0", "5 x10^6/h/y", "3 h", "1 per 5 cycles")),
        ("COUNT", "$2", "not a number"),
    ],
)
def test_text_with_two_meanings_or_none_is_refused(kind, text, message):
    with pytest.raises(kinds.BadQuantity, match=message):
        parse_quantity(text, getattr(kinds, kind))


def group(**keys):
    part = {"mtbf": "1.2M hours", "mttr": "4h30", "cost": "$1,200"}
    return model({"a": part}, {"top": {"unit": "a", "need": 2, **keys}})


def test_a_typed_model_equals_the_plain_one():
    plain = model({"a": {"mtbf": 1.2e6, "mttr": 4.5, "cost": 1200}}, {"top": {"unit": "a", "need": 2, "spares": 1}})
    assert evaluate(group(scheme="n + 1", standby="Hot")).metrics == evaluate(plain).metrics


def test_schemes_are_listed_in_their_usual_spelling():
    typed = ["n", "n + 1", "N + n", "2n", "2 x (n + 1)", " 2 ( N+2 ) "]
    assert group(scheme=typed).axes == {"top_scheme": ["N", "N+1", "N+N", "2N", "2(N+1)", "2(N+2)"]}


@pytest.mark.parametrize(("scheme", "message"), [("n + 1 2", "no scheme"), (["N+1", "n + 1"], "listed twice")])
def test_a_scheme_is_not_made_up_from_its_pieces(scheme, message):
    with pytest.raises(ModelError, match=message):
        group(scheme=scheme)


def test_a_parameter_keeps_a_name_that_looks_like_money():
    made = model({"a": {"mtbf": 9, "cost": "$1"}}, parameters={"1": "$70"})
    assert evaluate(made).metrics["cost"] == 70


def test_money_may_be_an_axis_a_setting_and_a_bound():
    made = model({"a": {"mtbf": 9, "cost": {"from": "$1k", "to": "$3,000", "step": "$1,000"}}})
    assert made.axes == {"a_cost": [1000, 2000, 3000]}
    assert evaluate(made, set={"a_cost": parse_value("$1,200")}).design == {"a_cost": 1200}
    assert sweep(made, where="cost<=$2,000").table["a_cost"].to_pylist() == [1000, 2000]


@pytest.mark.parametrize(("first", "second"), [("$5", "€5"), ("5 SEK", "5 NOK"), ("$5", "C$5"), ("5 JPY", "5 CNY")])
def test_a_model_has_one_currency(first, second):
    with pytest.raises(ModelError, match=r"loss.per_outage: .* but model: components.a.cost is in"):
        model({"a": {"mtbf": 9, "cost": first}}, loss={"per_outage": second})
    with pytest.raises(ModelError, match="one currency"):
        system_of(model({"a": {"mtbf": 9, "cost": first}}), {"loss_per_hour": second})


def test_a_sign_and_its_code_are_one_currency():
    made = model({"a": {"mtbf": 9, "cost": ["$5", "6 USD", 7]}})
    assert made.axes == {"a_cost": [5, 6, 7]}


@pytest.mark.parametrize("value", ["4,8", "100,200,300", "100,200,300 h"])
def test_a_setting_with_commas_is_not_taken_for_one_number(value):
    with pytest.raises(InputError, match="one number or several"):
        system_of(group(), {"a_mttr": parse_value(value)})


def test_a_plain_model_does_not_load_the_freer_forms():
    code = (
        "import sys; from fastrel import Model; Model(system='a', components={'a': {'mtbf': '2 y', 'cost': 5}});"
        "print(*(name for name in sys.modules if name.startswith('fastrel.model.') and sys.modules[name].__spec__))"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "quantities" in loaded and not any(
        name in loaded for name in ("free_form", "unit_names", "currenc", "catalog")
    )


@pytest.mark.parametrize(("key", "text"), [("mtbf", "25.000 h"), ("failure_rate", "1.000 FIT")])
def test_a_point_that_may_part_thousands_is_pointed_out(key, text):
    (warning,) = system({"a": {key: text, "mttr": "1.125 h"}}).warnings
    assert f'"{text}" is read as a decimal point' in warning
