"""A netting set's means from its terms: by themselves, or as a control variate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.decomposition.factors import Sample, Term
from engine.decomposition.pilot import Pilot
from engine.decomposition.term_means import TermMeans
from engine.numerics.arrays import Floats
from engine.paths.blocks import SCRAMBLES

# Added to the scrambles times an error, it leaves their mean alone and gives them that standard error.
_SPREAD = np.sqrt(SCRAMBLES - 1.0) * (-1.0) ** np.arange(SCRAMBLES)


@dataclass(frozen=True)
class Decomposed:
    """Arrays that begin (2, 2) are undiscounted and discounted; gain and loss."""

    is_control: bool  # rather than the figures themselves
    names: list[str]  # of the terms
    orders: list[int]
    contributions: Floats  # (terms, 2, 2, dates)
    control: Floats  # (2, 2, dates, SCRAMBLES) the mean of the control variate, spread by its own such error
    missed: Floats  # (2, 2, dates, SCRAMBLES) estimates of all that their sum misses
    skipped: int
    truncation_error: float  # relative, as is the next
    discretisation_error: float
    variance_ratio: float

    @staticmethod
    def of(pilot: Pilot, found: Mapping[Term, TermMeans], limit: float | None) -> "Decomposed":
        """It is a control variate unless its errors are within a `limit`."""
        expansion = pilot.expansion

        def whole(term: Term) -> Floats:
            means, less = found[term]
            return means + whole(less) if less else means

        means = np.array([whole(expansion.effective(term)) for term in expansion.terms])
        means[..., 0] = 0.0  # today's value is known
        best, rougher = (expansion.contributions @ means.reshape(len(means), -1)).reshape(means.shape).swapaxes(0, 1)
        error, control = (best - rougher).sum(axis=0), np.einsum("dst,trmsd->rmsd", pilot.weights, means)
        discretisation = float((np.linalg.norm(error, axis=-1) / pilot.sizes).max())
        return Decomposed(
            limit is None or not math.hypot(pilot.truncation, discretisation) <= limit,
            [" + ".join(map(expansion.factors.name, term[1:] or term)) for term in expansion.terms],
            [len(term) - 1 for term in expansion.terms],
            best,
            control[0, ..., None] + np.abs(control[0] - control[1])[..., None] * _SPREAD,
            pilot.missed + np.abs(error)[..., None] * _SPREAD,
            pilot.skipped,
            pilot.truncation,
            discretisation,
            pilot.variance_ratio,
        )

    def means(self, simulated: Floats, controls: Floats | None) -> Floats:
        """(MEANS, dates, SCRAMBLES), from the simulation's and, for a control variate, its (2, 2, dates, SCRAMBLES)."""
        plain = simulated.reshape(2, 3, *simulated.shape[1:])[:, 1:]
        sides = (
            self.contributions.sum(axis=0)[..., None] + 0.0 * plain
            if controls is None
            else plain - self._trust(plain) * (controls - self.control)
        )
        sides[:, :, 0] = plain[:, :, 0]
        return with_values(sides - np.minimum(sides.mean(axis=-1, keepdims=True), 0.0))

    def _trust(self, plain: Floats) -> Floats:
        """The share of the correction to take, which falls where its own mean is less sure than the paths'."""
        noise, doubt = (each.var(axis=-1, keepdims=True) for each in (plain, self.control))
        return np.where(noise > 0.0, noise / (noise + doubt + 1e-300), 1.0)


def with_values(sides: Floats) -> Floats:
    """(MEANS, ...) from (2, 2, ...) gains and losses."""
    return np.concatenate([sides[:, :1] - sides[:, 1:], sides], axis=1).reshape(6, *sides.shape[2:])


def control_sums(pilot: Pilot, sample: Sample, scrambles: int) -> Floats:
    """(2, 2, dates, scrambles) sums of the control variate over a block's paths."""
    sums = np.empty((2, 2, len(sample.dates), scrambles))
    for places, terms in pilot.expansion.on_paths(sample):
        for i, place in enumerate(places):  # date by date, so that no sum depends on the size of the bucket
            gain, loss = pilot.weights[sample.dates[place]]
            sides = np.array([gain @ np.maximum(terms[:, i], 0.0), loss @ np.maximum(-terms[:, i], 0.0)])
            sums[:, :, place] = (
                np.array([sides, sides * sample.discount[place]]).reshape(2, 2, scrambles, -1).sum(axis=-1)
            )
    return sums
