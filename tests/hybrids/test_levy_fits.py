"""Levy parameters from a smile."""

import json

import numpy as np
import pytest

import grid
from engine.numerics.black import implied_deviation
from tests import jobs
from tests.hybrids.fourier import Cgmy
from tests.options import runs


@pytest.mark.parametrize(
    ("model", "pair", "held"),
    [
        (Cgmy(4.0, 22.0, 35.0), "EURUSD", {}),
        (Cgmy(0.1, 6.0, 15.0, 0.8), "USDEUR", {}),
        (Cgmy(0.1, 6.0, 15.0, 0.8), "EURUSD", {"y": 0.8, "c": 0.1}),
    ],
)
def test_a_fit_finds_the_parameters_that_made_the_quotes(model, pair, held, tmp_path):
    """Reference: Lewis's integral. The inverse pair has the same volatility at the inverse strike."""
    flat, strikes = runs.Flat({"type": model.section()["type"], **held}), np.array([0.88, 0.95, 1.0, 1.05, 1.12])
    inputs = flat.inputs()
    for days in (146, 365):
        prices = np.array([model.call(1.0, k, days / 365) - max(1.0 - k, 0.0) for k in strikes])
        levels = (strikes * flat.forward(days)) ** (1 if pair == "EURUSD" else -1)
        for level, deviation in zip(levels, implied_deviation(strikes, prices), strict=True):
            inputs["market"].append(jobs.quote("fx_vol", pair, deviation / np.sqrt(days / 365), "", f"{days}D", level))
    job = jobs.make_job([runs.option(365)], **inputs, simulation=runs.TODAY_ONLY)
    fit = grid.run(job, tmp_path / "out", workers=1).calibration
    assert fit.fitted.to_numpy() == pytest.approx(fit.market, abs=1e-6)
    found = json.loads((tmp_path / "out" / "models.json").read_bytes())["scenarios"]["base"]["models"]["fx.EUR"]
    assert vars(Cgmy(**{key: x for key, x in found.items() if key != "type"})) == pytest.approx(vars(model), rel=1e-3)
