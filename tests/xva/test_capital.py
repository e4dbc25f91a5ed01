"""Capital in a run. The formulas themselves are in tests/capital."""

import numpy as np
import pytest

from tests import jobs
from tests.options import runs
from tests.xva import desks
from tests.xva.desks import csa

DAYS = np.array([0, 365, 730, 1095])
SURVIVAL = np.exp(-jobs.HAZARD * DAYS / 365)
CHARGES = 0.1 * 0.08 * 0.5 * (SURVIVAL[1:] + SURVIVAL[:-1])  # the default cost and ratio, for a year each


def test_sa_ccr_of_fx_forwards_by_hand():
    """CRE52: 4% of the notional, a maturity factor of 1 or 1.5 sqrt(10/250), and alpha."""
    trades = [desks.forward(strike=0.9, netting_set=name) for name in "ABCD"]
    trades.append(desks.forward(strike=0.9, netting_set="D", position="short"))
    sets = {
        "B": csa(threshold=2e4, minimum_transfer=1e3, risk_weight=0.2),
        "C": csa("post_only"),
        "D": {"netting": False},
    }
    result = desks.lognormal(trades, sets, paths=32, capital={})
    sold = 0.05 + 0.95 * np.exp(-1e5 / (2 * 0.95 * 4e4))
    expected = 1.4 * np.array([1e5 + 4e4, 2.1e4 + 0.3 * 4e4, 1e5 + 4e4, 1e5 + 4e4 + sold * 4e4])
    assert result.capital.ead.to_numpy() == pytest.approx(expected)
    assert result.capital.collateral.tolist() == pytest.approx([0.0, 8e4, 0.0, 0.0])
    assert result.capital.capital.to_numpy() == pytest.approx(0.08 * expected * [1.0, 0.2, 1.0, 1.0])
    assert result.capital.ead_effective_epe.to_numpy() == pytest.approx(1.4 * result.xva.eepe)
    assert result.capital_trades.trade_id.tolist() == result.valuations.trade_id.tolist()


def test_kva_under_sa_ccr_charges_the_expected_exposure_at_default():
    """Dollars owed to us have an EAD of alpha (V + 4% of the notional), and V is a martingale."""
    result = desks.lognormal([desks.dollars(1500)], days=DAYS[1:], xva={"measures": ["kva"]})
    expected = desks.trapezoid(CHARGES, np.full(4, 1.4 * 1.04e6))
    assert abs(result.xva.kva.item() - expected) < 5.0 * result.xva.kva_se.item() < 1e-3 * expected


def test_kva_under_effective_epe_charges_the_running_maximum_of_each_year():
    trades = [jobs.cash_flow(end=jobs.day(1500)), jobs.cash_flow(end=jobs.day(500), position="pay", notional=4e5)]
    more = {"xva": {"measures": ["kva"]}, "capital": {"method": "effective_epe", "alpha": 1.2, "risk_weight": 0.5}}
    result = desks.run(
        trades, None, desks.NO_RATES, model=desks.STILL, simulation=runs.simulation(DAYS[1:], 32), **more
    )
    assert result.xva.kva.item() == pytest.approx(desks.trapezoid(CHARGES, 0.5 * 1.2 * np.array([6e5, 1e6, 1e6, 1e6])))
    assert result.capital.ead.item() == pytest.approx(1.2 * 6e5)
    assert result.valuations.kva[1] < 0.0 and result.valuations.kva.sum() == pytest.approx(result.xva.kva.item())


def test_the_margin_period_counts_once_in_kva():
    """In the add-on, which has a floor of ten business days. At zero threshold nothing else is left."""
    trades = [desks.forward(1500, netting_set=name) for name in "AB"]
    sets = {"A": csa(), "B": csa(margin_period="0D")}
    result = desks.lognormal(trades, sets, DAYS[1:], 64, xva={"measures": ["kva"]})
    assert result.xva.kva.to_numpy() == pytest.approx(desks.trapezoid(CHARGES, np.full(4, 1.4 * 0.3 * 4e4)))
