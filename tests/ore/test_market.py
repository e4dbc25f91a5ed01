"""Imported quotes. Reference: each instrument, booked as a trade at its quote, is worth 0."""

import math

import pytest

from grid.faults import InputError
from tests.ore import files
from tests.ore.files import CURVES, OTHER_QUOTES, PAR_QUOTES, RATES, SPOT, TRADES, fixed, floating, market, swap

PAR = PAR_QUOTES | OTHER_QUOTES
FROM_SPOT = {"StartDate": "2026-12-22", "EndDate": "2031-12-22", "Rule": "Backward"}
FORWARD = {"forward": TRADES["forward"]}


def quoted(result, kind):
    return {
        tuple(row[key] for key in ("name", "tenor", "strike") if row.get(key)): row["value"]
        for row in result.quotes
        if row["kind"] == kind
    }


def test_instruments_at_their_quotes_are_worth_nothing(imported, values):
    def forward(day, points):
        return "FxForward", files.EXCHANGE | {"ValueDate": day, "SoldAmount": 1e6 * (SPOT + points / 1e4)}

    both = FROM_SPOT | {"Calendar": "TARGET,US,UK"}
    euros = floating(True, "EUR-EURIBOR-3M", both, {"Spreads": {"Spread": -0.002}}, amounts=files.EXCHANGED)
    trades = {
        "6M": swap(fixed(rate=0.026, rules=FROM_SPOT), floating(rules=FROM_SPOT)),
        "3M": swap(fixed(rate=0.026 - 0.001, rules=FROM_SPOT), floating(index="EUR-EURIBOR-3M", rules=FROM_SPOT)),
        "spot": forward("2026-12-22", 0.0),
        "1M": forward("2027-01-22", 19.0),
        "1Y": forward("2027-12-22", 230.0),
        "basis": swap(
            euros,
            floating(index="USD-LIBOR-3M", rules=both, notionals=(1e7 * SPOT,), amounts=files.RESET | files.EXCHANGED),
        ),
    }
    found = values(imported(trades, market=market(PAR), conventions=None))
    assert found.pop("basis") == pytest.approx(0.0, abs=100.0)  # 0.1 bp: the quote's swap resets at fixings' own days
    assert found == pytest.approx(dict.fromkeys(found, 0.0), abs=1.0)


@pytest.mark.parametrize(
    ("terms", "is_on_short"),
    [
        ({}, False),
        ({"LongIndex": "USD-LIBOR-6M", "ShortIndex": "USD-LIBOR-3M"}, True),
        ({"PayIndex": "USD-LIBOR-6M", "ReceiveIndex": "USD-LIBOR-3M"}, True),
        ({"PayIndex": "USD-LIBOR-6M", "ReceiveIndex": "USD-LIBOR-3M", "SpreadOnRec": "false"}, False),
    ],
)
def test_a_tenor_basis_swap_at_its_quote_is_worth_nothing(imported, values, terms, is_on_short):
    """The side of the spread is the one on which ORE 1.8.17 builds its curve under these conventions."""
    spreads = [{"Spreads": {"Spread": -0.002 * is_on}} for is_on in (not is_on_short, is_on_short)]
    long = floating(True, "USD-LIBOR-6M", FROM_SPOT | {"Calendar": "UK"}, spreads[0])
    short = floating(False, "USD-LIBOR-3M", FROM_SPOT | {"Calendar": "US,UK"}, spreads[1])
    contents = {"market": market(PAR), "conventions": files.xml(Conventions={"TenorBasisSwap": terms})}
    result = imported({"T": swap(long, short)}, {"base_currency": "USD"}, **contents)
    assert values(result)["T"] == pytest.approx(0.0, abs=0.01)
    assert any("Check the sign" in note for note in result.ledger.notes) == is_on_short


@pytest.mark.parametrize(
    ("more", "spread"), [({}, -0.002), ({"CC_BASIS_SWAP/BASIS_SPREAD/EUR/3M/USD/3M/5Y": 0.0021}, 0.0021)]
)
def test_the_conventions_place_a_cross_currency_spread(imported, more, spread):
    terms = {"CrossCurrencyBasis": {"FlatIndex": "EUR-EURIBOR-3M", "SpreadIndex": "USD-LIBOR-3M"}}
    result = imported(FORWARD, market=market(PAR | more), conventions=files.xml(Conventions=terms))
    assert quoted(result, "cross_currency_basis") == {("USDLIBOR3M:EURIBOR3M", "5Y"): spread}


def test_a_spot_without_points_is_moved_along_the_curves(imported):
    """Reference: covered interest parity over the four days to the spot day."""
    expected = SPOT * math.exp((RATES["EUR"] - RATES["USD"]) * 4 / 365)
    assert quoted(imported(FORWARD, conventions=None), "fx_spot") == pytest.approx({("EURUSD",): expected})
    assert quoted(imported(FORWARD), "fx_spot") == {("EURUSD",): SPOT}


@pytest.mark.parametrize("factor", [100, 1_000_000])
def test_points_in_another_unit_need_the_conventions(imported, factor):
    quotes = market(PAR | {key: value * factor / 1e4 for key, value in PAR.items() if key.startswith("FXFWD")})
    assert {each.id[:5] for each in imported(FORWARD, market=quotes, conventions=None).unsupported} == {"FXFWD"}
    given = imported(FORWARD, market=quotes, conventions=files.conventions(factor=factor))
    assert [*quoted(given, "fx_forward_points").values()] == pytest.approx([0.0019, 0.023])


def test_zero_rates_keep_their_discount_factors(imported):
    quotes = market({"ZERO/RATE/EUR/OIS/A360/2027-12-18": 0.02, "DISCOUNT/RATE/EUR/EUR6M/10Y": 0.8} | OTHER_QUOTES)
    result = imported(choices={"curves": {"OIS": "EUR"}}, market=quotes)
    assert quoted(result, "zero") == pytest.approx({("EUR", "2027-12-18"): 0.02 * 365 / 360})
    assert quoted(result, "discount") == {("EURIBOR6M", "10Y"): 0.8}
    assert not quoted(imported(market=quotes), "zero")
    with pytest.raises(InputError, match="no ZERO or DISCOUNT quote is of 'IOS'"):
        imported(choices={"curves": {"IOS": "EUR"}}, market=quotes)


def test_volatilities_and_credit_keep_their_meaning(imported):
    result = imported(FORWARD | {"T": swap()}, market=market(PAR))
    assert quoted(result, "swaption_normal_vol")["EURIBOR6M", "5Y", "ATM-25bp"] == 0.0082
    assert quoted(result, "fx_vol")["EURUSD", "25RR"] == -0.005
    assert [(row["value"], row["shift"]) for row in result.quotes if row["kind"] == "cap_black_vol"] == [(0.2, 0.02)]
    assert (quoted(result, "hazard_rate"), quoted(result, "cds_spread")) == ({("ACME", "5Y"): 0.02}, {})


def test_every_quote_is_taken_or_listed(imported):
    quotes = PAR | {"EQUITY/PRICE/X/EUR": 5.0, "FRA/RATE/EUR/6M/6M": 0.02, "FRA/RATE/SEK/6M/6M": 0.02}
    result = imported(market=market(quotes))
    listed = [each.id for each in result.ledger.left_out if each.what == "quote"]
    assert [each.id for each in result.unsupported] == ["FRA/RATE/EUR/6M/6M"]
    assert len({*listed}) + len(result.quotes) + 1 == len(quotes)  # the shift is a column


@pytest.mark.parametrize(
    ("contents", "reason"),
    [
        ({"market": market({k: v for k, v in CURVES.items() if "6M" not in k})}, "no quote builds it"),
        ({"market": market({k: v for k, v in PAR.items() if "2D/6M/" not in k})}, "only a deposit"),
        ({"market": market(PAR | {"IR_SWAP/RATE/EUR/1Y/6M/7Y": 0.03})}, "start at spot"),
        ({"market": market(PAR | {"IR_SWAP/RATE/EUR/2D/6M/24M": 0.03})}, "another value"),
        ({"market": market(PAR | {"IR_SWAP/RATE/EUR/2D/6M/7Y": 2.7})}, "between -1 and 1"),
        ({"market": market(PAR), "conventions": files.SWAP_CONVENTIONS}, "another fixed leg"),
        ({"conventions": files.SWAP_CONVENTIONS.replace("Continuous", "Simple")}, "not continuous"),
    ],
)
def test_doubtful_curves_are_listed(imported, contents, reason):
    assert any(reason in each.reason for each in imported(**contents).unsupported)


def test_an_agreement_keeps_its_sides(imported):
    terms = {
        "ThresholdReceive": 100.0,
        "ThresholdPay": 200.0,
        "MinimumTransferAmountPay": 5,
        "MinimumTransferAmountReceive": 5,
    }
    result = imported(netting=files.netting(**terms))
    (row,) = result.netting_sets
    assert not result.unsupported
    assert (row["threshold"], row["own_threshold"], row["minimum_transfer"], row["margin_period"]) == (
        100,
        200,
        5,
        "14D",
    )
    assert any("collateral_held" in note for note in result.ledger.notes)
    (one_way,) = imported(netting=files.netting(**terms, Bilateral="CallOnly")).netting_sets
    assert (one_way["csa"], one_way["threshold"], one_way["own_threshold"]) == ("call_only", 100, 0)
    dollars = imported(netting=files.netting(**terms, CSACurrency="USD", Index="USD-SOFR"))
    assert dollars.netting_sets[0]["threshold"] == pytest.approx(100 / SPOT)
    assert "in USD" in dollars.unsupported[0].reason


@pytest.mark.parametrize(
    "terms",
    [
        {"MinimumTransferAmountPay": 1},
        {"ThresholdPay": 1, "IndependentAmount": {"IndependentAmountHeld": 1}},
        {"MarginingFrequency": {"CallFrequency": "1W"}},
        {"ApplyInitialMargin": "true"},
        {"Index": "EUR-EURIBOR-3M"},
        {"Haircut": 0.1},
        {"ThresholdPay": "lots"},
    ],
)
def test_terms_of_an_agreement_that_we_lack_are_listed(imported, terms):
    assert [(each.what, each.id) for each in imported(netting=files.netting(**terms)).unsupported] == [
        ("netting set", "SET")
    ]
