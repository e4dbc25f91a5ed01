"""Terms and settings that are refused, or warned of, by name."""

import pytest

import grid
from tests import jobs
from tests.xva import desks
from tests.xva.desks import csa

BOOK = [jobs.swap(), jobs.fx_forward()]


def fault_of(*args, **kwargs):
    with pytest.raises(grid.InputError) as refusal:
        desks.load(*args, **kwargs)
    [fault] = refusal.value.faults
    return fault


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (csa(threshold=-1), "threshold '-1' is negative"),
        (csa(own_threshold=-1), "own_threshold '-1' is negative"),
        (csa(minimum_transfer=-1), "minimum_transfer '-1' is negative"),
        (csa("two_way"), "csa 'two_way' is not known"),
        (csa(margin_period="10"), "is not a margin period"),
        (csa(margin_period="400D"), "is longer than a year"),
        ({"threshold": 0, "margin_period": "14D"}, "threshold, margin_period cannot apply without a csa"),
        ({"csa": "none", "initial_margin": 5}, "initial_margin cannot apply without a csa"),
        (csa(netting=False), "a csa but no netting"),
        (csa("post_only", threshold=5), "under post_only the counterparty"),
        (csa("call_only", own_threshold=5), "under call_only we"),
        (csa("post_only", collateral_held=5), "which post_only cannot lead to"),
        (csa("call_only", collateral_held=5, independent_amount=9), "which call_only cannot lead to"),
        (csa(dynamic_margin="both", initial_margin_schedule="2028-01-01:5"), "both dynamic and on a schedule"),
        (csa(initial_margin_schedule="2028-01-01:-5"), "is not a schedule of amounts"),
        (csa(margin_period="0D", dynamic_margin="posted"), "margin_period, which is 0"),
        (csa(margin_period="0BD", flows_paid=False), "the margin_period is 0"),
        (csa(collateral_index="EURIBOR6M"), "is not an overnight index"),
        (csa(collateral_index="SOFR", collateral_currency="EUR"), "is not in the collateral_currency"),
        (csa(collateral_spread=0.5), "is 10% or more"),
        ({"risk_weight": 50}, "is not from 0 to 12.5"),
    ],
)
def test_terms(terms, words):
    fault = fault_of(BOOK, {"A": terms})
    assert (fault.file, fault.row) == ("netting_sets", 2) and "netting set 'A'" in fault.cause and words in fault.cause


def test_a_collateral_currency_needs_its_market():
    with pytest.raises(grid.InputError, match="netting_sets, row 2: the collateral of netting set 'A' needs a JPY"):
        desks.load(BOOK, {"A": csa(collateral_currency="JPY")})


def test_a_break_date_must_lie_ahead():
    assert "break_date is not after as_of" in fault_of([jobs.swap(break_date=jobs.AS_OF), jobs.swap()]).cause


def hazard(correlations):
    return {"wrong_way": {"CP_A": {"volatility": 0.5, "correlations": correlations}}}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"own_name": None, "xva": {"measures": ["dva", "fca"]}}, "asks for dva, fca, but there is no own_name"),
        ({"own_name": None, "xva": {"first_to_default": True}}, "xva.first_to_default needs the bank's own credit"),
        ({"own_name": None, "xva": {"view": "counterparty"}}, "xva.view needs the bank's own credit"),
        (
            {"own_name": "CP_A", "xva": {"measures": ["mva"]}},
            "asks for mva, but there are no funding_spread quotes of 'CP_A'",
        ),
        ({"xva": {"measures": ["fba"], "view": "counterparty"}}, "no funding_spread quotes of 'CP_A'"),
        ({"xva": {"measures": ["fva"]}}, "'fva' is not known"),
        ({"wrong_way": {"CP_Z": {"fx_jumps": {"USD": 0.1}}}}, "CP_Z is neither a counterparty nor own_name"),
        ({"wrong_way": {"CP_A": {"volatility": 0.5}}}, "has only one of volatility and correlations"),
        ({"wrong_way": {"CP_A": {}}}, "changes nothing"),
        ({"wrong_way": {"CP_A": {"fx_jumps": {"USD": -1.0}}}}, "fx_jumps.USD = -1.0 is not valid"),
        ({"wrong_way": {"CP_A": {"fx_jumps": {"XYZ": 0.1}}}}, "has no curve or spot"),
        (hazard({"EUR": 0.8, "EURUSD": 0.8}), "cannot all hold"),
        (hazard({"USDEUR": 0.3, "EURUSD": 0.3}), "contradicts its inverse"),
        (hazard({"rates": 0.3}), "it is not a driver"),
        ({"real_world": {"rates": {"EUR": {"volatility_scale": 2.0}}}}, "does not apply to a hull_white model"),
        ({"real_world": {"fx": {"EUR": {"drift": 0.1}}}}, "is of the base currency"),
        ({"real_world": {"correlations": {"EUR": 0.1}}}, "is not two drivers"),
        ({"real_world": {"correlations": {"EUR:USD": 0.9, "EUR:EURUSD": 0.9, "USD:EURUSD": -0.9}}}, "are not valid"),
        ({"capital": {"alpha": 0.5}}, "capital.alpha = 0.5 is not valid"),
        ({"simulation": {"tail_quantiles": [99]}}, "tail_quantiles[1] = 99 is not valid"),
    ],
)
def test_settings(settings, words):
    assert words in fault_of(BOOK, **settings).cause


@pytest.mark.parametrize(
    ("terms", "settings", "words"),
    [
        ({"csa": "bilateral"}, {}, "so 10BD is taken, for netting set A"),
        (csa(collateral_spread=0.001), {}, "have no effect unless"),
        ({"risk_weight": 0.5}, {}, "risk_weight has no effect"),
        (csa(), {"xva": {"measures": ["mva"]}}, "MVA is 0, because"),
        (csa(), {"xva": {"measures": ["colva"]}}, "ColVA is 0, because"),
        ({}, hazard({"GBP": 0.3}), "wrong_way.CP_A.correlations.GBP is not used"),
        ({}, {"real_world": {"fx": {"GBP": {"drift": 0.1}}}}, "real_world.fx.GBP is not used"),
        ({}, {"xva": {"view": "counterparty"}, "limits": [{"counterparty": "CP_A", "limit": 1}]}, "are not checked"),
    ],
)
def test_warnings(terms, settings, words):
    assert any(words in warning for warning in desks.load(BOOK, {"A": terms}, **settings).warnings)
