"""What `evaluate` returns."""

from dataclasses import dataclass

from smcc_training.scores.formatting import terminal_table
from smcc_training.scores.schedule_scores import Record, ScheduleScores, Score  # noqa: F401 (for old pickles)
from smcc_training.scores.schedule_tables import notes, tables


@dataclass(frozen=True)
class Evaluation(ScheduleScores):
    """What `evaluate` returns: the scores of policies and of all rules on the same instances.

    Printing it shows the tables of `smcc evaluate`. In every method, a policy may also be the name of a rule
    or `"best rule"`, and a measure is `"waiting"` or `"excess"`.

    Attributes:
        policies: The names of the policies that were asked for.
        scores: A `Score` for each instance and each policy, run or rule.
        samples: The schedules of a few instances, by instance and then by policy.
        runs: For a policy with several seeds, the names under which its runs are scored. The policy's
            figures are the means over these runs.
    """

    def __str__(self) -> str:
        """Return the tables that `smcc evaluate` prints."""
        return "\n\n".join([*map(terminal_table, tables(self)), "\n".join(notes(self))])
