"""A netting set's value in each term: with the term's factors free, and the others on their expected paths."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from engine.decomposition.factors import Factors, Sample, Term
from engine.decomposition.parts import Part
from engine.numerics.arrays import Floats, Ints

Variant = tuple[int, Term]  # a part, and those of a term's factors that make a difference to it
At = Callable[[int], Floats]  # the (dates, points) coordinates of one of a term's factors
_VALUES_AT_ONCE = 2**19


def factors_of(factors: Factors, parts: Sequence[Part]) -> list[int]:
    """All that a set's value depends on."""
    own = {k for part in parts for k in part.factors}
    return sorted(
        own.union(
            factors.among(["variance"], [name for kind, name in (factors.drivers[k] for k in own) if kind == "fx"])
        )
    )


def all_terms(base: int, own: Sequence[int], order: int) -> list[Term]:
    others = [k for k in own if k != base]
    return [(base, *chosen) for size in range(order + 1) for chosen in combinations(others, size)]


def sparse(rows: Sequence[Mapping[int, float]], columns: int) -> Any:
    from scipy.sparse import csr_array  # slow to import, and only a decomposition needs it

    bounds = np.cumsum([0, *map(len, rows)])
    entries = [weight for row in rows for weight in row.values()], [column for row in rows for column in row], bounds
    return csr_array(entries, (len(rows), columns), np.float64)


@dataclass(frozen=True)
class Expansion:
    """A factor outside a term follows its mean given the base factor, and an offset gives each part back its mean.

    Both bring the point of expansion close to the paths. Neither matters in a term that holds all the factors.
    """

    factors: Factors
    parts: Sequence[Part]
    terms: Sequence[Term]  # the base alone first, and each after those within it
    offsets: Mapping[Variant, Floats] = field(default_factory=dict)  # each (dates,)

    @property
    def base(self) -> int:
        return self.terms[0][0]

    @cached_property
    def contributions(self) -> Any:
        """(terms, terms) map from the terms' figures to what each adds: T_bij - T_bi - T_bj + T_b."""
        place = {term: number for number, term in enumerate(self.terms)}
        rows = [
            {place[own]: (-1.0) ** (len(term) - len(own)) for own in all_terms(self.base, term, 2)}
            for term in self.terms
        ]
        return sparse(rows, len(self.terms))

    def reads(self, factor: int) -> bool:
        return any(factor in part.factors for part in self.parts)

    def effective(self, term: Term, reads: Callable[[int], bool] | None = None) -> Term:
        """Without any variance that acts neither on the spot nor on an option."""
        factors, is_read = self.factors, reads or self.reads
        return tuple(
            k
            for k in term
            if not factors.is_variance(k)
            or is_read(k)
            or ("fx", factors.drivers[k][1]) in (factors.drivers[j] for j in term)
        )

    def value(self, term: Term, dates: Ints, at: At) -> Floats:
        """(dates, points) undiscounted."""
        total = np.zeros(at(self.base).shape)
        for number in range(len(self.parts)):
            total += self._part_value(self._variant(number, term), dates, at)
        return total

    def on_paths(self, sample: Sample) -> Iterator[tuple[Ints, Floats]]:
        """A few dates at a time: their places in the sample, and the (terms, dates, paths) values."""
        variants, sums = self._sums
        for places, some in _in_chunks(sample, max(len(self.terms), len(variants))):
            rows = np.empty((len(variants), *some.discount.shape))
            for row, variant in zip(rows, variants, strict=True):
                row[:] = self._part_value(variant, some.dates, self._along(some, variant[1]))
            at_base, parts = rows[: len(self.parts)], [number for number, _ in variants[len(self.parts) :]]
            rows[len(self.parts) :] -= at_base[parts]
            rows[0] = at_base.sum(axis=0)
            yield places, (sums @ rows.reshape(len(rows), -1)).reshape(-1, *rows.shape[1:])

    def centred(self, sample: Sample) -> "Expansion":
        """With offsets on the sample's dates, such that no term changes a part's discounted mean on it."""
        plain, everything = replace(self, offsets={}), (self.base, *factors_of(self.factors, self.parts))
        offsets = {variant: np.zeros(len(self.factors.date_days)) for variant in self._sums[0]}
        for _, some in _in_chunks(sample, 8):
            weights = some.discount / some.discount.sum(axis=1, keepdims=True)
            whole = [
                plain._part_value((number, everything), some.dates, self._along(some, everything))
                for number in range(len(self.parts))
            ]
            for variant, offset in offsets.items():
                own = plain._part_value(variant, some.dates, self._along(some, variant[1]))
                offset[some.dates] = ((whole[variant[0]] - own) * weights).sum(axis=1)
        return replace(self, offsets=offsets)

    @cached_property
    def _sums(self) -> tuple[list[Variant], Any]:
        """The variants, the base's first; and each term as the base's whole value plus the changes of some parts."""
        count, place, rows = len(self.parts), dict[Variant, int](), []
        for term in self.terms:
            own = [place.setdefault(self._variant(number, term), len(place)) for number in range(count)]
            rows.append(dict.fromkeys([0, *(row for row in own if row >= count)], 1.0))
        return list(place), sparse(rows, len(place))

    @cached_property
    def _reaches(self) -> list[set[int]]:
        """By part, the factors that can make a difference to it."""
        factors, own = self.factors, [{self.base, *part.factors} for part in self.parts]
        varying = {name for kind, name in factors.drivers if kind == "variance"}
        return [
            each.union(factors.among(("fx", "variance"), varying & {factors.drivers[k][1] for k in each}))
            for each in own
        ]

    def _variant(self, number: int, term: Term) -> Variant:
        own = tuple(k for k in term if k in self._reaches[number])
        return number, self.effective(own, self.parts[number].factors.__contains__) if len(own) > 1 else own

    def _along(self, sample: Sample, term: Term) -> At:
        return lambda k: (sample.true if self.factors.is_true(k, term) else sample.gaussian)[k]

    def _part_value(self, variant: Variant, dates: Ints, at: At) -> Floats:
        (number, term), mean, spread = variant, self.factors.mean, self.factors.covariance

        def expected(k: int) -> Floats:
            slope = spread[dates, k, self.base] / (spread[dates, self.base, self.base] + 1e-300)
            return (mean[dates, k] - slope * mean[dates, self.base])[:, None] + slope[:, None] * at(self.base)

        values = self.parts[number].value(
            dates, [at(k) if k in term else expected(k) for k in self.parts[number].factors]
        )
        return values + self.offsets[variant][dates, None] if variant in self.offsets else values


def _in_chunks(sample: Sample, rows: int) -> Iterator[tuple[Ints, Sample]]:
    size = max(1, _VALUES_AT_ONCE // (rows * sample.discount.shape[1]))
    for first in range(0, len(sample.dates), size):
        places = slice(first, first + size)
        yield np.arange(len(sample.dates))[places], sample.on(places)
