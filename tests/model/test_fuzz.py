"""Whatever a reader is given, it gives a result or one of fastrel's own errors."""

import contextlib
import copy
import io
import json
import math
import random
import tomllib
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastrel import InputError, Model, load
from fastrel.model.conditions import parse_conditions
from fastrel.model.loading import system_of
from fastrel.model.quantities import kinds
from fastrel.model.quantities.parsing import parse_quantity
from fastrel.model.readers.catalog.cells import read_cell
from fastrel.model.readers.toml import parse_model, parse_value
from fastrel.model.validation import blocks, components
from fastrel.model.validation.resolve import resolve_document
from fastrel.results import strict_json

ROUNDS = 1500
EVERYTHING = """
name = "Everything"
system = "top"
mission_time = ["1 y", "2 y"]
while_down = "run"
[parameters]
n = [1, 2]
price = 10
kind = ["a", "b"]
[components]
a = { mtbf = "2 y", mttr = 4, cost = "$price", resources = { power = 3 } }
b = { life = { law = "weibull", scale = 900, shape = [1, 2] }, repair = { law = "uniform", low = 1, high = 3 } }
c = { like = "a", afr = "2%", shared = true, crew = "site", priority = 1 }
d = { availability = { from = 0.9, to = 0.99, points = 3, scale = "log" }, mttr = "1 d" }
e = { life = { law = "empirical", samples = [1, "2 d"] } }
[crews.site]
size = { from = 1, to = 3 }
cost = 5
[blocks]
group = { unit = "$kind", need = "$n", scheme = ["N+1", "2N"], standby = "warm", dormancy = 0.1, switch = 0.9 }
voted = { unit = "a", vote = 3, spares = 1, voter = "e", outputs = { count = 2, unit = "b" }, common_cause = 0.1 }
blend = { mix = ["a", "b"], units = [2, 3], counts = { a = [0, 1] }, crews = 1, crew_cost = 2 }
net = { links = [["s", "c"], ["c", "t", "d"]], junctions = ["s", "t"], terminals = ["s", "t"], link_unit = "a" }
top = { of = ["group", "voted", "blend", "net", "c"], need = 2 }
[loss]
per_hour = 5
production = { price = 3, throughput = 4, charge = "device" }
"""
SCALARS = [
    *(0, 1, 2, -1, 3, 10**6, 10**30, 10**400, 0.5, 1.0, -0.0, 1e-320, 1e308, math.inf, math.nan, True, False),
    *("", " ", "a", "b", "c", "top", "net", "s", "site", "$n", "$kind", "$price", "$", "$none", "1 y", "50%", "1e9999"),
    *("N+2", "warm", "cold", "weibull", "fixed", "normal", "log", "насос", "\0", "\ud800"),
]
KEYS = [*blocks.KEYS, *components.KEYS, "from", "to", "step", "points", "scale", "law", "mean", "sd", "samples", "a"]
CSV = (
    'Parts,,,\n# a "comment\nName,MTBF (h),AFR %,MTTR [min],Cost\n'
    'pump,"25,000",35.04,450,"$1,200.00"\nvalve,8e4,,2 h,300\n\nfan,,1.5,1:30:00,n/a\n'
)
PIECES = [
    *".,;:\"'\t\n\r#$%/^()[]{}=-+eE0 19\0",
    "sep=",
    "€",
    "⁶",
    "٣",
    "я",
    "FIT",
    "name",
    "mttr",
    "[[",
    "e999",
    "\r\n",
]


def odd_value(rng, depth=0):
    form = rng.random()
    if form < 0.65 or depth > 2:
        return rng.choice(SCALARS)
    if form < 0.85:
        return [odd_value(rng, depth + 1) for _ in range(rng.randrange(4))]
    if form < 0.92:
        return {key: rng.choice(SCALARS[:15]) for key in ("from", "to", rng.choice(["step", "points"]))}
    return {rng.choice(KEYS): odd_value(rng, depth + 1) for _ in range(rng.randrange(3))}


def slots(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from slots(value[key])


def mutate(document, rng):
    holder, key = rng.choice(list(slots(document)))
    form = rng.random()
    if form < 0.15 and key != "system":
        del holder[key]
    elif form < 0.35 and isinstance(holder, dict) and holder is not document:
        holder[rng.choice(KEYS)] = odd_value(rng)
    else:
        holder[key] = odd_value(rng)


def garble(text, rng):
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice(["", *PIECES]) + text[at + rng.choice([0, 0, 1, 1, 5]) :]
    return text


def count_accepted(attempt, rounds=ROUNDS):
    """Try each seed. An accepted model must come back the same from its own record."""
    accepted = 0
    for seed in range(rounds):
        try:
            system = attempt(random.Random(seed))
        except InputError as error:
            assert ": " in str(error) and len(str(error)) < 1500, seed
        else:
            again = resolve_document(json.loads(strict_json(system.document)))
            assert (again.size, list(again.items)) == (system.size, list(system.items)), seed
            accepted += 1
    return accepted


def test_mutated_models_are_read_or_refused():
    original = tomllib.loads(EVERYTHING)

    def attempt(rng):
        document = copy.deepcopy(original)
        for _ in range(rng.randint(1, 2)):
            mutate(document, rng)
        return system_of(Model(**document))

    assert 0.03 * ROUNDS < count_accepted(attempt) < 0.7 * ROUNDS


def test_garbled_model_files_are_read_or_refused():
    assert count_accepted(lambda rng: system_of(parse_model(garble(EVERYTHING, rng)))) > 0


def test_any_override_is_applied_or_refused():
    model = parse_model(EVERYTHING)
    owners = ["a", "b", "c", "d", "group", "voted", "blend", "net", "top", "b_life", "voted_outputs", "a_resources"]
    names = [f"{owner}_{key}" for owner in owners for key in KEYS] + ["n", "kind", "site_size", "loss_per_hour"] * 20
    names = [name for name in names if not name.endswith(tuple(KEYS[-10:])) or name.count("_") > 1]

    def attempt(rng):
        owner = rng.choice(owners)
        own = [name for name in names if name.startswith(owner)]
        chosen = [rng.choice(names), *rng.sample(own, rng.randrange(3))]
        return system_of(model, {name: odd_value(rng) for name in chosen})

    # A name that is not known costs a search for the nearest, so there are fewer rounds.
    assert count_accepted(attempt, ROUNDS // 3) > 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1251"])
def test_garbled_catalogues_are_read_or_refused(tmp_path, encoding):
    def attempt(rng):
        data = garble(CSV, rng).encode(encoding, "replace")
        (tmp_path / "parts.csv").write_bytes(data[: rng.randrange(len(data))] if rng.random() < 0.1 else data)
        top = {"top": {"series": ["pump", "valve"]}}
        return system_of(Model(system="top", blocks=top, catalog=tmp_path / "parts.csv"))

    assert count_accepted(attempt, ROUNDS // 3) > ROUNDS // 30


def test_any_settings_of_a_catalogue_are_used_or_refused(tmp_path):
    (tmp_path / "parts.csv").write_text(CSV, encoding="utf-8")
    original = {"path": str(tmp_path / "parts.csv"), "header": 3, "delimiter": ",", "decimal": ".", "join": "-"}
    original |= {"encoding": "utf-8", "sheet": "x", "units": {"mttr": "min"}}
    original |= {"columns": {"name": ["Name"], "mtbf": 2, "cost": False, "resources": {"power": "AFR %"}}}

    def attempt(rng):
        catalog = copy.deepcopy(original)
        mutate(catalog, rng)
        return system_of(Model(system="pump", catalog=catalog))

    assert count_accepted(attempt, ROUNDS // 3) > 0


def test_damaged_workbooks_are_read_or_refused(tmp_path):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["name", "mtbf"])
    book.active.append(["pump", 100])
    book.save(saved)

    def attempt(rng):
        data = bytearray(saved.getvalue())
        data[rng.randrange(len(data))] = rng.randrange(256)
        (tmp_path / "parts.xlsx").write_bytes(data)
        return system_of(Model(system="pump", catalog=tmp_path / "parts.xlsx"))

    assert count_accepted(attempt, ROUNDS // 30) < ROUNDS // 30


def test_random_bytes_are_no_model(tmp_path):
    for seed in range(100):
        rng = random.Random(seed)
        (tmp_path / "m.toml").write_bytes(rng.choice([b"", b"\xff\xfe", b"\xef\xbb\xbf"]) + rng.randbytes(seed))
        with pytest.raises(InputError, match=r"m\.toml"):
            load(tmp_path / "m.toml")


_WORDS = [*PIECES, "1", "0.5", "h", "y", "per", "1/", "<=", ">", "≥", "cost", "availability", "mttf", "nan", "inf"]
texts = st.text(max_size=30) | st.lists(st.sampled_from(_WORDS), max_size=8).map("".join)
any_kind = st.sampled_from([kind for kind in vars(kinds).values() if isinstance(kind, kinds.Kind)])


@settings(max_examples=300)
@given(texts | st.floats() | st.integers() | st.decimals() | st.none() | st.booleans(), any_kind)
def test_a_quantity_is_in_range_or_refused(value, kind):
    with contextlib.suppress(kinds.BadQuantity):
        assert kind.low <= float(parse_quantity(value, kind)) <= kind.high


@settings(max_examples=300)
@given(st.sampled_from(["", "cost<", "availability>=", "mttf=="]), texts)
def test_a_condition_has_ordered_bounds_or_is_refused(start, rest):
    with contextlib.suppress(InputError):
        (condition,) = parse_conditions([start + rest])
        assert condition.low <= condition.high


@given(texts)
def test_any_text_is_a_value_to_set(text):
    assert parse_value(text) is not None


@given(st.integers(0, 10**12), st.integers(0, 99), st.sampled_from([",.", ".,", " ,", "\xa0,", "'.", "\u202f,"]))
def test_an_amount_with_cents_reads_the_same_in_any_country(whole, cents, marks):
    cell = f"{whole:,}".replace(",", marks[0]) + f"{marks[1]}{cents:02}"
    assert set(read_cell(cell).numbers.values()) == {Decimal(f"{whole}.{cents:02}")}
