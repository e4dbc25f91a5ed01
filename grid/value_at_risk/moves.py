"""From a history to the moves of today's quotes. Nothing is filled in: a move that a gap spoils is left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.measures.value_at_risk import fewest_moves
from engine.numerics.arrays import Bools, Floats, Ints
from grid.conventions.days import as_dates, to_date
from grid.faults import Findings, some
from grid.inputs.quotes import SPOT_KINDS, Quote
from grid.value_at_risk.doubts import warn_of_doubtful_values
from grid.value_at_risk.history import History

RELATIVE = (
    *SPOT_KINDS,
    "commodity_futures",
    "discount",
    "survival",
)  # for the last two, that is an absolute move of the rate
_LONGEST_STEP = 4  # weekdays from one day of the history to the next, as over Christmas
_MOST_LONG_STEPS = 0.2  # as a share of all: more than any calendar's holidays
_FEWEST_SEPARATE = 10  # moves that do not overlap
_OLD = 7  # days before as_of


@dataclass(frozen=True)
class Moves:
    starts: Ints  # (moves,) days
    ends: Ints
    sizes: Floats  # (quotes, moves), in the unit of each quote's value today


def moves_of(
    quotes: Sequence[Quote], history: History, as_of: int, horizon: int, confidence: float, findings: Findings
) -> Moves:
    """Over `horizon` days of the history, from each of its days. Raises `InputError`."""
    days, levels = _levels(quotes, history, as_of, findings)
    is_usable = _unbroken(days, horizon, history.file, findings)
    is_whole = np.isnan(levels).sum(axis=0) == 0
    first = np.flatnonzero(is_usable & is_whole[:-horizon] & is_whole[horizon:])
    gaps = _gaps(quotes, days, levels)
    if len(first) < (needed := max(fewest_moves(confidence), _FEWEST_SEPARATE * horizon)):
        cause = (
            f"its {len(days):,} days give {len(first):,} moves, and a confidence of {confidence:g} "
            f"with a horizon of {horizon} needs {needed:,}"
        )
        fix = "give a longer history, or lower the confidence or the horizon"
        findings.fault(history.file, None, f"{cause}. It lacks {gaps}" if gaps else cause, fix)
    if findings.faults:
        raise findings.error()
    if gaps:
        lost = is_usable.sum() - len(first)
        findings.warn(f"{history.file} lacks {gaps}. {lost:,} moves start or end on those days, and are left out.")
    if (separate := len(first) // horizon) < 2 * fewest_moves(confidence):
        findings.warn(
            f"{history.file} holds only {separate:,} moves that do not overlap, of which fewer than two lie beyond "
            "the confidence. The historical figures are rough."
        )
    if as_of - days[-1] > _OLD:
        findings.warn(f"{history.file} ends on {to_date(days[-1])}, {as_of - days[-1]:,} days before as_of.")
    before, after = levels[:, first], levels[:, first + horizon]
    sizes, today = after - before, np.array([quote.value for quote in quotes])
    relative = np.flatnonzero([quote.kind in RELATIVE for quote in quotes])
    sizes[relative] *= today[relative, None] / before[relative]
    warn_of_doubtful_values(quotes, days[is_whole], levels[:, is_whole], history.file, findings)
    return Moves(days[first], days[first + horizon], sizes)


def _levels(quotes: Sequence[Quote], history: History, as_of: int, findings: Findings) -> tuple[Ints, Floats]:
    """The weekdays up to `as_of` on which any of `quotes` stands, and their (quotes, days) values, or NaN."""
    series = [history.of(quote) for quote in quotes]
    _check_presence(quotes, [bool(own) for own in series], history, findings)
    days = np.array(sorted(set().union(*series)), np.int64)
    # A weekend that repeats Friday would dilute the moves.
    for is_unused, why in ((days > as_of, "after as_of"), (~np.is_busday(as_dates(days)), "on weekends")):
        if is_unused.any():
            findings.warn(f"{history.file}: the quotes {why} are not used: {some(as_dates(days[is_unused]), 3)}.")
    days = days[(days <= as_of) & np.is_busday(as_dates(days))]
    listed = days.tolist()
    return days, np.array([[own.get(day, np.nan) for day in listed] for own in series])


def _check_presence(quotes: Sequence[Quote], present: Sequence[bool], history: History, findings: Findings) -> None:
    absent: dict[str, list[Quote]] = {}
    for quote, is_present in zip(quotes, present, strict=True):
        if not is_present:
            absent.setdefault(quote.kind, []).append(quote)
        elif others := history.shifts.get(quote[:5], set()) - {quote.shift}:
            cause = f"{quote} has a shift of {min(others):g}, and of {quote.shift:g} in the job"
            findings.fault(history.file, None, cause, "give its history at the job's shift")
    for kind, own in absent.items():
        fix = f"add the rows, or keep quotes still on purpose, as by --hold {kind} or --hold '{kind}:{own[0].name}'"
        findings.fault(history.file, None, f"it has no history of {some(own, 20)}, on which the figures depend", fix)
    if findings.faults:
        raise findings.error()


def _unbroken(days: Ints, horizon: int, file: str, findings: Findings) -> Bools:
    """(days - horizon,) whether the move from each day spans no more than holidays."""
    dates = as_dates(days)
    steps = np.busday_count(dates[:-1], dates[1:])
    is_break = steps > _LONGEST_STEP
    if (steps > 1).sum() > max(_MOST_LONG_STEPS * len(steps), 2):
        cause = f"it is not daily: {(steps > 1).sum():,} of its {len(steps):,} steps skip a weekday"
        findings.fault(file, None, cause, "give the quotes of every business day")
    if holidays := [np.busday_offset(dates[at], n) for at in np.flatnonzero(~is_break) for n in range(1, steps[at])]:
        findings.warn(f"{file} has no quotes on {some(holidays, 4)}. Each such weekday counts as a holiday.")
    if spans := [f"{dates[at]} and {dates[at + 1]}" for at in np.flatnonzero(is_break)]:
        findings.warn(f"{file} has no quotes between {some(spans, 4)}. Moves across such a gap are left out.")
    breaks = np.append(0, np.cumsum(is_break))[: len(days)]
    return breaks[horizon:] == breaks[:-horizon]


def _gaps(quotes: Sequence[Quote], days: Ints, levels: Floats) -> str:
    """The quotes that lack the most days come first."""
    is_absent = np.isnan(levels)
    counts = is_absent.sum(axis=1)
    worst = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    return some((f"{quotes[at]} (on {some(as_dates(days[is_absent[at]]), 2)})" for at in worst), 5)
