"""Heston Bermudan puts, and the risk-factor decomposition."""

import decomposition
import QuantLib as ql
from decomposition import EXAMPLE

from published.figures import Figure, Source, Table, at_least, at_most, near
from tests.options.runs import relative_l2
from tests.options.test_methods import GAP, THESIS, thesis_run

PRINTED_XI = 0.459  # of test B
PRICES = {"B": "3.2066", "C": "1.4990"}
# Relative L2 differences from COS, in percent, for tests B and C.
DIFFERENCES = {
    ("fdmc", "ee"): ("0.589", "0.190"),
    ("fdmc", "pfe"): ("1.41", "0.271"),
    ("sgbm", "ee"): ("0.806", "0.149"),
    ("sgbm", "pfe"): ("0.459", "0.394"),
}
# Relative L2 errors of what the thesis calls EPE, in percent, with terms in one, two and three factors.
TRUNCATIONS = {
    "A": ("6.11", "2.83", "0.14"),
    "B": ("36.51", "2.29", "0.26"),
    "C": ("29.83", "5.63", "1.17"),
    "D": ("26.4", "4.83", "1.29"),
}
VARIANCE_CUTS = {"A": "1,000", "B": "200", "C": "50"}
REFERENCE_PATHS = 2**20


def reproduce() -> Source:
    citation = """
        *Efficient PDE based numerical estimation of credit and liquidity risk measures for realistic derivative
        portfolios*, thesis, University of Amsterdam.
    """
    left_out = """
        Test A has no printed price. The CVAs of chapters 4 and 6 depend on curves that are not printed, and case B of
        table 4.2 has correlations that no model can have.
    """
    return Source("De Graaf (2016)", citation, [puts(), exposures(), books()], left_out)


def puts() -> Table:
    method = """
        With 50 exercise dates and the parameters of table 3.2. Time is rescaled so that each period is four days. The
        tolerance is 0.03% of the price, since the thesis states no error for its COS prices.
    """

    def price(test: str, method: str, name: str, *xi: float) -> Figure:
        row, theirs = thesis_run(test, method, *xi).valuations.iloc[0], PRICES[test]
        return near(name, "table 3.5", theirs, row.npv, round(3e-4 * float(theirs), 5), row.npv_error)

    printed, peer = (
        price("B", "fdmc", f"test B as printed, ξ = {PRINTED_XI}", PRINTED_XI),
        _by_quantlib("B", PRINTED_XI),
    )
    names = {"B": f"test B with ξ = {THESIS['B'][7]}", "C": "test C"}
    figures = [price(test, each, f"{names[test]}, by {each.upper()}") for test in PRICES for each in ("fdmc", "cos")]
    cause = f"""
        The printed price does not belong to the printed ξ. QuantLib's `FdHestonVanillaEngine` gives {peer:.4f} for it,
        and we give {printed.ours:.4f}. With ξ = {THESIS["B"][7]} we meet the price.
    """
    is_shown = abs(printed.ours - peer) < 1e-3 and figures[0].holds
    return Table("Bermudan puts under Heston", method, [printed.explained(cause, given=is_shown), *figures])


def _by_quantlib(test: str, xi: float) -> float:
    spot, strike, r, years, v0, kappa, theta, _, rho, _ = THESIS[test]
    today, scale = ql.Date(18, 12, 2026), years * 365 / (50 * GAP)
    ql.Settings.instance().evaluationDate = today
    curves = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, each, ql.Actual365Fixed())) for each in (r * scale, 0.0)
    )
    parameters = (scale * each for each in (v0, kappa, theta, xi))
    process = ql.HestonProcess(*curves, ql.QuoteHandle(ql.SimpleQuote(spot)), *parameters, rho)
    exercise = ql.BermudanExercise([today + GAP * number for number in range(1, 51)])
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, strike), exercise)
    option.setPricingEngine(ql.FdHestonVanillaEngine(ql.HestonModel(process), 200, 400, 100))
    return option.NPV()


def exposures() -> Table:
    method = """
        Relative L2 differences from COS on the same paths, in percent. The thesis has 100,000 paths and we have 32,768.
        PFE is the 97.5% quantile, and test B has ξ = 0.39.
    """
    shortfall = """
        A shortfall of ours, by less than three times. Our SGBM has half the thesis's bundles and a third of its
        training paths, though more paths alone do not close the gap. It is [not the default](methods.md#cos-and-sgbm)
        here, and a run that uses it warns.
    """
    figures = []
    for (solver, measure), printed in DIFFERENCES.items():
        for test, theirs in zip("BC", printed, strict=True):
            own, cos = (thesis_run(test, each).profiles[measure] for each in (solver, "cos"))
            name = f"test {test}, {measure.upper()} by {solver.upper()}"
            figure = at_most(name, "table 3.3", theirs, 100.0 * relative_l2(own, cos))
            figures.append(figure.explained(shortfall, given=solver == "sgbm" and figure.ours < 3.0 * float(theirs)))
    return Table("Their exposure, by method", method, figures)


def books() -> Table:
    reference = decomposition.run(EXAMPLE, method="fdmc", paths=REFERENCE_PATHS, seed=7)
    orders = [decomposition.run(EXAMPLE, order=order, truncation_limit=1.0) for order in range(3)]
    plain, controlled = (
        decomposition.run(EXAMPLE, pseudo=True, method=each, paths=65536) for each in ("fdmc", "control_variate")
    )
    figures, noise = [], 100.0 * reference.noise()
    for i, (book, printed) in enumerate(TRUNCATIONS.items()):
        for order, (theirs, own) in enumerate(zip(printed, orders, strict=True)):
            place, ours = "table 5.3" if book == "D" else "table 5.2", 100.0 * own.gap(reference)[i]
            figures.append(at_most(f"book {book}, error at order {order}", place, theirs, ours, noise[i]))
    for (book, theirs), cut in zip(VARIANCE_CUTS.items(), (plain.noise() / controlled.noise()) ** 2, strict=False):
        figures.append(at_least(f"book {book}, variance cut", "section 5.6.5", theirs, cut))
    stated = ", ".join(map(decomposition.percent, orders[2].result.methods.truncation_error))
    method = f"""
        On [books A to D](../examples/decomposition/README.md), with 21 dates. The thesis shows its curves only as
        pictures, so ours are made up and only the sizes compare; [our terms](decomposition.md) also hold more than its
        own. Errors are of EE, which it calls EPE, in percent of relative L2 norm against {REFERENCE_PATHS:,} Sobol
        paths, whose noise is *our error*. The truncation errors that the run itself states at order 2, for the worst of
        four measures, are {stated}. The variance cut is that of order 2 as a control variate, on 65,536 pseudo-random
        paths.
    """
    return Table("The risk-factor decomposition", method, figures)
