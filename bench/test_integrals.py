"""Questions about time on ten million designs, against the front of the same plant by its cheapest metric.

Both sides are whole processes. The target of 0.25 is that a question takes at most four times as long.
"""

import pytest

from bench.plants import plant
from bench.processes import FASTREL, peak_megabytes, run

OVER_THE_MISSION = ["mission_unavailability", "outages", "expected_loss"]
FIRST_FAILURE = ["unreliability", "mttf", "optimize"]

# With repair, the first failure of redundant blocks needs one chain for each of their designs, which does not factor.
QUESTIONS = {
    ("series", True): FIRST_FAILURE + OVER_THE_MISSION,
    ("series", False): ["mttf", "optimize", *OVER_THE_MISSION],
    ("halls", True): [*FIRST_FAILURE, "expected_loss"],
    ("nested", True): ["expected_loss"],
    ("nested", False): ["mttf", "expected_loss"],
    ("racks", False): ["mttf"],
    ("bridge", True): ["expected_loss"],
    ("copies", True): ["expected_loss"],
    ("copies", False): ["mttf", "expected_loss"],
}


def command(path, question):
    if question == "optimize":
        words = ["optimize", path, "--minimize", "cost", "--where", "mttf>=20000", "--metrics", "cost,mttf"]
    else:
        words = ["sweep", path, "--pareto", f"cost,{question}", "--metrics", f"cost,{question}"]
    return lambda: run(*FASTREL, *words, "--threads", 1, "--json", PYTHONDONTWRITEBYTECODE="")


@pytest.mark.parametrize(
    ("structure", "repaired", "question"), [(*case, each) for case, some in QUESTIONS.items() for each in some]
)
def test_a_question(race, tmp_path, structure, repaired, question):
    (path := tmp_path / "plant.toml").write_text(
        plant(structure, repaired, race.size(6, 6 if question == "optimize" else 2))
    )
    cheapest = "unavailability" if repaired else "unreliability"
    name = f"{'repaired ' * repaired}{structure}: front by {cheapest} / {question}"
    race.against(name, command(path, question), command(path, cheapest), target=0.25, rounds=4, warm=False)


def test_memory(race, tmp_path):
    (path := tmp_path / "plant.toml").write_text(plant("copies", sizes=race.size(6, 2)))
    code, peaks = f"import fastrel; fastrel.sweep('{path}', pareto='cost,expected_loss', threads=2, metrics='cost')", []
    race.repeat(lambda: peaks.append(peak_megabytes(code)), 1)
    race.budget("600 MB / peak of a front by expected loss", 600, peaks[0], f"{peaks[0]:.0f} MB on two threads")
