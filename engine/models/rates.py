"""What a currency's rate model offers."""

from dataclasses import dataclass
from typing import Protocol

from engine.models.affine import Affine
from engine.models.factor import Factor
from engine.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class BondExpansion:
    """Bonds on one day as sums over a few functions of the level u, which all maturities share.

        Z(t, T) / Z(t, t) = sum_n coefficients[T, n] exp(-centres[j] x) (-half_width x)^n / n!,   x = u + shift

    where j is the panel of T, and Z is as in `RatesModel.log_bond`.
    """

    centres: Floats  # (panels,)
    half_width: float
    shift: float
    terms: int
    variance: float  # of u


class RatesModel(Protocol):
    """A model of one currency's bonds as ratios to today's curve, which it therefore fits by construction."""

    @property
    def factor(self) -> Factor | None: ...

    def log_bond(self, level: int, days: Ints, maturities: Ints) -> Affine:
        """log Z(t, T), where Z = P(t, T) / (B(t) P(0, T)) is a martingale in the currency's own measure.

        The factor's level and integral are the path's variables `level` and `level + 1`.
        """

    def expansion(self, day: int, horizon: int) -> BondExpansion:
        """An expansion for maturities up to `horizon`."""

    def coefficients(self, expansion: BondExpansion, day: int, maturities: Ints) -> tuple[Ints, Floats]:
        """(n,) panels and (n, terms) coefficients of the bonds with (n,) `maturities`."""
