"""The table that ends a sweep: each setting's final scores, summed up over its seeds."""

from collections.abc import Mapping, Sequence

from smcc_training.scores.cuts import cut_in, over_seeds
from smcc_training.scores.formatting import Rows, format_cut, format_mean

Figures = Mapping[str, float]
"""A run's final scores, such as `excess` and `excess_cut_vs_H13`."""
Prefixes = Mapping[str, str]
"""The measures that have a cut, each with the prefix of that cut's name."""

MEASURES_SHOWN = 2


def sweep_table(settings: Mapping[str, Sequence[Figures]], references: Mapping[str, Prefixes]) -> Rows:
    """Return interquartile means over the seeds, with 95% intervals for the cuts.

    Args:
        settings: For each setting, the figures of each seed.
        references: The rules of all environments. One gets a column if a setting was compared with it.
    """
    columns = [name for name in references if any(_compared(seeds, name) for seeds in settings.values())]
    rows = [["setting", "measure", "minutes", *(f"vs {name}" for name in columns)]]
    for setting, seeds in settings.items():
        prefixes = next(references[name] for name in columns if _compared(seeds, name))
        for measure, prefix in list(prefixes.items())[:MEASURES_SHOWN]:
            if any(measure not in figures for figures in seeds):  # Runs of release 1.0 have no excess.
                continue
            title = "" if prefix else setting  # The first measure has no prefix.
            minutes = over_seeds([figures[measure] for figures in seeds]).value
            cuts = [_cut_cell(seeds, f"{prefix}cut_vs_{name}") for name in columns]
            rows.append([title, measure, format_mean(minutes), *cuts])
    return rows


def _compared(seeds: Sequence[Figures], reference: str) -> bool:
    return f"cut_vs_{reference}" in seeds[0]


def _cut_cell(seeds: Sequence[Figures], name: str) -> str:
    if len(seeds) == 1 and name in seeds[0]:
        return format_cut(cut_in(seeds[0], name))
    cuts = [figures[name] for figures in seeds if name in figures]
    return format_cut(over_seeds(cuts) if cuts else None)
