"""Copy the README's figures from the pages that hold them. This measures nothing.

Run it after a page's tables have changed. A test fails while the README and a page disagree.
"""

import textwrap

from pages import ROOT, Table, fill
from smcc_training.scores.formatting import markdown_table

README = ROOT / "README.md"
RESULTS = ROOT / "docs/results.md"
LIVE_RESULTS = ROOT / "docs/live-results.md"
SPEED = ROOT / "docs/benchmarks.md"
LINE_LENGTH = 120


def blocks() -> dict[str, str]:
    """Return the text of each of the README's blocks."""
    findings = (_in_minutes(), _from_rewards(), _speed())
    return {"headline": _headline(), "findings": "\n".join(map(_bullet, findings)), "live": _live()}


def _headline() -> str:
    """Return some cells of the suite's summary, under headings that explain themselves."""
    summary = Table(RESULTS, "summary")
    methods = {"pretrained": "the shipped network", "search": "simulated annealing"}
    headings = {
        "waiting vs H13": "waiting, against the paper's choice (H13)",
        "waiting vs best rule": "waiting, against each problem's best heuristic",
        "excess vs best rule": "waiting plus extra travel, against each problem's best heuristic",
    }
    rows = [["method", *headings.values(), "time for a schedule"]]
    for policy, title in methods.items():
        cuts = [summary.cell(policy, column=column) for column in headings]
        milliseconds = summary.cell(policy, column="ms")
        rows.append([f"{title}, `{policy}`", *cuts, f"{milliseconds} ms"])
    return markdown_table(rows)


def _in_minutes() -> str:
    minutes = Table(RESULTS, "in minutes")
    network = minutes.cell("pretrained", column="vs best rule")
    search = minutes.cell("search", column="vs best rule")
    return (
        f"**Each problem counts the same in the table.** In total minutes, the network waits only {network} "
        f"than the best heuristics, and the search {search}. Most minutes come from three overloaded "
        "problems on which no method can save much."
    )


def _from_rewards() -> str:
    default = "`smcc train --detour-weight 0.2`"
    longer = "`configs/ppo-long.toml`, one seed"
    recipes = Table(RESULTS, "recipes")
    in_minutes = Table(RESULTS, "recipes in minutes")

    def cut(run: str) -> str:
        return without_interval(recipes.cell(run, column="waiting vs best rule"))

    def training(run: str) -> str:
        seconds = _number(recipes.cell(run, column="training s"))
        return f"{seconds / 60:.0f} minutes"

    def total(run: str) -> str:
        return in_minutes.cell(run, column="vs best rule")

    return (
        f"**From rewards alone,** {default} learns in {training(default)} to wait {cut(default)} than the "
        f"best heuristics, and one run of a longer recipe waits {cut(longer)} after {training(longer)}. "
        f"In total minutes, that is {total(default)} and {total(longer)}."
    )


def _speed() -> str:
    speed = Table(SPEED, "speed")

    def millions(row: str) -> str:
        thousands = _number(speed.cell(row, column="measured"))
        return f"{thousands / 1000:.1f} million"

    def beside_cartpole(row: str) -> str:
        return f"{_number(speed.cell(row, column='result')):.1f} times"

    single = "`make`"
    batch = "`make_vec`, 256"
    return (
        f"**On one core,** a single environment takes about {millions(single)} steps a second, which is "
        f"{beside_cartpole(single)} CartPole's rate. A batch of 256 takes about {millions(batch)}, which is "
        f"{beside_cartpole(batch)} the rate of CartPole's own batch, and about "
        f"{millions(f'{batch}, look-ahead')} with the extra columns that `smcc train` uses. All these rates, "
        "CartPole's too, vary up to twofold between runs on our machine."
    )


def _live() -> str:
    targets = Table(LIVE_RESULTS, "targets")
    learning = Table(LIVE_RESULTS, "learning")

    def cut(setting: str) -> str:
        return without_interval(targets.cell(setting, column="cost against the rule"))

    def breaks(setting: str) -> str:
        network, rule = targets.cell(setting, column="breaks a day").split(" / ")
        return f"{network} cast breaks a day against {rule}"

    def learned(run: str) -> str:
        saved = without_interval(learning.cell(run, column="cost against `tuned`"))
        return f"{saved} after {_number(learning.cell(run, column='training minutes')):.0f} minutes"

    suite = "S2, normal delays"
    baosteel = "`baosteel`, generated days"
    command = "`smcc train --env SMCC-Live-v2`"
    text = (
        f"On the suite's days, the shipped network costs {cut(suite)} than a rule that is tuned for them, "
        f"with {breaks(suite)}. In the plant `baosteel` it costs {cut(baosteel)}, with {breaks(baosteel)}. "
        "It was not trained on that plant, but the plant helped to choose its recipe. "
        f"On the small day plan below, it costs {cut('examples/day-plan.csv')} than a rule that is tuned for "
        "that very plan, and it loses to the rule when an outage overloads the plant. "
        f"From rewards alone, {command} costs {learned(command)} on one core, and a longer recipe "
        f"{learned('`configs/live-long.toml`')}. Both break more casts than the rule. "
        "[Live results](docs/live-results.md) has all figures."
    )
    return textwrap.fill(text, LINE_LENGTH, break_on_hyphens=False)


def without_interval(cell: str) -> str:
    """Return "27.2% less" for "27.2% less [22.6, 31.3]"."""
    return cell.partition(" [")[0]


def _number(cell: str) -> float:
    """Return 1885 for "1,885 k steps/s"."""
    return float(cell.split()[0].replace(",", ""))


def _bullet(text: str) -> str:
    return textwrap.fill(
        text, LINE_LENGTH, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
    )


def update_readme() -> None:
    """Rewrite the README's blocks."""
    fill(README, blocks())


if __name__ == "__main__":
    update_readme()
