"""Small files in ORE's formats, built from a few terms. Whatever a test leaves out gets a plain default."""

import math
from datetime import date, timedelta

from grid.ore.discovery import sort_files
from grid.ore.importing import Choices, read_files
from grid.ore.ledger import Ledger

AS_OF = date(2026, 12, 18)
RATES = {"EUR": 0.02, "USD": 0.04, "EUR-EURIBOR-3M": 0.022, "EUR-EURIBOR-6M": 0.025, "EUR-ESTER": 0.02}
RATES |= {"USD-LIBOR-3M": 0.043, "USD-SOFR": 0.041}
SPOT = 1.1


def xml(**elements):
    """A dict nests, a list repeats its tag, and None leaves it out."""
    return "".join(
        f"<{tag}>{xml(**item) if isinstance(item, dict) else item}</{tag}>\n"
        for tag, value in elements.items()
        for item in (value if isinstance(value, list) else [value])
        if item is not None
    )


def leg(payer, currency="EUR", notionals=(1e7,), rules=None, amounts=None, **terms):
    dates = {"StartDate": "2026-05-29", "EndDate": "2031-05-29", "Calendar": "TARGET", "Convention": "MF"}
    return {
        "Payer": str(payer).lower(),
        "Currency": currency,
        "Notionals": {"Notional": list(notionals)} | (amounts or {}),
        "PaymentConvention": "F",
        "ScheduleData": {"Rules": dates | (rules or {})},
    } | terms


def fixed(payer=True, rate=0.025, rules=None, **terms):
    own = {"LegType": "Fixed", "DayCounter": "30/360", "FixedLegData": {"Rates": {"Rate": rate}}}
    return leg(payer, rules={"Tenor": "1Y"} | (rules or {}), **own | terms)


def floating(payer=False, index="EUR-EURIBOR-6M", rules=None, coupons=None, **terms):
    own = {"LegType": "Floating", "DayCounter": "A360", "FloatingLegData": {"Index": index} | (coupons or {})}
    tenor = index[-2:] if index.endswith("M") else "1Y"
    return leg(payer, index[:3], rules={"Tenor": tenor} | (rules or {}), **own | terms)


def swap(*legs):
    return "Swap", {"LegData": list(legs or (fixed(), floating()))}


def option(*days, **terms):
    usual = {"LongShort": "Long", "OptionType": "Call", "Style": "European", "Settlement": "Physical"}
    return usual | {"ExerciseDates": {"ExerciseDate": list(days or ["2027-12-20"])}} | terms


def barrier(kind, *levels, **terms):
    return {"Type": kind, "Levels": {"Level": list(levels)}} | terms


EXCHANGE = {"BoughtCurrency": "EUR", "BoughtAmount": 1e6, "SoldCurrency": "USD", "SoldAmount": 1.12e6}
PAYOFF = {"ForeignCurrency": "EUR", "DomesticCurrency": "USD", "PayoffCurrency": "USD", "PayoffAmount": 1e6}
PREMIUM = {"Premiums": {"Premium": {"Amount": 5000, "Currency": "EUR", "PayDate": "2027-01-05"}}}
EXCHANGED = {"Exchanges": {f"Notional{when}Exchange": "true" for when in ("Initial", "Final")}}
AMORTISED = {"Exchanges": {"NotionalAmortizingExchange": "true"}}
RESET = {"FXReset": {"ForeignCurrency": "EUR", "ForeignAmount": 1e7, "FXIndex": "FX-ECB-EUR-USD"}}
LATER = {"StartDate": "2027-05-29"}
_UNADJUSTED = {"Convention": "U", "StartDate": "2026-02-28", "EndDate": "2031-02-28"}
_STUB, _MONTH_END = {"EndDate": "2031-08-15"}, {"StartDate": "2026-04-30", "EndDate": "2031-04-30", "EndOfMonth": "Y"}
_LONG = {"StartDate": "2027-01-11", "FirstDate": "2028-05-29"}
_FINAL = {"Exchanges": {"NotionalInitialExchange": "false"}}
_SOFR = {"Calendar": "US-SOFR"}


def _dollars(amounts=EXCHANGED, notionals=(1.1e7,), **terms):
    return floating(False, "USD-LIBOR-3M", notionals=notionals, amounts=amounts, **terms)


def amortising(kind, value, **terms):
    usual = {"Type": kind, "Value": value, "StartDate": "2027-05-01", "Frequency": "1Y", "Underflow": "false"}
    return {"Amortizations": {"AmortizationData": usual | terms}}


def _fx(kind, terms, **more):
    return kind, {"OptionData": option(**more.pop("option", {})), **terms, **more}


TRADES = {
    "plain": swap(),
    "unadjusted": swap(fixed(rules=_UNADJUSTED, PaymentConvention="MF"), floating(rules=_UNADJUSTED)),
    "mixed rolls": swap(fixed(rules={"Convention": "F", "TermConvention": "U"}), floating(rules={"Calendar": "UK,US"})),
    "stubs": swap(fixed(rules=_STUB | {"Rule": "Backward"}), floating(rules=_STUB)),
    "long stub": swap(fixed(rules=_LONG), floating(rules=_LONG | {"FirstDate": "2027-05-29"})),
    "month end": swap(fixed(rules=_MONTH_END), floating(rules=_MONTH_END)),
    "late": swap(fixed(PaymentLag="2D", PaymentCalendar="US"), floating(DayCounter="A365", PaymentLag=5)),
    "fixing days": swap(fixed(), floating(coupons={"FixingDays": 0, "Spreads": {"Spread": 0.001}})),
    "amortising": swap(fixed(notionals=(9e6, 6e6, 3e6)), floating(notionals=(9e6, 9e6, 6e6, 6e6, 3e6))),
    "by rule": swap(fixed(**amortising("FixedAmount", 1e6)), floating(**amortising("FixedAmount", 1e6))),
    "ois": swap(fixed(DayCounter="A360"), floating(index="EUR-ESTER")),
    "lookback": swap(
        fixed(currency="USD"),
        floating(index="USD-SOFR", rules=_SOFR, coupons={"Lookback": "5D", "ObservationShift": "N"}),
    ),
    "delay": swap(fixed(currency="USD"), floating(index="USD-SOFR", rules=_SOFR, coupons={"FixingDays": 5})),
    "floored": swap(fixed(), floating(coupons={"Spreads": {"Spread": 0.001}, "Floors": {"Floor": 0.03}})),
    "basis": swap(floating(True), floating(index="EUR-EURIBOR-3M", coupons={"Spreads": {"Spread": 0.002}})),
    "fixed for fixed": swap(
        fixed(amounts=EXCHANGED),
        fixed(False, 0.04, {"Tenor": "6M"}, currency="USD", notionals=(1.1e7,), amounts=EXCHANGED, DayCounter="A360"),
    ),
    "final exchange": swap(fixed(rules=LATER, amounts=_FINAL), _dollars(_FINAL, rules=LATER)),
    "no exchange": swap(fixed(), _dollars(None)),
    "amortising currencies": swap(
        fixed(notionals=(1e7, 1e7, 5e6), amounts=AMORTISED, PaymentLag=2),
        _dollars(AMORTISED, notionals=[1.1e7] * 8 + [5.5e6]),
    ),
    "resetting": swap(floating(True, "EUR-EURIBOR-3M", amounts=EXCHANGED), _dollars(RESET | EXCHANGED)),
    "flows": swap(
        {
            "LegType": "Cashflow",
            "Payer": "true",
            "Currency": "USD",
            "CashflowData": {"Cashflow": '<Amount date="2028-01-10">700000</Amount>'},
        }
    ),
    "fra": (
        "ForwardRateAgreement",
        {"StartDate": "2027-03-15", "EndDate": "2027-09-15", "Currency": "EUR", "Index": "EUR-EURIBOR-6M"}
        | {"LongShort": "Long", "Strike": 0.02, "Notional": 1e7},
    ),
    "forward": ("FxForward", {"ValueDate": "2028-12-18", **EXCHANGE}),
    "ndf": (
        "FxForward",
        {"ValueDate": "2028-12-18", **EXCHANGE, "Settlement": "Cash"}
        | {"SettlementData": {"Currency": "USD", "FXIndex": "FX-ECB-EUR-USD", "Date": "2028-12-20"}},
    ),
    "fx swap": (
        "FxSwap",
        {"NearDate": "2027-01-18", "FarDate": "2028-01-18", "FarBoughtAmount": 1.2e6, "FarSoldAmount": 1e6}
        | {f"Near{tag}": value for tag, value in EXCHANGE.items()},
    ),
    "collar": (
        "CapFloor",
        {"LongShort": "Short", "LegData": floating(coupons={"Spreads": {"Spread": 0.002}})}
        | {"Caps": {"Cap": 0.04}, "Floors": {"Floor": 0.03}, **PREMIUM},
    ),
    "european": ("Swaption", {"OptionData": option("2027-05-27", LongShort="Short", **PREMIUM), **swap()[1]}),
    "bermudan": (
        "Swaption",
        {"OptionData": option("2028-05-29", "2029-05-29", Style="Bermudan", NoticePeriod="5D", NoticeCalendar="EUR")}
        | swap(fixed(False), floating(True))[1],
    ),
    "callable": ("CallableSwap", {"OptionData": option("2028-05-25"), **swap()[1]}),
    "put": _fx("FxOption", EXCHANGE, option={"OptionType": "Put", "LongShort": "Short", **PREMIUM}),
    "american": _fx("FxOption", EXCHANGE, option={"OptionType": "Put", "Style": "American", "PayOffAtExpiry": "false"}),
    "barrier": _fx("FxBarrierOption", EXCHANGE, BarrierData=barrier("UpAndOut", 1.3, Rebate=0)),
    "double barrier": _fx("FxDoubleBarrierOption", EXCHANGE, BarrierData=barrier("KnockIn", 1.0, 1.25)),
    "digital": _fx("FxDigitalOption", PAYOFF, Strike=1.15),
    "digital in euros": _fx("FxDigitalOption", PAYOFF, Strike=1.15, PayoffCurrency="EUR"),
    "digital barrier": _fx("FxDigitalBarrierOption", PAYOFF, Strike=1.1, BarrierData=barrier("DownAndOut", 1.0)),
    "touch in euros": _fx("FxTouchOption", PAYOFF, PayoffCurrency="EUR", BarrierData=barrier("UpAndIn", 1.2)),
    "no touch": _fx("FxDoubleTouchOption", PAYOFF, BarrierData=barrier("KnockOut", 1.0, 1.25)),
}


def portfolio(trades, netting_set="SET"):
    envelope = {"CounterParty": "ACME", "NettingSetId": netting_set}
    entries = (
        f'<Trade id="{name}">\n{xml(TradeType=kind, Envelope=envelope, **{f"{kind}Data": terms})}</Trade>\n'
        for name, (kind, terms) in trades.items()
    )
    return f'<?xml version="1.0"?>\n<Portfolio>\n{"".join(entries)}</Portfolio>\n'


def netting(**terms):
    usual = {"Bilateral": "Bilateral", "CSACurrency": "EUR", "Index": "EUR-ESTER", "MarginPeriodOfRisk": "2W"}
    entry = {"NettingSetId": "SET", "ActiveCSAFlag": "true", "CSADetails": usual | terms}
    return xml(NettingSetDefinitions={"NettingSet": entry})


def conventions(spot_days=0, factor=10_000):
    pair = {"Id": "EURUSD", "SpotDays": spot_days, "SourceCurrency": "EUR", "TargetCurrency": "USD"}
    return xml(Conventions={"FX": pair | {"PointsFactor": factor, "AdvanceCalendar": "TARGET,US"}})


CURVES = {f"ZERO/RATE/{name[:3]}/{name}/A365/10Y": rate for name, rate in RATES.items()}
OTHER_QUOTES = {
    "FX/RATE/EUR/USD": SPOT,
    "FX_OPTION/RATE_LNVOL/EUR/USD/5Y/ATM": 0.1,
    "SWAPTION/RATE_NVOL/EUR/1Y/5Y/ATM": 0.008,
    "SWAPTION/RATE_NVOL/USD/1Y/5Y/ATM": 0.009,
    "HAZARD_RATE/RATE/ACME/SR/EUR/5Y": 0.02,
    "RECOVERY_RATE/RATE/ACME/SR/EUR": 0.4,
}
PAR_QUOTES = {
    "MM/RATE/EUR/0D/1D": 0.019,
    "IR_SWAP/RATE/EUR/2D/1D/1Y": 0.02,
    "IR_SWAP/RATE/EUR/2D/1D/10Y": 0.023,
    "MM/RATE/EUR/2D/6M": 0.022,
    "IR_SWAP/RATE/EUR/2D/6M/2Y": 0.024,
    "IR_SWAP/RATE/EUR/2D/6M/5Y": 0.026,
    "BASIS_SWAP/BASIS_SPREAD/6M/3M/EUR/5Y": 0.001,
    "IR_SWAP/RATE/USD/USD-SOFR/2D/1D/10Y": 0.04,
    "IR_SWAP/RATE/USD/2D/3M/5Y": 0.043,
    "BASIS_SWAP/BASIS_SPREAD/3M/6M/USD/5Y": -0.002,
    "FXFWD/RATE/EUR/USD/1M": 19.0,
    "FXFWD/RATE/EUR/USD/1Y": 230.0,
    "CC_BASIS_SWAP/BASIS_SPREAD/USD/3M/EUR/3M/5Y": -0.002,
    "FX_OPTION/RATE_LNVOL/EUR/USD/5Y/25RR": -0.005,
    "FX_OPTION/RATE_LNVOL/EUR/USD/5Y/25BF": 0.003,
    "SWAPTION/RATE_NVOL/EUR/1Y/5Y/Smile/-0.0025": 0.0082,
    "CAPFLOOR/RATE_SLNVOL/EUR/5Y/6M/0/0/0.03": 0.2,
    "CAPFLOOR/SHIFT/EUR/6M": 0.02,
    "CDS/CREDIT_SPREAD/ACME/SUB/EUR/5Y": 0.03,
}
SWAP_CONVENTIONS = xml(
    Conventions={
        "Swap": {"Id": "S", "FixedFrequency": "Quarterly", "FixedDayCounter": "A360", "Index": "EUR-EURIBOR-6M"},
        "Zero": {"Id": "Z", "Compounding": "Continuous"},
    }
)


def market(quotes=CURVES | OTHER_QUOTES):
    return "# quotes\n" + "".join(f"{AS_OF:%Y%m%d} {key} {value}\n" for key, value in quotes.items())


def fixing(name, day):
    return (SPOT if name.startswith("FX") else RATES[name]) + 0.002 * math.sin((AS_OF - day).days)


def fixings(days=130 * 2):
    past = [day for back in range(1, days) if (day := AS_OF - timedelta(back)).weekday() < 5]
    names = [*(name for name in RATES if "-" in name), "FX-ECB-EUR-USD"]
    return "".join(f"{day},{name},{fixing(name, day)!r}\n" for name in names for day in past)


def write(folder, trades=None, **contents):
    """A folder whose file names tell nothing of their kinds."""
    usual = {"portfolio": portfolio(trades or {"T": swap()}), "market": market(), "fixings": fixings()}
    folder.mkdir(exist_ok=True)
    for number, content in enumerate((usual | {"conventions": conventions()} | contents).values()):
        if content is not None:
            (folder / f"input{number}.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def read(folder, **choices):
    ledger = Ledger()
    return read_files(sort_files([folder], {}, ledger), Choices(**{"base_currency": "EUR"} | choices), ledger)
