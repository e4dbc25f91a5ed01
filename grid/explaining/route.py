"""The states between two results, each with one more of the new one's inputs.

The quotes move first, on the old day and the old book, because that is where the old sensitivities hold.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from engine.trades.notes import Note
from engine.trades.options import FxOption
from grid.conventions.days import to_date, to_day
from grid.explaining import steps
from grid.explaining.payments import lacking_fixings
from grid.explaining.projected_fixings import overlaid, projected_fixings
from grid.explaining.quote_groups import KINDS_OF_STEP, moves, outlasting, shown_name, unexpired
from grid.explaining.side import Side
from grid.explaining.state import State
from grid.explaining.walk import Walk
from grid.faults import Findings, some
from grid.frame import Frame
from grid.inputs import cells
from grid.inputs.quotes import Quotes
from grid.inputs.table import Cells
from grid.job import Job
from grid.market.spots import build_spots

NO_LONGER_QUOTED = "no longer quoted"
_MODEL_KEYS = ("model", "calibration", "index", "equity", "commodity", "fx_quoting", "wrong_way")
_PATH_KEYS = ("paths", "seed", "dates")
_BALANCES = ("collateral_held", "initial_margin", "own_initial_margin")
_STATUS = ("status", "exercised_on")


def first_state(old: State, new: State) -> State:
    """With the indices and models that only the new book uses, since its quotes name them."""
    return replace(old, keys=_with_unused(old, new))


class Route:
    def __init__(self, old: Side, new: Side, walk: Walk) -> None:
        self._old, self._new, self._walk = old, new, walk
        self._days = (new.state.as_of - old.state.as_of).days
        self.trades: dict[str, str] = {}  # the step of each trade that has one of its own

    def follow(self, most_names: int) -> None:
        self._withhold()
        self._move_quotes(most_names)
        self._set_aside()
        self._pass_time()
        self._remove(steps.ENDED, self._walk.state.trades.keys() - self._new.state.trades.keys())
        self._change_settings()
        self._change_sets()
        self._add_trades()
        self._drop_the_rest()

    def _go(self, step: str, **changes: Any) -> None:
        self._walk.go(step, replace(self._walk.state, **changes))

    def _remove(self, step: str, trades: Collection[str]) -> None:
        self.trades |= dict.fromkeys(trades, step)
        self._walk.go(step, self._walk.state.without(trades))

    def _withhold(self) -> None:
        """With their netting sets, whose credit quotes may be what is faulty."""
        state, quarantine = self._walk.state, self._new.result.tables.get("quarantine")
        sets = set() if quarantine is None else set(quarantine["netting_set"]) - self._new.state.sets.keys()
        gone = state.trades.keys() - self._new.state.trades.keys()
        trades = {name for name in gone if name in self._new.withheld_trades}
        self.trades |= dict.fromkeys(trades, steps.WITHHELD)
        state = state.without(trades)
        idle = sets - {each["netting_set"] for each in state.trades.values()}
        self._go(steps.WITHHELD, trades=state.trades, sets={n: own for n, own in state.sets.items() if n not in idle})

    def _move_quotes(self, most_names: int) -> None:
        old, new, walk = self._old.state.quotes, self._new.state.quotes, self._walk
        kept, options = outlasting(old, new), walk.job
        found = [move for move in moves(old, new) if move.group not in kept]
        for step in KINDS_OF_STEP:
            groups = sorted({move.group for move in found if move.group[0] == step})
            # A netting set has one credit curve, so the sets' own rows already split that step by name.
            by_name = len(groups) <= most_names and step not in (steps.CREDIT, steps.CORRELATIONS)
            for batch in [{group} for group in groups] if by_name else [set(groups)]:
                quotes = {group: own for group, own in walk.state.quotes.items() if group not in batch}
                state = replace(walk.state, quotes=quotes | {group: new[group] for group in batch if group in new})
                if step in (steps.FX_SPOTS, steps.EQUITY_SPOTS):
                    state = _with_barriers_touched(state, self._old.state.trades, options)
                name = shown_name(min(batch), old, new) if by_name else ""
                walk.go(step, state, name, [move for move in found if move.group in batch])

    def _set_aside(self) -> None:
        """Trades that cannot be carried to the new day as they are. Those that the new book has come back later."""
        state, new, book = self._walk.state, self._new.state.trades, self._walk.job.book
        lasting = {trade for trade, option in book.options if option.end > self._days}
        expired = {book.ids[trade] for trade, _ in book.options if trade not in lasting}
        for name, terms in state.trades.items():
            if name in new and _meaning(terms, _STATUS) != _meaning(new[name], _STATUS):
                expired.add(name)
        self._remove(steps.EXERCISES, expired & state.trades.keys())
        # A note's state between two days rests on fixings that neither result need hold.
        notes = {book.ids[trade] for trade, option in book.options if isinstance(option, Note) and self._days}
        self._remove(steps.STRUCTURED, notes & self._walk.state.trades.keys())
        last = to_day(self._new.state.as_of)
        terms_left = self._walk.state.trades.items()
        broken = {name for name, own in terms_left if "break_date" in own and cells.day(own["break_date"]) <= last}
        self._remove(steps.ENDED, broken - new.keys())
        self._remove(steps.AMENDED, broken & new.keys())

    def _pass_time(self) -> None:
        old, new, walk = self._old.state, self._new.state, self._walk
        last, job = to_day(new.as_of), walk.job
        projected = overlaid(projected_fixings(job, last), old.fixings) if self._days else old.fixings
        if self._days:
            if walk.is_valued:
                self._go(steps.CASH_FLOWS, unpaid_until=new.as_of)
            self._go(
                steps.TIME,
                as_of=new.as_of,
                quotes=unexpired(walk.state.quotes, last),
                fixings=projected,
                frame=_rolled(old.frame, self._days),
                unpaid_until=None,
                paid_since=old.as_of,
                **_on_the_same_dates(job, walk.state.keys, last),
            )
        self._go(steps.FIXINGS, fixings=overlaid({k: x for k, x in projected.items() if k[1] < last}, new.fixings))
        known = overlaid(old.fixings, new.fixings)
        if self._days and walk.state.trades and (lacking := lacking_fixings(walk.state, job, known)):
            walk.warnings.append(
                f"Neither result has the fixing of {some(lacking)}, so the old trades' flows rest on a projection."
            )
        self._go(steps.CASH_FLOWS, paid_since=None)

    def _change_settings(self) -> None:
        new, walk = self._new.state, self._walk
        keys, target = walk.state.keys, _with_unused(new, self._old.state)
        models = {key: target[key] for key in _MODEL_KEYS if key in target}
        folder = new.folder if "calibration" in models else walk.state.folder
        self._go(steps.MODELS, keys={k: x for k, x in keys.items() if k not in _MODEL_KEYS} | models, folder=folder)
        paths = {key: keys["simulation"][key] for key in _PATH_KEYS}
        self._go(steps.SETTINGS, keys=target | {"simulation": target["simulation"] | paths})
        used = new.sets.keys() | {each["netting_set"] for each in walk.state.trades.values()}
        sets = {name: own for name, own in walk.state.sets.items() if name in used}
        self._go(steps.SIMULATION, keys=target, frame=new.frame, sets=sets, stepped_as=None)

    def _change_sets(self) -> None:
        new, sets = self._new.state.sets, dict(self._walk.state.sets)
        for name in sets.keys() & new.keys():
            terms = (sets[name].keys() | new[name].keys()).difference(_BALANCES)
            if _meaning(sets[name], terms) == _meaning(new[name], terms):
                sets[name] = new[name]
        self._go(steps.COLLATERAL, sets=sets)
        self._go(steps.AGREEMENTS, sets=sets | dict(new))

    def _add_trades(self) -> None:
        new, held = self._new.state.trades, self._walk.state.trades
        for name, terms in new.items():
            if name not in held:
                self.trades.setdefault(name, steps.WITHHELD if name in self._old.withheld_trades else steps.ADDED)
            elif terms != held[name] and _meaning(terms, terms) != _meaning(held[name], held[name]):
                self.trades[name] = steps.AMENDED
        for step in (steps.EXERCISES, steps.STRUCTURED, steps.AMENDED, steps.ADDED, steps.WITHHELD):
            own = {name: terms for name, terms in new.items() if self.trades.get(name) == step}
            self._go(step, trades={**self._walk.state.trades, **own})

    def _drop_the_rest(self) -> None:
        """What only the old book needed. This seldom changes a figure, but the walk ends on the new inputs alone."""
        new, walk = self._new.state, self._walk
        self._go(steps.SIMULATION, keys=new.keys, sets=new.sets)
        for step in reversed(KINDS_OF_STEP):  # a correlation needs its currencies' curves
            quotes = {group: own for group, own in walk.state.quotes.items() if group[0] != step or group in new.quotes}
            walk.go(step, replace(walk.state, quotes=quotes), NO_LONGER_QUOTED)
        self._go(steps.FIXINGS, fixings=new.fixings)


def _meaning(row: Cells, columns: Collection[str]) -> dict[str, Any]:
    """Of some cells, so that 1e6 for 1000000, or Pay for pay, is no amendment."""
    found: dict[str, Any] = {}
    for column in row.keys() & set(columns):
        cell = row[column]
        if column in ("trade_id", "netting_set", "counterparty", "credit_proxy") or "index" in column:
            found[column] = cell
            continue
        try:
            found[column] = cells.fraction(cell)
        except ValueError:
            found[column] = cell.casefold()
    return found


def _with_unused(state: State, other: State) -> dict[str, Any]:
    """The state's keys, with the other's indices and equities, and its models of what the state does not simulate."""
    keys, used = (
        dict(state.keys),
        {state.keys["base_currency"].upper(), *state.frame.currencies, *state.frame.commodities},
    )
    for kind in ("index", "equity", "commodity"):
        if defined := other.keys.get(kind, {}) | keys.get(kind, {}):
            keys[kind] = defined
    for group, sections in other.keys.get("model", {}).items():
        if unused := {name: own for name, own in sections.items() if name.upper() not in used}:
            models = keys.get("model", {})
            keys["model"] = models | {group: unused | models.get(group, {})}
    return keys


def _on_the_same_dates(job: Job, keys: Mapping[str, Any], day: int) -> dict[str, Any]:
    """Changes to a state that keep the job's simulation dates after `day`.

    Dates that moved with the day would cross payments, and the change in the error of the CVA's sum over dates would
    pass for the effect of time.
    """
    dates, days = keys["simulation"]["dates"], to_day(job.settings.as_of) + job.date_days
    if not (later := [to_date(each) for each in days if each > day]):
        return {}
    keys = {**keys, "simulation": keys["simulation"] | {"dates": later}}
    return {"keys": keys, "stepped_as": dates if isinstance(dates, str) else None}


def _rolled(frame: Frame, days: int) -> Frame:
    """With as many dates and factors as before, even where trades have run out, so that the draws stay the same."""
    by_kind = (
        {name: [trades, last - days if last > days else last] for name, (trades, last) in needs.items()}
        for needs in (frame.currencies, frame.indices, frame.commodities)
    )
    return Frame(frame.last_payment, [], *by_kind)


def _with_barriers_touched(state: State, original: Mapping[str, Cells], job: Job) -> State:
    """As in a scenario, a barrier that the spot has passed has been touched.

    From the `original` terms each time: a cross may pass a barrier when only one of its pairs has moved.
    """
    quotes = [quote for (step, _), own in state.quotes.items() if step == steps.FX_SPOTS for quote in own]
    spots = build_spots(Quotes("", Findings(), quotes), job.settings.base_currency)
    for name, currency in job.settings.equities().items():
        for quote in state.quotes.get((steps.EQUITY_SPOTS, name), ()) if currency in spots else ():
            spots[name] = quote.value * spots[currency]
    trades = {name: original[name] for name in state.trades}
    for trade, option in job.book.options:
        if isinstance(option, FxOption) and {*option.currencies} <= spots.keys():
            spot, name = spots[option.first] / spots[option.second], job.book.ids[trade]
            if name in trades and not option.lower * (1.0 + 1e-12) < spot < option.upper * (1.0 - 1e-12):
                knocks_in = trades[name]["barrier_type"].lower().endswith("in")
                trades[name] = trades[name] | {"status": "knocked_in" if knocks_in else "knocked_out"}
    return replace(state, trades=trades)
