"""Warnings of what the figures leave out."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from engine.measures.value_at_risk import historical_shares
from grid.faults import some
from grid.value_at_risk.positions import Positions

_CURVED = 0.1  # the change in the book's historical VaR beyond which a linear figure misleads


def caveats(positions: Positions, tables: Mapping[str, pd.DataFrame], confidence: float) -> Iterator[str]:
    record, rows = positions.result.record, positions.rows
    if not record["complete"]:
        yield "The run is incomplete: the book's figures leave out the withheld counterparties."
    for column, figures in (("delta", "figures"), ("gamma", "historical figures")):
        if len(absent := rows[~np.isfinite(rows[column])]):
            quotes = (positions.quotes[place] for place in absent["quote"].unique())
            yield (
                f"The run could not compute a {column} to {some(quotes, 4)}. So the {figures} of "
                f"{some(absent['measure'].unique())} are missing for netting set "
                f"{some(absent['netting_set'].unique(), 4)}, their counterparties and the book."
            )
    # These give the causes, and name the volatility quotes that no model was fitted to.
    yield from (f"From the run: {each}" for each in record["warnings"] if "sensitivit" in each.lower())
    if positions.uncovered:
        yield (
            f"The run has no sensitivities to the job's quotes of kind {some(positions.uncovered, 20)}. "
            "Their risk is in none of the figures."
        )
    if positions.held:
        yield f"Held still, so that their risk is in none of the figures: {some(positions.held)}."
    if absent_measures := [name for name in ("npv", *record["measures"]) if name not in positions.measures]:
        yield f"The run has no sensitivities of {some(absent_measures)}, which therefore have no figures."
    for measure, own in tables["book_losses"].groupby("measure", sort=False):
        losses = own[["loss", "linear_loss"]].to_numpy().T[None]
        curved, linear = historical_shares(losses, confidence).value_at_risk[0]
        if abs(curved - linear) > _CURVED * abs(linear):
            yield (
                f"Spot gammas move the book's historical VaR of {measure} from {linear:,.0f} to {curved:,.0f}. "
                "The parametric figures lack them."
            )
