"""What `simulate` returns."""

from dataclasses import dataclass

from smcc_training.scores.day_scores import DayScore, DayScores  # noqa: F401 (1.1's pickles find DayScore here.)
from smcc_training.scores.simulation_tables import as_text


@dataclass(frozen=True)
class Simulation(DayScores):
    """The scores of each pair `(plan, policy)` on the same days. `print` shows its tables.

    Attributes:
        scores: A named tuple for each pair and day, with the first columns of `simulation.csv`. A group
            has those of each of its runs.
        samples: The first day of a few instances as an `Outcome`, by the instance's name and the pair.
        delays: The name of the delays that days were drawn from, or `None` for a given scenario.
        env: The id of the environment. It is `None` in a pickle of release 1.2.
        against: The policy that the others are compared with: `tuned` if it took part, and else `reroute`.
        policies: The names of the policies. A group of runs is one of them.
        runs: For each group, the names under which its runs were scored.
        longest_waits: What `values` reads for the measure `longest_wait`.
        tunings: The rule that `tuned` found for each plan.
        clairvoyants: The policies that saw the future.
        risks: For drawn days of a single instance, each pair's casts, the most endangered first. Each has its
            `cast`, `caster`, `break_chance`, mean `lateness`, and the mean minutes that it `ends_late`.
        advice: For a day taken up in its middle, how the first pair goes on: on the given scenario, or else
            if nothing more goes wrong.
        validated: How many of each instance's days the independent validator checked, if not all.
        known: The breakdowns that happened on every drawn day, if a scenario was given with `days`.
        best_first: Whether the first policy was put first because it cost least.
    """

    def __str__(self) -> str:
        """Return what `smcc simulate` prints."""
        return as_text(self)
