"""One term's means for all the netting sets that have it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.decomposition.density import LEVELS, Density, axis_order, densities
from engine.decomposition.expansion import Expansion
from engine.decomposition.factors import Term
from engine.decomposition.gaussian_means import gaussian_means
from engine.numerics.arrays import Bools, Floats
from engine.numerics.special import ndtr

_SMOOTHING = 0.6  # cells
_ROUNDING = 1e-4


class TermMeans(NamedTuple):
    means: Floats  # (2, 2, 2, dates): the best and a rougher estimate; undiscounted and discounted; gain and loss
    less: Term | None = None  # a smaller term whose means are to be added


def needed_terms(expansion: Expansion) -> list[Term]:
    """Those whose means give all of the expansion's."""
    terms = list(dict.fromkeys(map(expansion.effective, expansion.terms)))
    smaller = [_smaller(expansion, term) for term in terms if any(map(expansion.factors.is_variance, term))]
    return list(dict.fromkeys([*terms, *filter(None, smaller)]))


def term_means(terms: Sequence[tuple[Expansion, Term]]) -> list[TermMeans]:
    """For terms of the same factors, whatever their bases. They share the densities.

    On a mesh, the means are those of the difference from a term with a better rule, since most of its error cancels.
    """
    factors = terms[0][0].factors
    if not any(map(factors.is_variance, terms[0][1])):
        return [TermMeans(gaussian_means(*each)) for each in terms]
    axes, days = axis_order(factors, terms[0][1]), factors.date_days
    smaller, means = [_smaller(*each) for each in terms], np.zeros((len(terms), len(LEVELS), 2, 2, len(days)))
    differs = [_differs(*each, less) for each, less in zip(terms, smaller, strict=True)]
    for date in np.flatnonzero(np.any(differs, axis=0)).tolist():
        for level, density in enumerate(densities(factors, axes, date)):
            for own, (expansion, term), less in zip(means, terms, smaller, strict=True):
                own[level, ..., date] = _integral(expansion, term, axes, density, date)
                own[level, ..., date] -= _integral(expansion, less, axes, density, date) if less else 0.0
    means[:, :, 1] *= factors.market.discount[factors.model.base](days)
    weighted = means * (squares := np.square(LEVELS)[:, None, None, None])
    extrapolated = np.diff(weighted, axis=1) / np.diff(squares, axis=0)
    return [TermMeans(own[::-1], less) for own, less in zip(extrapolated, smaller, strict=True)]


def _differs(expansion: Expansion, term: Term, less: Term | None) -> Bools:
    """The dates after today on which a term is not the smaller one, as after its currencies' last flows."""
    factors, dates = expansion.factors, np.arange(len(expansion.factors.date_days))
    normals = np.random.default_rng(0).uniform(-3.0, 3.0, (len(factors.drivers), 64))

    def at(k: int) -> Floats:
        mean = factors.mean[:, k, None]
        return (
            mean * np.exp(normals[k])
            if factors.is_variance(k)
            else mean + np.sqrt(factors.covariance[:, k, k, None]) * normals[k]
        )

    own = expansion.value(term, dates, at)
    gaps = own - expansion.value(less, dates, at) if less else own
    return (dates > 0) & (np.abs(gaps).max(axis=1) > 1e-12 * np.abs(own).max(axis=1))


def _smaller(expansion: Expansion, term: Term) -> Term | None:
    """A term within it, in which the base has the same law."""
    factors, base = expansion.factors, expansion.base
    if not factors.is_true(base, term):
        return (base,)
    own = (base, *factors.among(["variance"], [factors.drivers[base][1]]))
    return own if own != term and factors.is_true(base, own) else None


def _integral(expansion: Expansion, term: Term, axes: Term, density: Density, date: int) -> Floats:
    """(2, 2). The kink is smoothed over a cell by a kernel of the fourth order, so that the error falls evenly:

    max(V, 0) becomes V N(V/e) + e n(V/e) / 2, where e is proportional to the change in V across the cell.
    """
    is_read = [k in term and (not expansion.factors.is_variance(k) or expansion.reads(k)) for k in axes]
    masses = density.masses.sum(axis=tuple(1 + i for i, read in enumerate(is_read) if not read))
    nodes = {k: own for k, own, read in zip(axes, density.nodes, is_read, strict=True) if read}
    grids = dict(zip(nodes, np.meshgrid(*nodes.values(), indexing="ij"), strict=True))
    values = expansion.value(term, np.array([date]), lambda k: grids[k].reshape(1, -1)).reshape(masses.shape[1:])
    width = _SMOOTHING * np.sqrt(sum(np.gradient(values, axis=i) ** 2 for i in range(values.ndim))) + 1e-100
    reach = np.minimum(np.abs(values) / width, 40.0)
    bump = width * (0.5 * np.exp(-0.5 * reach**2) / math.sqrt(2.0 * math.pi) - reach * ndtr(-reach))
    has_kink = min(values.max(), -values.min()) > _ROUNDING * np.abs(values).max()  # an option's tail is none
    sides = np.array([np.maximum(values, 0.0), np.maximum(-values, 0.0)]) + has_kink * bump
    return masses.reshape(2, -1) @ sides.reshape(2, -1).T
