"""Structured swaps under the SLV-LMM: their regressions beside nested simulation, and their cost beside Bermudans'.

python benchmarks/exotics.py [nested|cost]
"""

import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from measure import HERE, run_local, run_parts, show

import grid
from engine.netting.timeline import Timeline, Windows
from engine.notes.flows import Marks
from engine.notes.problem import NoteProblem
from engine.notes.solve import solve_note
from engine.paths.blocks import SCRAMBLES, Block
from engine.paths.evolution import LONGEST_SMILE_STEP, Evolution, Scheme, step_grid
from engine.paths.tape import TapeLayout
from engine.trades.cash_flows import UNDERLYING
from engine.valuers.notes import HeldNote
from engine.valuers.valuer import Paths
from grid.running.calibration import calibrate
from grid.running.executor import ThreadExecutor

EXAMPLE = HERE.parent / "examples" / "exotics"
NESTED = ("callable-inverse-floater", "tarn", "cms-spread")
OUTER, INNER, AT_ONCE, YEARS = 1024, 2048, 4, (1, 2, 4, 6)


def nested_row(job: grid.Job, model: object, name: str) -> list[object]:
    """On the same outer paths. Inner paths follow the regression's call policy, and add up what is then paid."""
    trade, market = job.book.ids.index(name), job.scenarios[0].market
    note, own = dict(job.book.options)[trade], job.book.flows.of_trades(np.array([trade]))
    stops = np.union1d(job.date_days, [note.end])
    problem = NoteProblem.of(note, own.in_roles(UNDERLYING), model, market, stops)
    windows = Windows(Timeline.of(stops, [], stops), np.zeros(1, np.int64))
    held = HeldNote.of(0, problem, solve_note(problem, job.settings.solver.accuracy, 1), windows)
    # A funding leg that cannot be ended is on the ladder. Here it is added to both sides exactly.
    funding = NoteProblem.of(
        replace(note, coupons=note.coupons[-1:], references=[]), own.in_roles(0), model, market, stops
    )
    flows, pay = problem.flows, np.searchsorted(stops, problem.flows.claims.pay)
    paid = Marks.of(model, flows, stops, *flows.between(stops, pay, pay + 1))
    last = np.searchsorted(stops, funding.flows.claims.pay) * (funding.flows.coupon < 0)
    ladder = Marks.of(model, funding.flows, stops, *funding.flows.between(stops, 0 * last, last))
    scheme = Scheme.of(model, stops, step_grid(stops, model.knots(), LONGEST_SMILE_STEP))
    layout = TapeLayout.of(
        [*held.readings, paid.rows.readings, ladder.rows.readings, held.features.general.readings], stops
    )

    def inner(stop: int, carry: dict, seed: int) -> np.ndarray:
        block = Block(seed, 0, SCRAMBLES, 0, AT_ONCE * INNER // SCRAMBLES)
        evolution, total = Evolution(scheme, layout, block, stop, carry), np.zeros(block.paths)
        paths = Paths(block, evolution.tape, dict(carry), {}, Counter())
        for later in range(stop + 1, len(held.stop_days)):
            evolution.advance_to(later)
            held.follow(later, paths)
            total += paid.on(paths.tape, later, stops[later], held.state(later, paths))[1].sum(axis=0)
        return total.reshape(AT_ONCE, INNER).mean(axis=1)

    block, figures = Block(7, 0, SCRAMBLES, 0, OUTER // SCRAMBLES), []
    evolution, checked = Evolution(scheme, layout, block, 0, None), np.searchsorted(stops, 365 * np.array(YEARS))
    paths = Paths(block, evolution.tape, {}, {}, Counter())
    for stop in range(checked[-1] + 1):
        evolution.advance_to(stop)
        held.follow(stop, paths)
        if stop in checked:
            carry, state, day = paths.carry | evolution.carry(), held.state(stop, paths), stops[stop]
            branches = (
                {key: each[..., first : first + AT_ONCE].repeat(INNER, axis=-1) for key, each in carry.items()}
                for first in range(0, OUTER, AT_ONCE)
            )
            simulated = np.concatenate([inner(stop, each, 1000 * stop + i) for i, each in enumerate(branches)])
            values = np.array([held.value(stop, paths), simulated]) + ladder.on(paths.tape, stop, day, state)[1].sum(
                axis=0
            )
            discount = held.features.on(paths.tape, stop, day, state).numeraire * market.discount["EUR"](day)
            sides = np.maximum(np.array([values, -values]) / discount, 0.0)
            figures.append([sides.mean(axis=-1), np.quantile(sides, 0.95, axis=-1)])
    regressed, simulated = np.moveaxis(figures, -1, 0)  # (dates, EE and PFE, sides)
    gaps = np.abs(regressed - simulated).max(axis=0) / simulated.max(axis=0)
    return [name, *(f"{gap:.1%}" for gap in gaps.T.ravel())]


def nested(scratch: Path) -> None:
    job = grid.load_job(EXAMPLE)
    model = calibrate(job, ThreadExecutor(1), lambda: None)[0].model().among(["EUR"], "EUR")
    show(["product", "EE", "PFE", "the other side's EE", "its PFE"], [nested_row(job, model, name) for name in NESTED])


def cost(scratch: Path) -> None:
    rows, books = pd.read_csv(EXAMPLE / "trades.csv", dtype=str), {}
    books["exotics"] = rows.iloc[np.arange(100) % len(rows)]
    terms = ["trade_id", "netting_set", "notional", "start", "end", "index", "exercise"]
    bermudan = rows.loc[rows.trade_id == NESTED[0], terms].iloc[[0] * 100]
    books["Bermudans"] = bermudan.assign(type="swaption", position="long", option_type="payer", rate=0.025)
    seconds = {}
    for name, book in books.items():
        job = Path(shutil.copytree(EXAMPLE, scratch / name))
        book.assign(trade_id=[f"T{i}" for i in range(100)]).to_csv(job / "trades.csv", index=False)
        seconds[name] = run_local(job, 1).seconds
    show(
        ["100 exotics, s", "100 Bermudans, s", "ratio"],
        [[*seconds.values(), seconds["exotics"] / seconds["Bermudans"]]],
    )


if __name__ == "__main__":
    run_parts(nested, cost)
