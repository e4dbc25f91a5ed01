"""Takes a block of paths through a bucket of dates, with the look-backs that their margin calls need."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.netting.accounts import Accounts
from engine.netting.initial_margin import PILOT_PATHS, InitialMargins, MoveLaw
from engine.netting.moment import Moment
from engine.numerics.arrays import Floats
from engine.paths.blocks import SCRAMBLES, Block
from engine.paths.evolution import Carry, Evolution, Scheme
from engine.paths.tape import Shifts
from engine.regression.sampling import Purpose, apart
from engine.valuers.portfolio import Portfolio, Valued
from engine.valuers.valuer import Paths, Surfaces


class World(NamedTuple):
    """How the paths move. Trades are valued on them by the pricing model all the same."""

    scheme: Scheme
    shifts: Shifts | None = None


class Rest(NamedTuple):
    """Where a walk waits for the next bucket."""

    paths: Carry | None  # on the stop before that bucket's span
    balance: Floats


class Walk:
    def __init__(
        self, world: World, portfolio: Portfolio, accounts: Accounts, surfaces: Surfaces, block: Block
    ) -> None:
        self._world, self._portfolio, self._accounts = world, portfolio, accounts
        self._surfaces, self._block = surfaces, block
        self.counts = Counter[str]()  # on the dates alone, since buckets overlap between them
        opening = accounts.agreements.opening if len(accounts.periods) else np.zeros(0)
        self.rest = Rest(None, np.repeat(opening[:, None], block.paths, axis=1))

    def through(self, dates: range, rest: Rest | None) -> Iterator[Moment]:
        """Once it is used up, `rest` is that for the next bucket."""
        timeline, self.rest = self._accounts.timeline, rest or self.rest
        following = range(dates.stop, dates.stop + 1)
        resumes = timeline.span(following).start if dates.stop < len(timeline.reported) else 0
        moments = self._moments(timeline.span(dates), timeline.reported[dates].tolist(), resumes)
        return (moment.with_initial_margin(date) for date, moment in zip(dates, moments, strict=True))

    def without_initial_margin(self, stops: Sequence[int]) -> Iterator[Moment]:
        """From today, on any stops that end a margin period."""
        return self._moments(range(stops[-1] + 1), stops, 0)

    def observe(self, stop: int) -> Floats:
        """(rows, paths) the portfolio's watched quantities and the Gaussian state, on the date just reached."""
        assert self._portfolio.watched
        return np.vstack([self._evolution.tape.read(self._portfolio.watched, stop), self._evolution.gaussian_state])

    def _moments(self, span: range, ends: Sequence[int], resumes: int) -> Iterator[Moment]:
        (scheme, shifts), portfolio, accounts = self._world, self._portfolio, self._accounts
        carry, balance, periods = self.rest.paths, self.rest.balance.copy(), accounts.periods.tolist()
        self._evolution = evolution = Evolution(scheme, portfolio.layout, self._block, max(span.start - 1, 0), carry)
        paths = Paths(self._block, replace(evolution.tape, shifts=shifts), dict(carry or {}), self._surfaces, Counter())
        starts = {end: {period: int(accounts.timeline.looked_back(end)[period]) for period in periods} for end in ends}
        last_use = {start: end for end, own in starts.items() for start in own.values()}
        kept: dict[int, Valued] = {}
        for stop in span:
            evolution.advance_to(stop)
            before = dict(paths.carry)
            if stop in starts:
                kept[stop] = portfolio.value(stop, replace(paths, counts=self.counts), with_arrears=True)
            elif stop in last_use:
                kept[stop] = portfolio.value(stop, paths, with_arrears=False)
            else:
                portfolio.pass_by(stop, paths)
            if stop == resumes - 1:
                carry = paths.carry | evolution.carry()
            self.rest = Rest(carry, balance)
            if stop in starts:
                then = {period: kept[start] for period, start in starts[stop].items()}
                yield Moment.of(accounts, self._block, self._after_jump(kept[stop], paths, before), then, balance)
                kept = {start: each for start, each in kept.items() if last_use.get(start, 0) > stop}

    def _after_jump(self, valued: Valued, paths: Paths, before: Carry) -> Valued:
        """The jump, if there is one, comes after the day's payments and exercises. `before` is the carry before it."""
        scheme, shifts = self._world
        if not (shifts and shifts.jump.any()):
            return valued
        tape = replace(paths.tape, shifts=replace(shifts, jump_day=int(scheme.date_days[valued.stop])))
        jumped = replace(paths, tape=tape, carry=before, counts=self.counts, decided=paths.carry)
        again = self._portfolio.value(valued.stop, jumped, with_arrears=False)
        return again._replace(arrears=valued.arrears, late_attributions=valued.late_attributions)


def fit_initial_margins(
    scheme: Scheme, portfolio: Portfolio, accounts: Accounts, surfaces: Surfaces, seed: int
) -> InitialMargins | None:
    """On paths of their own, so that the exposure's paths can check them.

    A period that began before today takes the law of the one that begins today.
    """
    initial, timeline, agreements = accounts.initial, accounts.timeline, accounts.agreements
    if initial is None or not len(units := initial.dynamic_units):
        return initial
    period = agreements.period[units]
    since = timeline.since[:, timeline.reported]
    ends = np.where(since[period] <= 0, timeline.trials[period, None], timeline.reported)
    block = Block(apart(seed, Purpose.INITIAL_MARGIN), 0, SCRAMBLES, 0, PILOT_PATHS // SCRAMBLES)
    stops, found = np.unique(ends).tolist(), dict[tuple[int, int], MoveLaw]()
    for moment in Walk(World(scheme), portfolio, accounts, surfaces, block).without_initial_margin(stops):
        assert moment.moves
        (value, _, move), stop = moment.moves, moment.now.stop
        found |= {(u, stop): MoveLaw.fitted(value[u], move[u]) for u in units[(ends == stop).any(axis=1)].tolist()}
    laws = {unit: [found[unit, stop] for stop in own] for unit, own in zip(units.tolist(), ends.tolist(), strict=True)}
    return initial.with_laws(laws, agreements.is_running(timeline))
