"""Payments as functions of a few factors on each date: their conditional means, given those.

That is the value itself for whatever has not begun to fix. A past fixing or exercise is averaged over the ways in
which the factors can have come to where they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.decomposition.factors import Factors, coordinate, log_account, lognormal
from engine.decomposition.payments import Payments
from engine.models.affine import Affine
from engine.models.cross_asset import CrossAssetModel
from engine.models.gaussian_variance import covariance, variance
from engine.numerics.arrays import Floats, Ints, ragged_range

SURE = 40.0  # a gate that is always open


class Entries(NamedTuple):
    """Entry e is worth amount exp(exponent . (1, z)) N(gate . (1, z)) on its date, in k standardised factors z."""

    trade: Ints
    date: Ints
    amount: Floats
    exponent: Floats  # (entries, 1 + k), as is the gate
    gate: Floats

    @staticmethod
    def joined(parts: Sequence["Entries"]) -> "Entries":
        """In order of date."""
        return Entries(*(np.concatenate(column) for column in zip(*parts, strict=True))).by_date()

    def by_date(self) -> "Entries":
        return self.taken(np.argsort(self.date, kind="stable"))

    def taken(self, rows: Ints) -> "Entries":
        return Entries(*(column[rows] for column in self))  # type: ignore[arg-type]


class Scaling(NamedTuple):
    """z = (coordinate - centre) per_unit."""

    factors: list[int]
    centre: Floats  # (dates, k), as is the next
    per_unit: Floats

    def standardised(self, dates: Ints, coordinates: Sequence[Floats]) -> Floats:
        """(dates, k, points), from a (dates, points) array for each factor; there must be one."""
        stacked = np.stack(coordinates[: len(self.factors)], axis=1)
        return (stacked - self.centre[dates, :, None]) * self.per_unit[dates, :, None]


@dataclass(frozen=True)
class Frame:
    """Some factors, in the measure of the bond that matures on each date in the base currency of `model`."""

    model: CrossAssetModel
    date_days: Ints
    discount: Floats  # (dates,) on today's curve, in the job's base currency
    series: list[Affine]  # each (dates,)
    scaling: Scaling
    inverse: Floats  # (dates, k, k) of the correlation

    @staticmethod
    def of_currency(factors: Factors, currency: str) -> "Frame":
        """Its short rate, if that moves. Values are per unit of its spot over today's forward."""
        return Frame._of(factors, factors.model.among([currency], currency), factors.among(["rates"], [currency]))

    @staticmethod
    def of_pair(factors: Factors, currencies: Sequence[str]) -> "Frame":
        """Their spots and short rates. Only the weights of past fixings depend on a Heston model's stand-in."""
        base = factors.model.base
        model = lognormal(factors.model.among([*currencies, base], base), int(factors.date_days[-1]))
        return Frame._of(factors, model, factors.among(["rates", "fx"], currencies))

    @staticmethod
    def _of(factors: Factors, model: CrossAssetModel, own: list[int]) -> "Frame":
        days, drivers = factors.date_days, [factors.drivers[k] for k in own]
        series = [coordinate(model, driver, days) for driver in drivers]
        joint = (
            np.array([[covariance(model, a, b) for a in series] for b in series])
            .reshape(len(own), len(own), len(days))
            .T
        )
        variances, centre = np.einsum("dkk->dk", joint), np.zeros((len(days), len(own)))
        for k, (kind, name) in enumerate(drivers):
            if kind == "fx":
                centre[:, k] = -0.5 * variances[:, k]
            else:  # u has a mean of 0 in the measure of its own bank account
                change = log_account(model, model.base, days) - model.log_fx(name, days)
                centre[:, k] = covariance(model, series[k], change)
        per_unit = np.where(variances > 0.0, 1.0 / np.sqrt(np.maximum(variances, 1e-300)), 0.0)
        inverse = np.linalg.pinv(per_unit[:, :, None] * joint * per_unit[:, None], 1e-11, hermitian=True)
        discount = factors.market.discount[factors.model.base](days)
        return Frame(model, days, discount, series, Scaling(own, centre, per_unit), inverse)

    def project(self, payments: Payments) -> Entries:
        """With c the covariances of z with the log ratio less that of the numeraire, and R their correlation,

            E[ratio | z] = exp(b . z - b . c / 2),      b = R^-1 c.

        In the claim's own measure z has the mean c, and the gate is normal about its regression on z.
        """
        first, stop = (np.searchsorted(self.date_days, day) for day in (payments.first_day, payments.last_day))
        row, later = ragged_range(np.maximum(stop - first, 0))
        date = first[row] + later
        numeraire = log_account(self.model, self.model.base, self.date_days[date])
        c, b = self._regressed(date, payments.log_ratio[row] - numeraire)
        exponent, gate = np.column_stack([-0.5 * (b * c).sum(axis=1), b]), np.zeros((len(row), 1 + b.shape[1]))
        gate[:, 0] = SURE
        if payments.gate is not None and payments.gate_mean is not None:
            moves, g = self._regressed(date, payments.gate[row])
            whole = variance(self.model, payments.gate)[row]
            left = np.sqrt(np.maximum(whole - (g * moves).sum(axis=1), 1e-10 * whole + 1e-30))
            gate = np.column_stack([payments.gate_mean[row] - (g * c).sum(axis=1), g]) / left[:, None]
        return Entries(payments.trade[row], date, payments.amount[row] / self.discount[date], exponent, gate)

    def _regressed(self, date: Ints, quantities: Affine) -> tuple[Floats, Floats]:
        """(n, k) covariances with z on the given dates, and the coefficients of the regression on it."""
        columns = [covariance(self.model, each[date], quantities) for each in self.series]
        covariances = np.reshape(columns, (len(columns), len(date))).T * self.scaling.per_unit[date]
        return covariances, np.einsum("nij,nj->ni", self.inverse[date], covariances)
