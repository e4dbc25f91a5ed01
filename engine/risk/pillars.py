"""A market as one vector, and the derivatives of today's values by it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from engine.market.curves import Curve, Market
from engine.numerics.arrays import Floats, Ints
from engine.trades.cash_flows import NONE, CashFlows, FloatingRate, by_currency

DISCOUNT, PROJECTION, SPOT = "discount", "projection", "spot"


@dataclass(frozen=True)
class Pillars:
    """The log discount factors at each curve's pillars, and the log spots."""

    market: Market

    @cached_property
    def _parts(self) -> dict[tuple[str, str], Floats]:
        market = self.market
        parts = {(DISCOUNT, name): curve.log_values for name, curve in market.discount.items()}
        parts |= {(PROJECTION, name): curve.log_values for name, curve in market.projection.items()}
        return parts | {(SPOT, name): np.log([spot]) for name, spot in market.spot.items()}

    @cached_property
    def _starts(self) -> dict[tuple[str, str], int]:
        return dict(zip(self._parts, np.cumsum([0, *map(len, self._parts.values())]).tolist(), strict=False))

    @cached_property
    def vector(self) -> Floats:
        return np.concatenate(list(self._parts.values()))

    def differing(self, other: "Pillars") -> set[tuple[str, str]]:
        return {key for key, own in self._parts.items() if not np.array_equal(own, other._parts[key])}

    def of_curve(self, kind: str, name: str, days: Ints) -> sparse.csr_array:
        """(days, pillars) derivatives of the curve's logarithm, which is linear in them."""
        curve: Curve = getattr(self.market, kind)[name]
        nodes = np.append(0, curve.days)
        right = np.clip(np.searchsorted(nodes, days), 1, len(nodes) - 1)
        part, rows = (days - nodes[right - 1]) / (nodes[right] - nodes[right - 1]), np.arange(len(days))
        weights = np.append(part, (1.0 - part) * (right > 1))
        columns = self._starts[kind, name] + np.append(right - 1, np.maximum(right - 2, 0))
        return sparse.csr_array((weights, (np.tile(rows, 2), columns)), shape=(len(days), len(self.vector)))

    def of_flows(self, flows: CashFlows) -> sparse.csr_array:
        """(flows, pillars) derivatives of the log of each flow's value. Each must be all known or all floating."""
        table, parts = flows.table, list[tuple[Ints, sparse.csr_array]]()
        converted = np.flatnonzero(table["fx_currency"] != NONE)
        for rows, currency, day, sign in (
            (np.arange(len(table)), "currency", "pay", 1.0),
            (converted, "fx_currency", "fx_day", 1.0),
            (converted, "currency", "fx_day", -1.0),
        ):
            for name, own in by_currency(table[currency][rows]):
                parts.append((rows[own], sign * self._of_payments(name, table[day][rows[own]])))
        for number in np.unique(table["rate"][table["rate"] != NONE]).tolist():
            rows = np.flatnonzero(table["rate"] == number)
            parts.append((rows, self._of_growth(flows.rates[number], table["start"][rows], table["end"][rows])))
        found = sparse.csr_array((len(table), len(self.vector)))
        for places, part in parts:
            entries = part.tocoo()
            found += sparse.csr_array((entries.data, (places[entries.row], entries.col)), shape=found.shape)
        return found

    def _of_payments(self, currency: str, days: Ints) -> sparse.csr_array:
        bonds, count = self.of_curve(DISCOUNT, currency, days), len(days)
        place = np.arange(count), np.full(count, self._starts[SPOT, currency])
        return bonds + sparse.csr_array((np.ones(count), place), shape=bonds.shape)

    def _of_growth(self, rate: FloatingRate, start: Ints, end: Ints) -> sparse.csr_array:
        """The derivative of `FloatingRate.growth`'s logarithm."""
        if rate.days is None or rate.weights is None:
            return self.of_curve(PROJECTION, rate.index, start) - self.of_curve(PROJECTION, rate.index, end)
        observed = np.exp(-np.diff(self.market.projection[rate.index].log(rate.days)))
        shares = rate.weights * observed / (1.0 + rate.weights * (observed - 1.0))
        daily = -np.diff(self.of_curve(PROJECTION, rate.index, rate.days).toarray(), axis=0) * shares[:, None]
        running = sparse.csr_array(np.vstack([0.0 * daily[:1], np.cumsum(daily, axis=0)]))
        return running[np.searchsorted(rate.days, end)] - running[np.searchsorted(rate.days, start)]
