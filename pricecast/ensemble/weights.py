"""Weighs a blend's members by their recent out-of-sample errors."""

import numpy as np
from scipy.optimize import nnls

from ..arrays import Flags, Floats, known_mean

HALF_LIFE_DAYS = 90
SHARPNESS = 6  # a member with 12% more error starts from half the weight
SHRINKAGE = 0.3
ADDED_SHRINKAGE = 0.05
ADDED_STEPS = 3  # towards least MAE; the first alone stops well short
EVIDENCE = 2.0  # standard errors of gain, below which an added member has no weight
MIN_DAYS = 3
HEAD_START = 0.8
HEAD_START_DAYS = 28  # of history, after which it fades


def member_weights(errors: Floats, age: Floats, added: Flags) -> Floats:
    """Weights (members,) that sum to one, from errors (members, days, slots) that may be NaN.

    The default members are known to help each other, and are weighed as if they were alone.
    One that was `added` then takes a share of their mix, as far as it has been shown to help.
    """
    members = len(errors)
    tried = np.isfinite(errors).any(2).sum(1) >= MIN_DAYS
    if tried.sum() < 2:
        return tried / 1.0 if tried.any() else np.full(members, 1 / members)
    weights = np.zeros(members)
    if not tried.all():
        weights[tried] = member_weights(errors[tried], age, added[tried])
    elif added.all() or not added.any():
        weights = _among_equals(errors, age)
    else:
        usual = member_weights(errors[~added], age, added[~added])
        present = np.tensordot(usual, np.isfinite(errors[~added]), 1)
        mixed = np.tensordot(usual, np.nan_to_num(errors[~added]), 1)
        shares = _earned_shares(mixed / np.where(present > 0, present, np.nan), errors[added], age)
        weights[added], weights[~added] = shares, max(1 - shares.sum(), 0) * usual
    return weights


def _among_equals(errors: Floats, age: Floats) -> Floats:
    """Each member starts from a weight set by its own error. The weights then move towards the
    mix that would have done best, which rewards members that err unlike the others.
    """
    members = len(errors)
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
    prior = (relative / relative.min()) ** -SHARPNESS
    prior /= prior.sum()

    # Only the days that all members forecast can show how they combine.
    together = np.isfinite(errors.sum(0))
    rows = (errors / unit[:, None])[:, together].T
    emphasis = np.broadcast_to(recency[:, None], together.shape)[together]
    if not len(rows):
        return np.asarray(prior)
    design = rows * _towards_least_mae(rows @ prior, emphasis)[:, None]
    pull = np.sqrt(SHRINKAGE * max(1, 60 / together.any(1).sum()))
    system = np.vstack([design, pull * np.eye(members), np.full(members, 100.0)])
    weights, _ = nnls(system, np.concatenate([np.zeros(len(design)), pull * prior, [100.0]]))
    return np.asarray(weights / weights.sum())


def _earned_shares(mixed: Floats, errors: Floats, age: Floats) -> Floats:
    """The added members' shares of a mix whose own errors are `mixed`, (days, slots)."""
    shares = np.zeros(len(errors))
    if np.isnan(mixed).all():
        return shares
    daily = known_mean(np.abs(mixed))
    emphasis = np.nan_to_num(0.5 ** (age / HALF_LIFE_DAYS) / (daily + np.nanmedian(daily) + 1e-9))
    # How fast each day's error would have fallen with a little of the member mixed in.
    gains = np.nan_to_num(known_mean(np.sign(mixed) * (mixed - errors))) * emphasis
    evidence = gains.sum(1) / np.sqrt((gains**2).sum(1) + 1e-18)
    proven = evidence > EVIDENCE
    together = np.isfinite(mixed + errors[proven].sum(0))
    if not (proven.any() and together.any()):
        return shares
    by_slot = np.broadcast_to(emphasis[:, None], mixed.shape)[together]
    before, moves = mixed[together], (mixed - errors[proven])[:, together].T
    best, pull = np.zeros(proven.sum()), np.sqrt(ADDED_SHRINKAGE) * np.eye(proven.sum())
    for _ in range(ADDED_STEPS):
        root = _towards_least_mae(before - moves @ best, by_slot)
        system = np.vstack([moves * root[:, None], pull])
        best, _ = nnls(system, np.concatenate([before * root, np.zeros(len(pull))]))
    shares[proven] = best * (1 - (EVIDENCE / evidence[proven]) ** 2)
    return np.asarray(shares / max(shares.sum(), 1))


def _towards_least_mae(errors: Floats, emphasis: Floats) -> Floats:
    """Row factors that make least squares a step towards least MAE, from these errors."""
    size = np.abs(errors)
    emphasis = emphasis / (size + 0.3 * size.mean() + 1e-9)
    return np.asarray(np.sqrt(emphasis / ((emphasis * size**2).sum() + 1e-9)))


def with_head_start(weights: Floats, ready_made: Flags, history_days: int) -> Floats:
    """Members that need no training have most of the weight while the others lack history."""
    share = HEAD_START * (HEAD_START_DAYS / max(history_days, HEAD_START_DAYS)) ** 1.5
    return np.asarray((1 - share) * weights + share * ready_made / ready_made.sum())
