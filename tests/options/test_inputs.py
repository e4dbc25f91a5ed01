"""Slips in options and smiles give one clear fault each; what is accepted runs; a seasoned trade is what it became."""

import subprocess
import sys
from datetime import date

import numpy as np
import pytest

import grid
from tests.inputs.editing import OPTION_SAMPLE, assert_finite, edited, faults_of
from tests.jobs import (
    AS_OF,
    DETERMINISTIC,
    black_scholes,
    cap,
    cash_flow,
    correlations,
    day,
    flat_market,
    fx_option,
    fx_touch,
    heston,
    hull_white,
    make_job,
    run_job,
    swap,
    swaption,
)
from tests.options.smile_markets import desk_quotes, smile_inputs, vol

BERMUDAN = "2027-12-18 2028-12-18"
SEASONED = {"start": date(2025, 12, 22), "exercise": "2025-12-18 2026-12-18 2027-12-20"}
UP_OUT, UP_IN = ({"barrier": 1.3, "barrier_type": kind} for kind in ("up_out", "up_in"))


def only_fault(*args, **kwargs):
    with pytest.raises(grid.InputError) as refusal:
        make_job(*args, **kwargs)
    assert len(refusal.value.faults) == 1, refusal.value
    return refusal.value.faults[0]


def models(fx, rates=DETERMINISTIC):
    return {"rates": dict.fromkeys(("EUR", "USD", "GBP"), rates), "fx": {"USD": fx, "GBP": fx}}


TRADE_SLIPS = [
    (fx_option(option_type=""), "option_type is missing"),
    (fx_option(option_type="cal"), "did you mean 'call'"),
    (fx_option(option_type="payer"), "call, put"),
    (fx_option(position="buy"), "long, short"),
    (fx_option(strike=0), "is not positive"),
    (fx_option(pair="EUREUR"), "is not a currency pair"),
    (fx_option(exercise="amercan"), "did you mean 'american'"),
    (fx_option(exercise="bermudan"), "the dates of a Bermudan"),
    (fx_option(exercise="2027-12-18;2028-12-18"), "separated by spaces"),
    (fx_option(exercise="2028-12-18 2027-12-18"), "2027-12-18 follows 2028-12-18"),
    (fx_option(exercise="2028-12-18 2028-12-18"), "each date once"),
    (fx_option(exercise="2027-12-18 2029-12-18"), "2029-12-18 is past its end 2028-12-18"),
    (fx_option(exercise="2027-12-18"), "is before its end"),
    (fx_option(exercise="american", payoff="digital"), "a digital must be European"),
    (fx_option(exercise=BERMUDAN, payoff="digital"), "a digital must be European"),
    (fx_option(payoff="binary"), "digital, vanilla"),
    (fx_option(barrier=1.3), "only one of barrier and barrier_type"),
    (fx_option(barrier_type="up_out"), "only one of barrier and barrier_type"),
    (fx_option(barrier=1.3, barrier_type="up_ot"), "did you mean 'up_out'"),
    (fx_option(barrier=1.3, barrier_type="double_out"), "barrier2 goes with a double"),
    (fx_option(**UP_OUT, barrier2=1.0), "barrier2 goes with a double"),
    (fx_option(barrier=1.3, barrier2=1.3, barrier_type="double_in"), "barriers are equal"),
    (fx_option(barrier=1.05, barrier_type="up_out"), "the spot 1.1 has already reached its barrier 1.05"),
    (fx_option(barrier=1.1, barrier_type="down_in"), "has already reached its barrier 1.1"),
    (fx_option(barrier=1.2, barrier2=1.4, barrier_type="double_out"), "its barrier 1.2"),
    (fx_option(pair="USDEUR", barrier=1.0, barrier_type="down_out"), "the spot 0.909091"),
    (fx_option(**UP_OUT, status="knocked_in"), "does not fit barrier_type up_out"),
    (fx_option(status="knocked_out"), "a trade without a barrier"),
    (fx_option(status="exercised"), "cannot be before 2028-12-18"),
    (fx_option(status="exercised", exercise=BERMUDAN), "cannot be before 2027-12-18"),
    (fx_option(status="dead"), "alive, exercised, knocked_in, knocked_out"),
    (fx_option(settlement="cash"), "does not apply"),
    (fx_touch(barrier=""), "barrier is missing"),
    (fx_touch(barrier=1.0), "has already reached its barrier 1"),
    (fx_touch(barrier_type="one_touch"), "up_in"),
    (fx_touch(status="knocked_out"), "does not fit barrier_type up_in"),
    (fx_touch(strike=1.1), "does not apply"),
    (swaption(exercise=""), "exercise is missing"),
    (swaption(exercise="european"), "is not a list of dates"),
    (swaption(exercise="2029-12-20 2028-12-20"), "out of order"),
    (swaption(exercise="2028-12-20 2032-12-20"), "2032-12-20 is not before its end"),
    (swaption(exercise="2031-09-01"), "no period starts on or after"),
    (swaption(option_type="call"), "payer, receiver"),
    (swaption(position="pay"), "long, short"),
    (swaption(settlement="delivery"), "cash, physical"),
    (swaption(end=date(2027, 1, 1)), "is not after start"),
    (swaption(start=date(2028, 12, 23), end=date(2028, 12, 24)), "same business day"),
    (swaption(status="expired"), "can still be exercised"),
    (swaption(status="exercised"), "not on a known day"),
    (swaption(**SEASONED, status="exercised"), "set exercised_on"),
    (swaption(**SEASONED, status="exercised", exercised_on="2027-12-20"), "up to as_of"),
    (swaption(**SEASONED, exercised_on="2026-12-18"), "its status is not exercised"),
    (swaption(exercise="2026-12-17"), "set status to exercised or expired"),
    (swaption(**SEASONED, status="exercised", exercised_on="2025-12-18"), "EURIBOR6M fixing of 2026-06-18"),
    (swaption(cap=0.04), "does not apply"),
    (cap(strike=2.5), "decimals"),
    (cap(strike=""), "strike is missing"),
    (cap(type="floor", position="receive"), "long, short"),
    (cap(spread=0.01), "does not apply"),
    (cap(lookback=2), "overnight indices only"),
    (cap(start=date(2026, 6, 22)), "EURIBOR6M fixing of 2026-06-18"),
    (swap(cap=0.01, floor=0.03), "its floor is above its cap"),
    (swap(cap=4), "decimals"),
]


@pytest.mark.parametrize(("trade", "words"), TRADE_SLIPS, ids=[words for _, words in TRADE_SLIPS])
def test_a_slip_in_a_trade_is_one_fault_at_its_row(trade, words):
    fault = only_fault([swap(), trade])
    assert (fault.file, fault.row) == ("trades", 3)
    assert words in str(fault)


def test_statuses_are_not_judged_against_a_faulty_as_of():
    trades = [
        swaption(**SEASONED, status="exercised", exercised_on="2026-12-18"),
        swaption(exercise="2026-06-18", status="expired"),
        fx_option(end=day(-3), status="exercised"),
    ]
    assert "as_of" in only_fault(trades, as_of="03/04/2026").cause


def changed(expiry, strike, value=None):
    quotes = desk_quotes("EURUSD", ["6M", "1Y", "2Y"])
    kept = [row for row in quotes if (row["expiry"], row["strike"]) != (expiry, strike)]
    return kept if value is None else [*kept, vol("EURUSD", expiry, strike, value)]


SMILE, AT_STRIKES = changed("", ""), [vol("EURUSD", "1Y", strike, 0.1) for strike in (1.0, 1.1, 1.2)]
MARKET_SLIPS = [
    (changed("1Y", "25BF", 0.03), {}, "market", "admits arbitrage at fx_vol EURUSD 1Y"),
    (changed("1Y", "10BF", 0.3), {}, "market", "admits arbitrage at fx_vol EURUSD 1Y"),
    (changed("2Y", "ATM", 0.045), {}, "market", "less variance than fx_vol EURUSD 1Y ATM in row"),
    (changed("3Y", "ATM", 0.045), {}, "market", "less variance than fx_vol EURUSD 2Y ATM in row"),
    (changed("1Y", "25RR", -0.55), {}, "market", "fx_vol EURUSD 1Y 25RR"),
    (changed("1Y", "25BF", -0.3), {}, "market", "fx_vol EURUSD 1Y 25BF"),
    (changed("1Y", "ATM", 7.4), {}, "market", "decimals"),
    (changed("1Y", "ATM"), {}, "market", "has no ATM quote of the same expiry"),
    (changed("1Y", "10BF"), {}, "market", "has no 10BF quote"),
    (changed("1Y", "25D", 0.08), {}, "market", "is not a strike"),
    (changed("12M", "ATM", 0.08), {}, "market", "0.08"),
    ([*AT_STRIKES, vol("EURUSD", "1Y", 115, 0.1)], {}, "market", "at no strike near the forward"),
    ([*SMILE, vol("USDEUR", "5Y", "ATM", 0.08)], {}, "market", "quote one direction"),
    ([*SMILE, *correlations({"EURUSD:USD.variance": 0.2})], {}, "market", "give it as rho in [model.fx.USD]"),
    (AT_STRIKES[:2], {}, "settings", "three strikes"),
    ([], {"fx": {"USD": {"v0": 0.01}}}, "settings", "lacks kappa, theta, xi, rho"),
    ([], {"fx": {"USD": heston(v0=10)}}, "settings", "v0"),
    ([], {"fx": {"USD": heston(rho=-1)}}, "settings", "rho"),
    ([], {"fx": {"USD": heston() | {"volatility": 0.1}}}, "settings", "volatility"),
    (SMILE, {"fx_quoting": {"USDEUR": {"atm": "forward"}}}, "settings", "has no fx_vol quotes"),
    (SMILE, {"fx_quoting": {"EURUSD": {"butterfly": "market"}}}, "settings", "broker"),
    (SMILE, {"solver": {"accuracy": 1}}, "settings", "0.05"),
    (SMILE, {"solver": {"memory_gib": "4GB"}}, "settings", "memory_gib"),
    (SMILE, {"simulation": {"method": "pde"}}, "settings", "fdmc"),
    (
        SMILE,
        {"scenario": {"s": {"shifts": [{"kind": "fx_vol", "name": "USDEUR", "strike": "25RR", "add": 0.01}]}}},
        "settings",
        "name the pair EURUSD",
    ),
    (
        SMILE,
        {"scenario": {"s": {"shifts": [{"kind": "fx_vol", "expiry": "2Y", "multiply": 0.5}]}}},
        "market",
        "under scenario 's', the smile admits arbitrage",
    ),
]


@pytest.mark.parametrize(("quotes", "settings", "file", "words"), MARKET_SLIPS, ids=[s[-1] for s in MARKET_SLIPS])
def test_a_slip_in_a_smile_or_a_setting_is_one_fault(quotes, settings, file, words):
    fault = only_fault(**smile_inputs(["EURUSD"], quotes, **settings))
    assert fault.file == file
    assert file == "settings" or fault.row
    assert words in str(fault)


AMERICAN, AMERICAN_IN = fx_option(exercise="american"), fx_option(exercise="american", **UP_IN)


@pytest.mark.parametrize(
    ("trade", "method", "model", "words"),
    [
        (AMERICAN, "cos", models(black_scholes()), "cannot be valued by method cos"),
        (AMERICAN, "cos", models(heston(xi=0.0)), "xi above 0"),
        (fx_touch(), "cos", models(heston(), hull_white()), "deterministic rates"),
        (AMERICAN | {"pair": "GBPUSD"}, "cos", models(heston()), "against the base currency"),
        (swaption(exercise="2028-12-20 2029-12-20"), "cos", models(heston(), hull_white()), "method cos"),
        (AMERICAN_IN, "sgbm", models(heston()), "which sgbm cannot value"),
        (AMERICAN_IN | {"pair": "GBPUSD", "barrier": 1.5}, "fdmc", models(heston(), hull_white()), "at most 4 factors"),
    ],
)
def test_a_method_that_cannot_value_a_trade_says_so(trade, method, model, words):
    fault = only_fault([trade], simulation={"method": method}, model=model)
    assert (fault.file, fault.row) == ("trades", 2)
    assert words in str(fault)


@pytest.mark.parametrize(("quotes", "fx"), [([], {"USD": heston(xi=-1)}), ([vol("EURUSD", "1Y", "25D", 0.1)], {})])
def test_methods_are_not_judged_on_a_model_that_has_a_fault(quotes, fx):
    inputs = smile_inputs(["EURUSD"], quotes, fx=fx, trades=[AMERICAN], simulation={"method": "cos"})
    assert only_fault(**inputs).file != "trades"


def test_a_grid_too_large_for_memory_names_the_largest_trade():
    trades, model = [fx_option(), fx_touch(), swap()], models(heston(), hull_white())
    fault = only_fault(trades, model=model, solver={"accuracy": 1e-6})
    assert (fault.row, "of which trade 'T001' takes" in fault.cause) == (3, True)
    assert "solver.accuracy" in fault.fix


def test_the_command_refuses_and_writes_nothing(tmp_path):
    edits = [
        ("trades.csv", "1.35,up_out", "1.05,up_out"),
        ("trades.csv", "2027-12-20 2028-12-20", "2028-12-20 2027-12-20"),
        ("market.csv", "2Y,,ATM,0.08", "2Y,,ATM,0.04"),
        ("job.toml", "memory_gib = 1", "memory_gib = 1e-9"),
    ]
    job = edited(tmp_path / "job", *edits, original=OPTION_SAMPLE)
    program = "import sys; from flows.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "run", job, "--out", tmp_path / "out", "--local"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, [path.name for path in tmp_path.iterdir()]) == (2, ["job"])
    assert len(faults_of(job)) == done.stderr.count("Fix: ") == len(edits)
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("exercise", "warned"),
    [("2028-12-20 2029-12-20 2030-12-22", ""), ("2028-12-20 2029-06-20", "2029-06-20"), ("2028-12-27", "2028-12-27")],
)
def test_an_exercise_that_enters_the_legs_unevenly_is_warned_of(exercise, warned):
    warnings = make_job([swaption(exercise=exercise)]).warnings
    assert [f"one leg earlier than the other, for trade T000 (on {warned})" in w for w in warnings] == [True] * bool(
        warned
    )


EXERCISED = SEASONED | {"status": "exercised", "exercised_on": "2026-12-18"}
PAST_BARRIER = {"barrier": 1.05, "barrier_type": "up_in"}
BECOMES = {
    "knocked in": (fx_option(**PAST_BARRIER, status="knocked_in"), fx_option()),
    "knocked in, and back": (AMERICAN_IN | {"status": "knocked_in"}, AMERICAN),
    "touched": (fx_touch(**PAST_BARRIER, status="knocked_in"), cash_flow(currency="USD")),
    "one date left": (fx_option(exercise="2026-06-18 2026-12-18 2028-12-18"), fx_option()),
    "swaption's dates left": (swaption(**SEASONED), swaption(exercise="2027-12-20", start=date(2027, 12, 22))),
    "exercised payer": (swaption(**EXERCISED), swap()),
    "written payer": (swaption(**EXERCISED, position="short"), swap(position="receive")),
    "exercised European": (
        swaption(exercise="2026-12-18", start=date(2026, 12, 22), status="exercised", option_type="receiver"),
        swap(position="receive"),
    ),
}


@pytest.mark.parametrize(("seasoned", "plain"), BECOMES.values(), ids=BECOMES)
def test_a_seasoned_trade_equals_what_it_has_become(seasoned, plain):
    result = run_job([seasoned, plain | {"netting_set": "B"}], solver={"accuracy": 0.02})
    one, other = (rows.select_dtypes("number").to_numpy() for _, rows in result.profiles.groupby("netting_set"))
    assert result.xva.peak_pfe.min() > 0.0
    np.testing.assert_allclose(one, other, rtol=1e-9, atol=1e-6)


def test_trades_that_are_over_are_worth_nothing_and_need_no_market():
    yen = {"pair": "EURJPY", "barrier": 150.0, "barrier_type": "up_out"}
    over = [
        fx_option(**yen, status="knocked_out"),
        fx_option(**yen, end=AS_OF),
        fx_option(**yen, exercise="american", status="exercised"),
        fx_option(exercise="2026-06-18 2028-12-18", status="exercised"),
        fx_touch(**yen, status="knocked_out"),
        fx_touch(end=day(-1)),
        swaption(**EXERCISED, settlement="cash"),
        swaption(exercise="2026-12-18", status="expired"),
        swaption(exercise="2026-12-18", settlement="cash"),
        cap(start=date(2021, 12, 18), end=AS_OF),
    ]
    result = run_job(over, flat_market({"EUR": 0.02}, {}), model={"rates": {"EUR": DETERMINISTIC}})
    assert not result.profiles.select_dtypes("number").drop(columns="time").to_numpy().any()
    assert "a value of 0, for trade T000" in result.warnings[-1]
    assert "and 2 more" in result.warnings[-1]


@pytest.mark.parametrize("fx", [black_scholes(), heston()], ids=["lognormal", "heston"])
def test_a_scenario_that_passes_a_barrier_knocks_the_trade(fx):
    trades = [fx_option(**UP_OUT), fx_touch(barrier=1.3), fx_option(**UP_IN), AMERICAN_IN]
    trades += [fx_option(notional=1e-9), cash_flow(currency="USD"), fx_option(), AMERICAN]
    trades = [row | {"netting_set": str(i)} for i, row in enumerate(trades)]
    jump = {"jump": {"shifts": [{"kind": "fx_spot", "name": "EURUSD", "multiply": 1.25}]}}
    result = run_job(trades, model=models(fx), scenario=jump)
    knocked, plain = result.profiles.query("scenario == 'jump'")[["ee", "pfe"]].to_numpy().reshape(2, -1)
    np.testing.assert_allclose(knocked, plain, rtol=1e-6, atol=0.01)


EXTREMES = [
    *(fx_option(end=day(1), **terms) for terms in ({}, UP_OUT, {"exercise": "american"}, {"payoff": "digital"})),
    fx_option(end=day(2), exercise="american", option_type="put"),
    fx_option(end=day(1500), **UP_OUT),
    *(fx_option(strike=strike, **terms) for strike in (1e-9, 1e9) for terms in ({}, {"exercise": BERMUDAN})),
    fx_option(strike=1.5, **UP_OUT),
    fx_option(barrier=1e9, barrier_type="up_out"),
    fx_option(barrier=1e-9, barrier_type="down_in"),
    fx_touch(barrier=1.1000001),
    fx_touch(barrier=1.0999, barrier2=1.1001, barrier_type="double_out"),
]
RATE_EXTREMES = [
    swaption(exercise="2026-12-19", start=date(2026, 12, 22)),
    *(
        swaption(rate=rate, exercise=dates)
        for rate in (-0.99, 0.99)
        for dates in ("2028-12-20", "2028-12-20 2029-12-20")
    ),
    swaption(exercise="2026-12-19 2026-12-20", settlement="cash"),
    *(cap(type=kind, strike=strike) for kind in ("cap", "floor") for strike in (-0.99, 0.99)),
    swap(cap=0.02, floor=0.02),
]
WORLDS = {
    "lognormal": ("fdmc", models(black_scholes(), hull_white())),
    "still": ("fdmc", models(black_scholes(0.0), hull_white(0.0))),
    "heston": ("fdmc", models(heston())),
    "no variance": ("fdmc", models(heston(v0=0.0, theta=0.0))),
    "wild heston": ("fdmc", models(heston(v0=0.25, kappa=0.0, xi=4.0, rho=0.999))),
    "cos": ("cos", models(heston())),
    "sgbm": ("sgbm", models(heston(), hull_white())),
    "still sgbm": ("sgbm", models(black_scholes(0.0))),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("method", "model"), WORLDS.values(), ids=WORLDS)
def test_extreme_options_run_and_stay_within_their_bounds(method, model):
    """Each FX option is worth from 0 to its notional, to 1%. Where the solver cannot hold that, which is at a strike
    of 1e9 and under the wildest model, the miss must show in its error estimate, and so in a warning."""
    trades = EXTREMES + RATE_EXTREMES * (method != "cos")
    simulation = {"method": method, "dates": "2x1Y", "paths": 64}
    result = run_job(trades, model=model, simulation=simulation, solver={"accuracy": 0.05})
    assert_finite(result)
    npv, error = result.valuations[["npv", "npv_error"]].to_numpy()[: len(EXTREMES)].T / 1e6
    outside = np.flatnonzero(np.abs(npv - 0.5) > 0.51)
    assert model is WORLDS["wild heston"][1] or {EXTREMES[i].get("strike") for i in outside} <= {1e9}, npv
    assert (error[outside] > 0.25 * np.abs(npv[outside])).all()
    assert not len(outside) or any("discretisation error is large" in warning for warning in result.warnings)


def test_a_strike_of_the_inverse_pair_or_in_cents_is_warned_of():
    (warning,) = make_job([fx_option(strike=115), fx_option(), fx_option(strike=0.0115), fx_touch()]).warnings
    assert "for trade T000 (115 against 1.1), T002 (0.0115 against 1.1)." in warning


@pytest.mark.parametrize("accuracy", [1e-6, 0.05])
def test_accuracy_at_its_limits(accuracy):
    """The reference is the closed form of the same option, since its barrier is out of reach."""
    trades = [fx_option(), fx_option(barrier=100.0, barrier_type="up_out")]
    exact, solved = run_job(trades, model=models(black_scholes()), solver={"accuracy": accuracy}).valuations.npv
    assert solved == pytest.approx(exact, rel=5 * accuracy)


def test_a_digital_far_in_the_money_is_its_payment():
    """The reference is a cash flow of the same amount."""
    trades = [fx_option(strike=strike, payoff="digital") for strike in (0.011, 1e-6)] + [cash_flow(currency="USD")]
    trades = [row | {"end": day(365)} for row in trades]
    *digitals, payment = run_job(trades, model=models(heston())).valuations.npv
    assert digitals == pytest.approx([payment, payment], rel=1e-5)


def test_regression_under_heston_is_warned_of():
    job = make_job([fx_option(), fx_option(exercise=BERMUDAN)], model=models(heston()), simulation={"method": "sgbm"})
    assert any(warning.startswith("SGBM values trade T001 under") for warning in job.warnings)


def test_a_rectangular_grid_of_strikes_loses_only_its_remote_corners():
    grid_of_strikes = [vol("EURUSD", expiry, k, 0.08) for expiry in ("1M", "2Y") for k in (0.9, 1.08, 1.1, 1.12, 1.3)]
    job = make_job([fx_option()], flat_market() + grid_of_strikes, model={"rates": models(heston())["rates"]})
    assert len(job.scenarios[0].recipes["fx", "USD"].basket) == 8
    assert any("from the forward are not used" in warning for warning in job.warnings)


def test_heston_without_quotes_takes_its_default_reversion():
    """The reference is the same model with the documented defaults written out."""
    given = {"v0": 0.01, "xi": 0.2, "rho": -0.3}
    short, full = (run_job([fx_option()], model=models(fx)) for fx in (given, given | {"kappa": 1.0, "theta": 0.01}))
    assert short.valuations.equals(full.valuations)
