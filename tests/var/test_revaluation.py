"""VaR from a run's own sensitivities. The reference is a full revaluation: a scenario for each move of the history."""

import numpy as np
import pytest

import grid
from tests import jobs
from tests.var.made_up import EUR, HAZARD, SPOT, TODAY, USD, history, levels


def scenarios(wide):
    def shift(key, before, after):
        move = {"multiply": after / before} if key == SPOT else {"add": after - before}
        return {"kind": key[0], "name": key[1], **move}

    return {
        f"m{day:02}": {"shifts": [shift(key, *wide[key].iloc[day : day + 2]) for key in (EUR, USD, SPOT, HAZARD)]}
        for day in range(len(wide) - 1)
    }


def test_historical_figures_agree_with_a_full_revaluation(tmp_path):
    """On the same paths, what remains is the cross gammas: of the spot with the rates and the hazard rate."""
    wide = levels(21)
    market = jobs.flat_market({"EUR": TODAY[EUR], "USD": TODAY[USD]}, {"EURUSD": TODAY[SPOT]}) + jobs.credit("Oak")
    # The forward is well in the money: today's exposure has a kink at 0, which no gamma describes.
    book = [jobs.swap(), jobs.fx_forward(netting_set="B", notional=2e6, strike=1.1)], market
    sets = [{"netting_set": name, "counterparty": "Oak"} for name in "AB"]
    asked = {"kinds": ["zero", "fx_spot", "hazard_rate"], "gammas": True}
    simulation = {"paths": 2048, "dates": "1Y"}
    grid.run(jobs.make_job(*book, sets, simulation=simulation, sensitivities=asked), tmp_path / "r", workers=1)
    result = grid.var(tmp_path / "r", history(wide), confidence=0.9)
    full = jobs.run_job(*book, sets, simulation=simulation, scenario=scenarios(wide)).book_xva

    for measure, sign, tolerance in (("npv", -1.0, 0.003), ("cva", 1.0, 0.02)):
        losses = sign * (full[measure].to_numpy()[1:] - full[measure][0])
        predicted = result.book_losses[result.book_losses.measure == measure]
        np.testing.assert_allclose(predicted.loss, losses, atol=tolerance * np.abs(losses).max())
        worst = np.sort(losses)[::-1]
        row = result.book_var.set_index(["measure", "method"]).loc[measure, "historical"]
        assert row.tolist() == pytest.approx([worst[2], worst[:2].mean()], rel=2 * tolerance)
        if measure == "npv":
            assert np.std(predicted.loss - losses) < 0.5 * np.std(predicted.linear_loss - losses)
