"""A cut and its 95% interval.

Evaluations resample instances, simulations use Welch's interval, and sweeps resample seeds. Each method is
behind figures that a release has published, and none gives the digits of another.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

RESAMPLES = 2000
Values = NDArray[np.float64]


class Cut(NamedTuple):
    """1 - a policy's mean / the reference's, averaged over problems, with a 95% interval."""

    value: float
    low: float
    high: float


def over_instances(pairs: Sequence[tuple[Values, Values]]) -> Cut:
    """Return the cut for each problem's (runs, instances) of a policy and of its reference.

    Instances are resampled within each problem, the same ones for both sides. Seeds are too few for that: a
    bootstrap of three gives an interval that is far too narrow. So their error is drawn from Student's t.
    """
    rng = np.random.default_rng(0)
    ratios = np.mean([_resampled(ours.mean(0), theirs.mean(0), rng) for ours, theirs in pairs], axis=0)
    by_our_run = np.mean([ours.mean(1) / theirs.mean() for ours, theirs in pairs], axis=0)
    # To first order, a reference's run moves the ratio by the share that it lies off their mean.
    by_their_run = np.mean(
        [ours.mean() * theirs.mean(1) / theirs.mean() ** 2 for ours, theirs in pairs], axis=0
    )
    for by_run in (by_our_run, by_their_run):
        if (count := len(by_run)) > 1:
            ratios += rng.standard_t(count - 1, RESAMPLES) * by_run.std(ddof=1) / np.sqrt(count)
    low, high = np.quantile(1 - ratios.clip(min=0), [0.025, 0.975])
    return Cut(float(1 - by_our_run.mean()), float(low), float(high))


def _resampled(ours: Values, theirs: Values, rng: np.random.Generator) -> Values:
    """Return the ratio of means in each resample. One in which the reference has 0 is drawn again."""
    ratios = np.empty(0)
    while len(ratios) < RESAMPLES:
        picks = rng.integers(len(ours), size=(RESAMPLES, len(ours)))
        above, below = ours[picks].sum(axis=1), theirs[picks].sum(axis=1)
        ratios = np.concatenate([ratios, above[below > 0] / below[below > 0]])
    return ratios[:RESAMPLES]


def welch(parts: Sequence[Values]) -> Cut:
    """Return the mean of the parts' means, with Welch's interval. A part of one unit leaves no interval."""
    from scipy.special import stdtrit

    mean = float(np.mean([part.mean() for part in parts]))
    counts = np.array([len(part) for part in parts])
    if counts.min() < 2 or not any(np.ptp(part) for part in parts):
        return Cut(mean, mean, mean)
    variances = np.array([part.var(ddof=1) for part in parts]) / counts
    freedom = variances.sum() ** 2 / (variances**2 / (counts - 1)).sum()
    half = float(stdtrit(freedom, 0.975) * np.sqrt(variances.sum()) / len(parts))
    return Cut(mean, mean - half, mean + half)


def over_seeds(values: Sequence[float]) -> Cut:
    """Return the interquartile mean, with a bootstrap's interval."""
    from scipy import stats

    def middle(each: Any, axis: int = -1) -> Any:
        return stats.trim_mean(each, 0.25, axis=axis)

    low = high = mean = float(middle(values))
    if len(values) > 1:
        sample = stats.bootstrap([values], middle, method="percentile", rng=np.random.default_rng(0))
        low, high = sample.confidence_interval
    return Cut(mean, low, high)
