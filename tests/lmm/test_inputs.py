"""What is refused, and what is warned of, under the market model."""

import pytest

import grid
from tests import jobs
from tests.lmm.models import alone, cube, smile

FITTED = {"type": "slv_lmm"}
NEGATIVE = jobs.flat_market({"EUR": -0.004}, {})
BLACK = [row | {"kind": "swaption_black_vol", "value": 0.3} for row in cube()]


def load(model=FITTED, market=None, trades=None, **settings):
    market = jobs.flat_market() + cube() if market is None else market
    return jobs.make_job(trades or [jobs.swap()], market, model=alone(model), **settings)


def with_last(quotes, **changes):
    return jobs.flat_market() + quotes[:-1] + [quotes[-1] | changes]


@pytest.mark.parametrize(
    ("arguments", "file", "words"),
    [
        ({"market": NEGATIVE + BLACK}, "market", "1Y 2Y ATM-100bp is a Black volatility on a forward of -0.39"),
        ({"market": with_last(cube(), value=0.08)}, "market", "5Y 5Y ATM+100bp is 0.08"),
        ({"market": with_last(cube(), value=0.0008)}, "market", "wrong unit"),
        ({"market": with_last(BLACK, value=0.008)}, "market", "wrong unit"),
        ({"market": with_last(cube(), strike=0.5)}, "market", "is struck at 50.00%"),
        ({"market": with_last(cube(), weight=0)}, "market", "weight"),
        ({"market": with_last(cube(), shift=0.01)}, "market", "shift"),
        ({"model": FITTED | {"horizon": "4Y"}}, "trades", "trade 'T000' needs EUR rates up to 2031-12-22"),
        (
            {"market": jobs.flat_market() + cube()[:3]},
            "settings",
            "too few quotes: only swaption_normal_vol EURIBOR6M 1Y 2Y",
        ),
        ({"market": jobs.flat_market()}, "settings", "no swaption or cap quotes"),
        ({"model": FITTED | {"index": "SOFR"}}, "settings", "no index in EUR"),
        ({"model": smile(shift=0.001), "market": NEGATIVE}, "settings", "the forward from"),
        ({"model": FITTED | {"volatility": 20}}, "settings", "0.2 for 20%"),
        ({"model": FITTED | {"correlation_parameters": {"far": -0.5}}}, "settings", "cannot honour"),
        (
            {"model": FITTED | {"factors": 1, "correlation": "rebonato"}},
            "settings",
            "cannot honour correlation with one",
        ),
        (
            {
                "model": FITTED
                | {"correlation": "rebonato", "correlation_parameters": {"far": 0, "decay": 1, "flattening": 1}}
            },
            "settings",
            "eigenvalue",
        ),
        (
            {"market": jobs.flat_market() + cube() + jobs.correlations({"EUR.variance:EUR": 0.3})},
            "market",
            "EUR.variance",
        ),
        (
            {"trades": [jobs.swaption(exercise="2028-12-20 2029-12-20")], "simulation": {"method": "cos"}},
            "trades",
            "cannot be valued by method cos",
        ),
    ],
)
def test_refusals_name_their_cause(arguments, file, words):
    with pytest.raises(grid.InputError) as refusal:
        load(**arguments)
    assert any(file in fault.file and words in f"{fault.cause} {fault.fix}" for fault in refusal.value.faults)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"market": jobs.flat_market() + cube(strikes=[0]), "model": FITTED | {"factors": 1}}, "skew = 0 and vol_of"),
        ({"market": jobs.flat_market(), "model": FITTED | {"volatility": 0.2}}, "skew = 1 and vol_of_variance = 0"),
        ({"model": FITTED | {"horizon": "7Y", "factors": 1}}, "end after the model's horizon: swaption_normal_vol"),
        ({"market": jobs.flat_market() + cube() + with_last(cube()[:1], strike="ATM+600bp")[-1:]}, "ATM+600bp"),
        ({"model": smile(), "solver": {"bounds": True}}, "solver.bounds has no effect"),
    ],
)
def test_what_is_not_used_or_not_fitted_is_said(arguments, words):
    assert any(words in warning for warning in grid.run(load(**arguments)).warnings)


def test_shifted_black_quotes_are_fitted_on_negative_rates():
    fit = grid.run(load(market=NEGATIVE + [row | {"shift": 0.03} for row in BLACK])).calibration
    assert fit.fitted.to_numpy() == pytest.approx(0.3, rel=0.02)
