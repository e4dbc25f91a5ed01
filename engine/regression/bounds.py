"""Bounds on the price of an option with early exercise. Any policy gives a lower one, and any martingale an upper."""

import math

import numpy as np

from engine.backward.problem import Bound, Problem
from engine.paths.blocks import SCRAMBLES, Block
from engine.regression.boundary import BoundaryPolicy
from engine.regression.roll_back import HINDSIGHT, RECEIVED, Policy, mean_and_error, training_paths
from engine.regression.sampling import Purpose, apart
from engine.regression.state import RegressedState
from engine.regression.swaption_state import SwaptionState

_OUTER_PATHS, _INNER_PATHS = 256, 32  # the inner ones are hedged, and so worth many more


def price_bounds(problem: Problem[RegressedState], accuracy: float, seed: int) -> list[Bound]:
    policy, paths = Policy.of(problem, hedged=True), training_paths(accuracy)
    training, pricing = (policy.sampler.draw(apart(seed, each), paths) for each in (Purpose.TRAINING, Purpose.PRICING))
    policy.roll_back(training)
    lower, upper = map(mean_and_error, policy.roll_back(pricing)[[RECEIVED, HINDSIGHT]])
    bounds = [Bound("sgbm", False, *lower), Bound("sgbm_dual", True, *upper)]
    if isinstance(problem.diffusion, SwaptionState):
        boundary = BoundaryPolicy(policy.problem, policy.days, policy.sampler, True, None, policy.fits)
        boundary.roll_back(training)
        bounds.append(Bound("parametric_boundary", False, *mean_and_error(boundary.roll_back(pricing)[RECEIVED])))
    if not problem.has_barrier:
        gap, error = duality_gap(policy, seed)
        bounds.append(Bound("andersen_broadie", True, lower[0] + gap, math.hypot(lower[1], error)))
    return bounds


def duality_gap(policy: Policy, seed: int) -> tuple[float, float]:
    """Andersen and Broadie (2004): E max_k [h_k - L_k - sum_(j < k) (L_j - C_j)], over the exercise days.

    h is what exercise pays; C what the policy gets by holding on, from paths that branch off on that day; and L is
    h where the policy exercises and C elsewhere. A day out of the money cannot be the best, unless it is the last.
    """
    sampler, places = policy.sampler, np.searchsorted(policy.days, policy.exercise_days).tolist()
    block = Block(apart(seed, Purpose.OUTER), 0, SCRAMBLES, 0, _OUTER_PATHS // SCRAMBLES)
    gap, forgone = np.zeros(_OUTER_PATHS), np.zeros(_OUTER_PATHS)
    for k, now, carry in sampler.stops(block, places):
        paid, exercises = policy.decision(k, now)
        if k == places[-1]:
            return mean_and_error(np.maximum(gap, -forgone))
        branches = sampler.branch(apart(seed, Purpose.INNER + k), k, now, carry, _INNER_PATHS)
        advantage = paid - policy.roll_back(branches, k)[RECEIVED].reshape(_OUTER_PATHS, -1).mean(axis=1)
        gap = np.where(paid > 0.0, np.maximum(gap, np.where(exercises, 0.0, advantage) - forgone), gap)
        forgone += np.where(exercises, advantage, 0.0)
    raise ValueError("the policy has no exercise day")
