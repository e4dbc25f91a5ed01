"""The days on which trades are valued: the dates of the results, and the starts of their margin periods."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from engine.numerics.arrays import Ints, ragged_range

LookBack = Callable[[Ints], Ints]  # from the days on which margin periods end to those on which they began


@dataclass(frozen=True)
class Timeline:
    """A date counts the results' days, and a stop the `value_days`. Period 0 has no length."""

    value_days: Ints
    reported: Ints  # (dates,) stops
    since: Ints  # (periods, stops) days, which may lie before today
    trials: Ints  # (periods,) the stop that ends the period which begins today, or the last date's

    @staticmethod
    def of(date_days: Ints, periods: Sequence[LookBack], others: Ints) -> "Timeline":
        """`periods` are those from 1 on, and `others` are further days to value on."""
        days = np.arange(date_days[-1] + 1)
        since = np.array([days, *(period(days) for period in periods)])
        trials = (since <= 0).sum(axis=1) - 1
        wanted = np.concatenate([since[:, date_days].ravel(), trials, others])
        value_days = np.unique(wanted[(wanted >= 0) & (wanted <= days[-1])])
        reported, trials = np.searchsorted(value_days, date_days), np.searchsorted(value_days, trials)
        return Timeline(value_days, reported, since[:, value_days], trials)

    @property
    def date_days(self) -> Ints:
        return self.value_days[self.reported]

    def looked_back(self, stop: int) -> Ints:
        """(periods,) stops on which the periods that end on `stop` began; today's stands in for earlier days."""
        return np.searchsorted(self.value_days, self.since[:, stop])

    def span(self, dates: range) -> range:
        """The stops that a bucket walks. It goes back over those of the bucket before, as far as it looks back."""
        if dates.start == 0:
            return range(self.reported[dates[-1]] + 1)
        first = min(self.looked_back(self.reported[dates.start]).min(), self.reported[dates.start - 1] + 1)
        return range(first, self.reported[dates[-1]] + 1)


@dataclass(frozen=True)
class Windows:
    """The margin periods of some trades."""

    timeline: Timeline
    period: Ints  # (trades,)

    def covering(self, trades: Ints, days: Ints) -> tuple[Ints, Ints]:
        """Pairs of one of (n,) payments and a stop that ends a period in which it falls due, in order of stop."""
        timeline, period = self.timeline, self.period[trades]
        ends = np.union1d(timeline.reported, timeline.trials)
        first = np.searchsorted(timeline.value_days[ends], days)
        stop = first.copy()
        for number in np.unique(period):
            stop[period == number] = np.searchsorted(timeline.since[number, ends], days[period == number])
        payment, later = ragged_range(np.maximum(stop - first, 0))
        order = np.argsort(first[payment] + later, kind="stable")
        return payment[order], ends[first[payment] + later][order]
