"""What a currency's rate model offers."""

from typing import Protocol

from engine.models.affine import Affine
from engine.models.factor import Factor
from engine.numerics.arrays import Floats, Ints


class BondExpansion(Protocol):
    """Bonds on one day as sums over a few functions of the path, which all maturities share."""

    @property
    def size(self) -> int:
        """How many functions."""

    def coefficients(self, maturities: Ints) -> tuple[Ints, Floats]:
        """For (n,) bonds Z(t, T), the first function that each uses, and its (n, terms) weights from there on."""

    def inputs(self, level: int) -> Affine:
        """What the functions need of the path."""

    def functions(self, log_fx: Floats, inputs: Floats) -> Floats:
        """(size, paths) functions times the (paths,) FX martingale, from (inputs, paths) values that it may reuse."""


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

    def bond_loadings(self, days: Floats, maturity: int) -> dict[str, Floats]:
        """The volatility of log Z(t, T) on (n,) days, by kind of driver; a Gaussian stand-in if it is random."""
