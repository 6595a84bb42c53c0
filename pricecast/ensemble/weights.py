"""Weighs a blend's members by their recent out-of-sample errors."""

import numpy as np
from scipy.optimize import nnls

from ..arrays import Flags, Floats, known_mean

HALF_LIFE_DAYS = 90
SHARPNESS = 6  # a member with 12% more error starts from half the weight
ADDED_SHARPNESS = 24  # for an added member, 3% more does
SHRINKAGE = 0.3
MIN_DAYS = 3
HEAD_START = 0.8
HEAD_START_DAYS = 28  # of history, after which it fades


def member_weights(errors: Floats, age: Floats, added: Flags) -> Floats:
    """Weights (members,) that sum to one, from errors (members, days, slots) that may be NaN.

    Each member starts from a weight set by its own error. The weights then move towards the
    mix that would have done best, which rewards members that err unlike the others. The
    default members are known to help each other; one that was `added` has to show it.
    """
    members = len(errors)
    tried = np.isfinite(errors).any(2).sum(1) >= MIN_DAYS
    if tried.sum() < 2:
        return tried / 1.0 if tried.any() else np.full(members, 1 / members)
    if not tried.all():
        weights = np.zeros(members)
        weights[tried] = member_weights(errors[tried], age, added[tried])
        return weights

    # No single wild day should decide, so each day counts relative to its own difficulty.
    daily = known_mean(np.abs(errors))
    scored = np.isfinite(daily).any(0)
    errors, daily, age = errors[:, scored], daily[:, scored], age[scored]
    difficulty = np.nanmin(daily, axis=0)
    unit = difficulty + np.median(difficulty) + 1e-9
    recency = 0.5 ** (age / HALF_LIFE_DAYS)

    veteran = daily[np.isfinite(daily).sum(1).argmax()]
    shared = np.isfinite(daily + veteran) * recency / unit
    relative = (np.nansum(daily * shared, 1) + 1e-9) / (np.nansum(veteran * shared, 1) + 1e-9)
    prior = (relative / relative.min()) ** -np.where(added, ADDED_SHARPNESS, SHARPNESS)
    prior /= prior.sum()

    # Only the days that all members forecast can show how they combine.
    together = np.isfinite(errors.sum(0))
    rows = (errors / unit[:, None])[:, together].T
    emphasis = np.broadcast_to(recency[:, None], together.shape)[together]
    if not len(rows):
        return np.asarray(prior)
    # Dividing by the size of the error makes these least squares a step towards least MAE.
    size = np.abs(rows @ prior)
    emphasis = emphasis / (size + 0.3 * size.mean() + 1e-9)
    design = rows * np.sqrt(emphasis / ((emphasis * size**2).sum() + 1e-9))[:, None]
    pull = np.sqrt(SHRINKAGE * max(1, 60 / together.any(1).sum()))
    system = np.vstack([design, pull * np.eye(members), np.full(members, 100.0)])
    weights, _ = nnls(system, np.concatenate([np.zeros(len(design)), pull * prior, [100.0]]))
    return np.asarray(weights / weights.sum())


def with_head_start(weights: Floats, ready_made: Flags, history_days: int) -> Floats:
    """Members that need no training have most of the weight while the others lack history."""
    share = HEAD_START * (HEAD_START_DAYS / max(history_days, HEAD_START_DAYS)) ** 1.5
    return np.asarray((1 - share) * weights + share * ready_made / ready_made.sum())
