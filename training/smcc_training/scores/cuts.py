"""A cut and its 95% interval.

Every interval is the figure plus or minus a multiple of its standard error. Student's t gives that multiple
for normal data. Minutes of waiting are skewed, so for a cut a bootstrap raises the multiple as far as the
sample asks. This is the symmetric bootstrap-t.

A *unit* is what is drawn independently: an instance, or a day of a lone instance.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
Sides = tuple[Values, Values]
"""The minutes of a policy and of its reference on one problem."""

CONFIDENCE = 0.95
RESAMPLES = 2000
RESAMPLED_UNITS = range(5, 301)
"""Fewer units have too few different resamples. With more, Student's t is right by itself."""
RARELY = 1 / 3
"""A policy that waits on less than this share of the units has not shown how long it can wait."""
ROUNDING = 1e-9
"""A standard error below this is taken for 0."""


class Cut(NamedTuple):
    """1 - a policy's mean / the reference's, averaged over problems, with a 95% interval.

    If `low` equals `high`, there is no interval, because the data have no spread to tell it from. If the
    reference is 0 so often that the cut could be anything, `low` is minus infinity.
    """

    value: float
    low: float
    high: float

    @classmethod
    def without_interval(cls, value: float) -> "Cut":
        """Return a figure whose error is not known."""
        return cls(value, value, value)


def over_instances(problems: Sequence[Sides]) -> Cut | None:
    """Return a policy's cut, with an interval that covers the draw of the units and the seeds of the runs.

    Args:
        problems: For each problem, the policy's and the reference's minutes, of the shape (runs, units).
            Both sides have the same units. A side has the same runs on every problem.

    Returns:
        The cut over the problems on which the reference is not 0, or `None` if there are none.
    """
    problems = [(ours, theirs) for ours, theirs in problems if theirs.any()]
    if not problems:
        return None
    by_unit = [(ours.mean(axis=0), theirs.mean(axis=0)) for ours, theirs in problems]
    value = float(np.mean([_unit_cuts(ours, theirs).mean() for ours, theirs in by_unit]))
    margins = [_margin_of_mean(ratios) for ratios in _ratios_by_run(problems)]

    counts = [len(ours) for ours, _ in by_unit]
    if min(counts) > 1:
        margins.append(_margin_of_units(by_unit, value))
    elif max(counts) > 1:  # An interval would pass over the problems that have one unit.
        return Cut.without_interval(value)
    return _around(value, math.hypot(*margins))


def over_differences(problems: Sequence[Sides]) -> Cut:
    """Return by how much a policy's mean lies above the reference's, averaged over the problems.

    The sides are as for `over_instances`. The interval is Welch's, and covers the seeds of the runs too. A
    problem with one unit leaves none.
    """
    differences = [ours.mean(axis=0) - theirs.mean(axis=0) for ours, theirs in problems]
    mean = float(np.mean([by_unit.mean() for by_unit in differences]))
    counts = np.array([len(by_unit) for by_unit in differences])
    if counts.min() < 2:
        return Cut.without_interval(mean)
    by_our_run = np.mean([ours.mean(axis=1) for ours, _ in problems], axis=0)
    by_their_run = np.mean([theirs.mean(axis=1) for _, theirs in problems], axis=0)
    margins = [_margin_of_mean(by_our_run), _margin_of_mean(by_their_run)]
    if any(np.ptp(by_unit) for by_unit in differences):
        variances = np.array([by_unit.var(ddof=1) for by_unit in differences]) / counts
        margins.append(_welch_multiple(variances, counts) * float(_standard_error(variances)))
    return _around(mean, math.hypot(*margins))


def over_seeds(values: Sequence[float]) -> Cut:
    """Return the interquartile mean, with an interval around it that holds Student's interval of the mean."""
    from scipy.stats import trim_mean

    seeds = np.array(values, float)
    middle = float(trim_mean(seeds, 0.25))
    if np.ptp(seeds) == 0:
        return Cut.without_interval(middle)
    return _around(middle, _margin_of_mean(seeds) + abs(middle - float(seeds.mean())))


def cut_in(figures: Mapping[str, float], name: str) -> Cut:
    """Return the cut of this name among a validation's figures, with its interval."""
    value = figures[name]
    return Cut(value, figures.get(f"{name}_low", value), figures.get(f"{name}_high", value))


def _around(value: float, margin: float) -> Cut:
    return Cut(value, value - margin, value + margin)


def _unit_cuts(ours: Values, theirs: Values) -> Values:
    """Return a figure for each unit, on the last axis. Their mean is the cut, and errs as the cut does."""
    their_mean = theirs.mean(axis=-1, keepdims=True)
    ratio = ours.mean(axis=-1, keepdims=True) / their_mean
    return 1 - ratio - (ours - ratio * theirs) / their_mean


def _cut_and_variance(ours: Values, theirs: Values) -> tuple[Values, Values]:
    """Return one problem's cut and the variance of that cut. The units are on the last axis."""
    count = ours.shape[-1]
    cuts = _unit_cuts(ours, theirs)
    variance = cuts.var(axis=-1, ddof=1) / count
    # Allow for one unit on which a policy that rarely waits is no better than the reference.
    waits_rarely = (ours > 0).mean(axis=-1) < RARELY
    differs = (ours != theirs).any(axis=-1)
    least_variance = np.where(waits_rarely & differs, 1 / count**2, 0)
    return cuts.mean(axis=-1), np.maximum(variance, least_variance)


def _margin_of_units(problems: Sequence[Sides], value: float) -> float:
    """Return how far the draw of the units may have moved the cut `value`."""
    counts = np.array([len(ours) for ours, _ in problems])
    variances = np.array([_cut_and_variance(ours, theirs)[1] for ours, theirs in problems])
    error = _standard_error(variances)
    if error < ROUNDING:
        return 0.0
    multiple = _welch_multiple(variances, counts)
    if int(counts.min()) in RESAMPLED_UNITS:
        multiple = max(multiple, _resampled_multiple(problems, value))
    return float(multiple * error)


def _resampled_multiple(problems: Sequence[Sides], value: float) -> float:
    """Return within how many of their own standard errors 95% of the resamples' cuts lie from `value`."""
    rng = np.random.default_rng(0)
    cuts = np.empty((len(problems), RESAMPLES))
    variances = np.empty_like(cuts)
    with np.errstate(divide="ignore", invalid="ignore"):
        for index, (ours, theirs) in enumerate(problems):
            picks = rng.integers(len(ours), size=(RESAMPLES, len(ours)))
            cuts[index], variances[index] = _cut_and_variance(ours[picks], theirs[picks])
        errors = _standard_error(variances)
        multiples = np.abs(cuts.mean(axis=0) - value) / errors
    multiples[np.isnan(errors)] = np.inf  # The reference is 0 throughout, so the cut has no limit.
    multiples[errors < ROUNDING] = 0  # These have no spread, and so say nothing of skew.
    return float(np.quantile(multiples, CONFIDENCE, method="higher"))


def _ratios_by_run(problems: Sequence[Sides]) -> Sides:
    """Return how the ratio of the two sides' means varies over our runs, and over theirs."""
    by_our_run = [ours.mean(axis=1) / theirs.mean() for ours, theirs in problems]
    # To first order, a reference's run moves the ratio by the share that it lies off their mean.
    by_their_run = [ours.mean() * theirs.mean(axis=1) / theirs.mean() ** 2 for ours, theirs in problems]
    return np.mean(by_our_run, axis=0), np.mean(by_their_run, axis=0)


def _margin_of_mean(values: Values) -> float:
    """Return half the width of Student's interval. It is 0 for a single value."""
    count = len(values)
    if count < 2:
        return 0.0
    return _student_multiple(count - 1) * float(values.std(ddof=1)) / math.sqrt(count)


def _standard_error(variances: Values) -> Values:
    """Return the standard error of a mean over problems, which are on the first axis."""
    return np.sqrt(variances.sum(axis=0)) / len(variances)


def _welch_multiple(variances: Values, counts: NDArray[np.int_]) -> float:
    """Return Student's t for a mean over problems, with the degrees of freedom of Welch and Satterthwaite."""
    return _student_multiple(variances.sum() ** 2 / (variances**2 / (counts - 1)).sum())


def _student_multiple(freedom: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2))
