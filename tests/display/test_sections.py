from fastrel import sweep
from fastrel.display.sections import sections_of, table_section
from tests.models import model


def pumps(**keys):
    return model({"a": {"mtbf": 1000, "mttr": 5} | keys}, {"g": {"unit": "a", "spares": [0, 1]}})


def test_a_resource_is_not_taken_for_the_end_of_an_interval():
    (section,) = sections_of(sweep(pumps(resources={"voltage_low": 2}), metrics="voltage_low").to_dict())
    assert section.notes[-1] == "Exact: voltage_low."


def test_the_long_run_is_shown_once_and_with_its_tier():
    table = sweep(pumps(), metrics="availability,unavailability,downtime_per_year").table
    section = table_section(table, 2, front=False)
    assert list(section.headers) == ["downtime_per_year", "Tier", "g_spares"]
    assert [row[1] for row in section.rows] == ["–", "IV"]
