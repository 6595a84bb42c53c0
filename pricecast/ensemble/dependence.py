"""How the errors of a day's intervals go together, as a Gaussian copula."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats

PATHS = 2000
# Until errors have been seen, a part lasts all day and the rest fades within hours.
PRIOR_DAYS = 10
LASTING_SHARE = 0.25
FADING_HOURS = 5


def correlation_of(errors: Floats) -> Floats:
    """(slots, slots), from the ranks of past errors (days, slots) that may be NaN."""
    errors = errors[~np.isnan(errors).any(1)]
    days, slots = errors.shape
    scores = ndtri((errors.argsort(0, kind="stable").argsort(0) + 0.5) / max(days, 1))
    hours = np.arange(slots) * 24 / slots
    fading = np.exp(-np.abs(hours[:, None] - hours) / FADING_HOURS)
    moments = scores.T @ scores + PRIOR_DAYS * (LASTING_SHARE + (1 - LASTING_SHARE) * fading)
    deviations = np.sqrt(np.diag(moments))
    return np.asarray(moments / np.outer(deviations, deviations))


def draw_scores(correlation: Floats) -> Floats:
    """(PATHS, n) standard normal scores. The same correlation gives the same ones."""
    # A doubled hour appears twice, which would leave the matrix singular.
    root = np.linalg.cholesky(0.999 * correlation + 0.001 * np.eye(len(correlation)))
    return np.asarray(_noise(len(correlation)) @ root.T)


@cache
def _noise(intervals: int) -> Floats:
    half = np.random.default_rng(0).standard_normal((PATHS // 2, intervals))
    return np.vstack([half, -half])
