"""The highest and lowest level that a pair has reached on each path, which all its barriers share."""

import math
from dataclasses import dataclass

import numpy as np

from engine.backward.diffusion import Diffusion
from engine.backward.monomials import Monomials
from engine.models.jump_chain import bridge_variance
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.jit import kernel
from engine.numerics.vector_math import log
from engine.paths.counter import Stream, address, path_ids, random_bits
from engine.paths.tape import ReadingList
from engine.trades.cash_flows import CURRENCY_CODES, currency_code
from engine.valuers.valuer import Paths

_EXTREME = int(Stream.EXTREME)
_ASSET_KEYS = 47_947  # a prime


def request_watch(diffusion: Diffusion, last_day: int, readings: ReadingList) -> None:
    for axis in diffusion.axes:
        if axis.kind != "rates":
            readings.request(axis, diffusion.series(axis), np.arange(last_day + 1))


@dataclass(frozen=True)
class BarrierWatch:
    """Watches the log spot of a pair, in one direction, from today to its last barrier's end."""

    codes: tuple[int, int]
    date_days: Ints
    rows: list[Ints | None]  # by axis, each day's row among its date's coordinates; None for a rate
    variance: Monomials  # of the log spot, by day

    @staticmethod
    def of(diffusion: Diffusion, last_day: int, date_days: Ints, readings: ReadingList) -> "BarrierWatch":
        days, pair = np.arange(last_day + 1), diffusion.axes[0]
        rows = [None if axis.kind == "rates" else readings.rows(axis, days) for axis in diffusion.axes]
        variance = diffusion.coefficients(np.maximum(days - 1.0, 0.0), np.maximum(days, 1.0)).covariance[0][0]
        for model in diffusion.jumps().values():
            variance += Monomials.constant(np.full(len(days), bridge_variance(model) * DAYS_PER_YEAR))
        return BarrierWatch((currency_code(pair.currency), currency_code(pair.other)), date_days, rows, variance)

    def extremes(self, date: int, coordinates: Floats, paths: Paths) -> Floats:
        """(days, 2, paths) lowest and highest so far, on each day since the last date for which it is watched."""
        assert self.rows[0] is not None
        first_day = int(self.date_days[date - 1]) + 1 if date else 0
        days = np.arange(first_day, min(self.date_days[date] + 1, len(self.rows[0])))
        out = np.empty((len(days), 2, paths.block.paths))
        if len(days):
            series = [None, *(None if rows is None else coordinates[rows[days]] for rows in self.rows[1:])]
            x, name = coordinates[self.rows[0][days]], f"extremes/{self.codes}"
            rate = np.broadcast_to(self.variance.at(series, days[:, None]) / DAYS_PER_YEAR, out[:, 0].shape)
            if date:
                one, other = map(_short, self.codes)
                key = one, (other << 16) + first_day
                _extremes(x, rate, paths.carry[name], paths.block.seed, *key, path_ids(paths.block), out)
            else:
                out[0] = x
            paths.carry[name] = np.vstack([out[-1], x[-1], rate[-1]])
        return out

    def start_afresh(self, paths: Paths) -> None:
        """Forget the extremes before the present date."""
        kept = paths.carry[f"extremes/{self.codes}"]
        paths.carry[f"extremes/{self.codes}"] = kept[[2, 2, 2, 3]]


def _short(code: int) -> int:
    """In 16 bits. Two assets that share one share only their extremes' draws within a day."""
    return code if code < CURRENCY_CODES else CURRENCY_CODES + code % _ASSET_KEYS


@kernel(writes="out")
def _extremes(
    x: Floats, variance: Floats, last: Floats, seed: int, driver: int, place: int, ids: Ints, out: Floats
) -> None:
    """A Brownian bridge from a to b with variance w reaches (a + b +- sqrt((b - a)^2 - 2 w log U))/2, U uniform.

    `x` and `variance` are (days, paths); `last` is (4, paths): the lowest, the highest, x and the variance before.
    """
    for day in range(len(x)):
        key = address(seed, _EXTREME, driver, place + day)
        a, b, w = x[day - 1] if day else last[2], x[day], variance[day]
        w_before = variance[day - 1] if day else last[3]
        for side in range(2):
            reached, sign = out[day, side], 2.0 * side - 1.0
            for p in range(len(ids)):
                bits = (random_bits(key, ids[p]) >> np.uint64(32 * side)) & np.uint64(0xFFFFFFFF)
                spread = (b[p] - a[p]) ** 2 - (w[p] + w_before[p]) * log((np.int64(bits) + 0.5) * 2.0**-32)
                reached[p] = 0.5 * (sign * (a[p] + b[p]) + math.sqrt(spread))
            for p in range(len(ids)):
                before = out[day - 1, side, p] if day else last[side, p]
                reached[p] = sign * max(reached[p], sign * before)
