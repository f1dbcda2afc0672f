"""One choice by simulation, from the first designs that are tried to the winner's fresh estimates.

A local search finds a good leader with few trajectories. Every design that its bounds do not rule out is then listed,
and all are raced. Where they are too many to list, the search goes on alone, and proves nothing of the rest.
"""

import logging
import time
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...display.numbers import number as printed
from ...errors import InfeasibleError, RunError
from ...runs.job import RunOptions
from ..goal import OutOfTime
from ..search import quick_guess, why_infeasible
from .candidates import LISTABLE, MOST_LISTED, Candidates
from .comparison import FIRST, Comparison
from .question import Question
from .race import Race, Standing
from .sampling import Experiment, Replications, Simulators

MOST_EFFORT = 1e10
"""Without a time limit, the race stops after so many events, or a tenth of that once it plainly cannot end within them.

The fresh estimates may take a quarter as many, or after a race that was stopped, a quarter of what that took.
"""

_FOR_THE_RACE = 0.8  # of a time limit
_SEARCH_DEPTH = 1024  # trajectories of the leader, with which the local search ends
_SEARCHED = 1e4  # designs, among which a local search alone shares its risk
_FEWEST_FRESH, _BRIEF = 10_000, 5e6  # trajectories, and events
_RACE_SEED = 2**53  # added to the user's seed, which is below it
_NOTICE = 5.0  # seconds

_log = logging.getLogger("fastrel")


class Decision:
    """Making one runs it. The `winner` has a `fresh` sample, and the race was `finished` or cut short."""

    def __init__(self, question: Question, run: RunOptions) -> None:
        self.question, self._run, self.clock = question, run, question.goal.clock
        system, score, known = question.evaluator.system, question.score, question.known
        self.candidates = Candidates(question.evaluator, score, known, question.by_formula)
        simulators = Simulators(system, question.simulated, question.rare)
        self.raced = Experiment(simulators, question.seed + _RACE_SEED, run)
        self.fresh = Experiment(simulators, question.seed, run)
        comparison = Comparison(
            score, known, question.by_simulation, system.size if system.size <= LISTABLE else _SEARCHED
        )
        self.race = Race(comparison, self.raced.samples, question.tolerance)
        self.finished, self._quiet = False, replace(run, progress=lambda *_: self._tick())
        self._listed = -np.inf  # every design whose score may be below this has been entered
        self._explored: set[tuple[int, bool]] = set()
        self._notice_due = time.monotonic() + _NOTICE
        self._find_winner()
        self._estimate_afresh()

    def _find_winner(self) -> None:
        with self.clock.stoppable():
            self._decide()
        self.interrupted = isinstance(self.clock.stopped, KeyboardInterrupt)
        if not self.raced.samples:
            raise (
                KeyboardInterrupt
                if self.interrupted
                else RunError("the time ran out before any design was tried. Give it more time.")
            )
        for number in self.raced.samples:  # Ctrl-C may have come between a sample and its entry
            if self.race.entries["size"][self.race.places[number]] != self.raced.size(number):
                self.race.update(number)
        self.standing = self.race.standing(None if self.finished else self._safe_choice())
        if not self.race.seems_feasible(self.standing.leader):
            raise KeyboardInterrupt if self.interrupted else self._nothing_found()
        self.winner = self.race.numbers[self.standing.leader]

    def _safe_choice(self) -> int | None:
        """A stopped race's leader may be lucky. Ever worse designs get a brief run, until one is not."""
        hopefuls = [self.race.numbers[place] for place in self.race.hopefuls().tolist()]
        for number in [
            hopefuls[min(2**step, len(hopefuls)) - 1] for step in range(len(hopefuls).bit_length() + bool(hopefuls))
        ]:
            if self.race.safest()[1]:
                break
            self.raced.extend({number: _brief(self.raced.samples[number])}, lambda *_: None, self.race.update)
        return self.race.safest()[0]

    @property
    def covered(self) -> bool:
        return self._gap_of_unlisted(self.standing) <= self.question.tolerance

    @property
    def gap(self) -> float:
        """The share of the objective that might still be gained. It is 1 where there is no bound."""
        return min(max(float(self.standing.gaps.max()), self._gap_of_unlisted(self.standing)), 1.0)

    def _gap_of_unlisted(self, standing: Standing) -> float:
        if self._listed == np.inf or not self.race.seems_feasible(standing.leader):
            return 0.0 if self._listed == np.inf else np.inf
        return float(self.race.shares(np.array(standing.scores.high - self._listed), standing.scores))

    def _decide(self) -> None:
        race, candidates, may_list = self.race, self.candidates, True
        guess = quick_guess(self.question.goal, self._quiet) if candidates.system.size > MOST_LISTED else []
        if not (
            self._enter([*guess, *candidates.starts()]) or self._enter(candidates.cheapest(self._quiet, self.clock))
        ):
            self.clock.tick(np.inf)
            raise why_infeasible(self.question.evaluator, self.question.by_formula, self._quiet)
        for first in (race.numbers[:1], race.numbers[1:]):  # nothing stops the search until one design has a sample
            self._extend(dict.fromkeys(first, FIRST))
        while True:
            standing = race.standing()
            leader, searching = race.numbers[standing.leader], self._gap_of_unlisted(standing) > 0
            if race.may_be_lucky(standing) and race.can_go_on(standing):  # its neighbours and rivals can wait
                self._extend({leader: 2 * self.raced.size(leader)}, standing)
                continue
            if searching and self._explore([leader], swaps=False):
                continue
            decided = race.is_decided(standing)
            if not decided and (sizes := race.challenges(standing)):
                self._extend(sizes, standing)
                continue
            ended = decided or not race.can_go_on(standing)
            if searching and (ended or self.raced.size(leader) >= _SEARCH_DEPTH):
                if self._explore([leader], swaps=True) or self._explore(race.near_misses(standing), swaps=False):
                    continue
                # A listing that failed is tried again only at the end, when the leader's bound is tightest.
                if (may_list or ended) and (may_list := self._list(standing)):
                    continue
            if ended:
                self.finished = decided or bool(race.entries["refuted"].all())
                return
            self._extend({leader: 2 * self.raced.size(leader)}, standing)

    def _enter(self, numbers: Iterable[int]) -> bool:
        """Whether any of these designs is new, and is let into the race."""
        kept, floors = self.candidates.admitted(number for number in numbers if number not in self.race.places)
        if kept:
            self.race.enter(kept, floors)
        return bool(kept)

    def _explore(self, centres: Iterable[int], swaps: bool) -> bool:
        new = [centre for centre in centres if (centre, swaps) not in self._explored]
        self._explored.update((centre, swaps) for centre in new)
        return self._enter(number for centre in new for number in self.candidates.neighbours(centre, swaps))

    def _list(self, standing: Standing) -> bool:
        """Enter every design that might beat the leader, and say whether they were few enough."""
        bounded = self.candidates.bounding is not None and self.race.seems_feasible(standing.leader)
        most = standing.scores.high if bounded else np.inf
        if (numbers := self.candidates.listed(most, self._quiet)) is None:
            return False
        self._enter(numbers)
        self._listed = most
        return True

    def _extend(self, sizes: dict[int, int], standing: Standing | None = None) -> None:
        raced, guess, cap = self.raced, _FEWEST_FRESH, MOST_EFFORT
        if standing:
            leading = raced.samples[self.race.numbers[standing.leader]]
            guess, cap = max(2 * leading.size, guess), self._cap(leading, cap)
            self._give_notice(standing)

        def progress(done: int, work: int) -> None:
            if self._run.progress:
                self._run.progress(done, work + guess)
            self._tick()

        def added(number: int) -> None:
            self.race.update(number)
            if raced.spent > cap:
                raise OutOfTime

        raced.extend(sizes, progress, added)

    def _tick(self) -> None:
        if self.raced.samples:
            self.clock.tick(_FOR_THE_RACE)

    def _cap(self, sample: Replications, most: float) -> float:
        """The most effort to spend, given the leader's sample. No interval narrows faster than as 1 / n."""
        spent = sample.size * sample.effort
        hopeless = spent > most / 100 and spent * self.question.excess(sample) > most
        return np.inf if self.clock.limited else most / 10 if hopeless else most

    def _give_notice(self, standing: Standing) -> None:
        if time.monotonic() > self._notice_due:
            self._notice_due, left = time.monotonic() + _NOTICE, np.count_nonzero(standing.gaps) + 1
            best = f"{self.question.score.metric.name} is {printed(abs(standing.scores.value), 4)}"
            _log.info("%s", f"Still in contention: {left:,} of {len(standing.gaps):,} designs. The leader's {best}.")

    def _estimate_afresh(self) -> None:
        """Simulate the winner on trajectories that had no part in choosing it."""
        fresh, winner, sample, question = self.fresh, self.winner, self.raced.samples[self.winner], self.question
        brief = _brief(sample)
        most = (MOST_EFFORT if self.finished else self.raced.spent) / 4

        def stop_if(spent: bool) -> None:
            if fresh.size(winner) >= brief and (spent or self.interrupted or self.clock.has_run()):
                raise OutOfTime

        def progress(done: int, work: int) -> None:
            if self._run.progress:
                self._run.progress(self.raced.trajectories + done, self.raced.trajectories + work)
            stop_if(False)

        size = max(sample.size if question.known else question.size_needed(sample), brief)
        while size > fresh.size(winner):
            try:
                fresh.extend(
                    {winner: size}, progress, lambda _: stop_if(fresh.spent > self._cap(fresh.samples[winner], most))
                )
            except OutOfTime:
                return
            except KeyboardInterrupt:
                if self.interrupted:
                    raise
                self.interrupted = True
            if winner in fresh.samples and not question.known:
                size = question.size_needed(fresh.samples[winner])

    def _nothing_found(self) -> Exception:
        question, race = self.question, self.race
        sample = self.raced.samples[nearest := race.numbers[self.standing.leader]]
        metrics = [metric for each in question.by_simulation for metric in (each.metric, each.tested)]
        values = {metric.name: sample.estimator.estimate(metric, sample.moments).value for metric in metrics}
        system = question.evaluator.system
        design = ", ".join(f"{name} = {value}" for name, value in system.describe(system.design(nearest)).items())
        found = " and ".join(f"{name} {value:.4g}" for name, value in values.items())
        line = f"The nearest in {sample.size:,} trajectories has {found}{design and ', with '}{design}."
        if self.finished and self._listed == np.inf:
            advice = "Relax a condition, or widen the axes."
            return InfeasibleError("\n  ".join(["no design meets the conditions in simulation.", line, advice]), values)
        advice = (
            "Give it a longer --time-limit."
            if self.clock.stopped
            else "Fix some axes with --set, or relax a condition."
        )
        return RunError(
            f"the search found no design that meets the conditions, though there may be one. {line} {advice}"
        )


def _brief(sample: Replications) -> int:
    """The trajectories of a design that are run even when the time is up."""
    return int(min(_BRIEF / sample.effort + 2, _FEWEST_FRESH))
