"""Whether a model is scored on values that the statistics of its `VecNormalize` never saw.

`VecNormalize` divides each value by its spread in training. Where there was no spread, the least change
becomes a huge input, and the score says more about that than about the model.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from stable_baselines3.common.running_mean_std import RunningMeanStd
from stable_baselines3.common.vec_env import VecNormalize

from smcc_agents.sb3.forensics import Observations
from smcc_env.primitives import Array
from smcc_env.versions import CONDITION_COLUMNS

RECIPE = "The observation is scaled already, so train with VecNormalize(env, norm_obs=False)"

PRIOR_COUNT = 1e-4
"""The statistics begin as if they had seen so many observations, with mean 0 and variance 1."""
ROUNDING = 1e-4
"""The share by which a mean may be off, since it is summed in single precision."""
USUAL_SPREADS = 2.5
"""A condition that varied counts as seen within so many standard deviations of its mean."""
MOST_SHIFT = 3
"""A score is probably wrong if an input of the network that never varied moves by more than this."""
MOST_SHIFT_IF_VARIED = 10
"""The same for an input that varied. At most one observation in a hundred can lie so far out."""
LEAST_COUNT = 1000
"""Of fewer observations, it says little that a value never varied."""


class UnseenConditions(NamedTuple):
    """The names of the conditions that the statistics saw rarely or never."""

    doubtful: list[str]
    blown_up: list[str]
    """Those of them that the statistics turn into inputs far beyond all that the network knows."""


def unseen_conditions(
    statistics: VecNormalize, observation: Array, columns: Sequence[str]
) -> UnseenConditions:
    """Hold the conditions that a live observation shows against those of training."""
    unseen = UnseenConditions([], [])
    moments = statistics.obs_rms
    if not isinstance(moments, RunningMeanStd) or not moments.mean.any():
        return unseen
    shown = _by_column(observation, columns)
    if not shown["eligible"].any():  # A day that is resumed after its last decision shows nothing.
        return unseen
    means = _by_column(moments.mean, columns)
    variances = _by_column(moments.var, columns)
    legal_now = shown["eligible"].argmax()
    mostly_legal = means["eligible"].argmax()
    for name in columns:
        if name not in CONDITION_COLUMNS:
            continue
        mean, spread = _in_legal_rows(means[name], variances[name], means["eligible"], moments.count)
        distance = abs(shown[name][legal_now] - mean)
        if distance <= USUAL_SPREADS * spread + ROUNDING * abs(mean):
            continue
        unseen.doubtful.append(name)
        shift = distance / np.sqrt(variances[name][mostly_legal] + statistics.epsilon)
        if shift > (MOST_SHIFT_IF_VARIED if spread else MOST_SHIFT):
            unseen.blown_up.append(name)
    return unseen


def _by_column(values: Array, columns: Sequence[str]) -> dict[str, Array]:
    """Return each column, with an item for each action."""
    return dict(zip(columns, values.reshape(-1, len(columns)).T, strict=True))


def _in_legal_rows(means: Array, variances: Array, legal_shares: Array, count: float) -> tuple[float, float]:
    """Return the mean and the standard deviation of a column, in the rows of legal actions alone.

    The rows of masked actions and of idle twins are 0, so they make a constant condition seem to vary. But
    they add nothing to its sum or to the sum of its squares, and the column `eligible` counts the others.
    """
    mean_squares = variances + means**2 - PRIOR_COUNT / count
    mean = means.sum() / legal_shares.sum()
    variance = mean_squares.sum() / legal_shares.sum() - mean**2
    is_constant = variance <= ROUNDING * mean**2 + 1e-12
    return mean, 0.0 if is_constant else np.sqrt(variance)


def blown_up_values(statistics: VecNormalize, observation: Observations, columns: Sequence[str]) -> list[str]:
    """Return the columns, or the arrays of a graph, in which a value that never varied has now moved far."""
    moments = statistics.obs_rms
    if isinstance(moments, RunningMeanStd) and not isinstance(observation, Mapping):
        by_column = _blown_up(observation, moments, statistics.epsilon).reshape(-1, len(columns)).any(axis=0)
        return [columns[index] for index in np.flatnonzero(by_column)]
    assert isinstance(moments, Mapping) and isinstance(observation, Mapping)
    return [name for name in moments if _blown_up(observation[name], moments[name], statistics.epsilon).any()]


def _blown_up(values: Array, moments: RunningMeanStd, epsilon: float) -> Array:
    if moments.count < LEAST_COUNT:
        return np.zeros(values.shape, bool)
    from_prior = (1 + moments.mean**2) * PRIOR_COUNT / moments.count
    never_varied = moments.var <= 2 * from_prior + (ROUNDING * moments.mean) ** 2
    return never_varied & (np.abs(values - moments.mean) > MOST_SHIFT * np.sqrt(moments.var + epsilon))
