"""From a results folder and a history to the figures."""

import hashlib
import os
from collections.abc import Sequence
from importlib.metadata import version
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING

from grid.conventions.days import to_date, to_day
from grid.faults import Findings
from grid.results.result import FORMAT_VERSION, PRODUCT, Result
from grid.value_at_risk.caveats import caveats
from grid.value_at_risk.folder import KEY, check_var_destination, publish_var
from grid.value_at_risk.history import read_history
from grid.value_at_risk.history_file import open_history, reword
from grid.value_at_risk.moves import moves_of
from grid.value_at_risk.positions import open_positions
from grid.value_at_risk.tables import var_tables

if TYPE_CHECKING:
    from pandas import DataFrame


def var(
    results: str | os.PathLike[str],
    history: "str | os.PathLike[str] | DataFrame",
    *,
    confidence: float = 0.99,
    horizon: int = 1,
    hold: Sequence[str] = (),
    out: str | os.PathLike[str] | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
) -> Result:
    """Parametric and historical value at risk and expected shortfall, from a stored run's sensitivities.

    Args:
        results: the folder that a run with sensitivities wrote. It is only read.
        history: past quotes, in the columns of market.csv and `date`.
        confidence: above 0.5 and below 1.
        horizon: in business days.
        hold: quotes to keep still, each KIND or KIND:NAME. They need no history.
        out: a folder to write the tables to: new, empty, or of an earlier VaR.
        decimal, dates, sheet: how the history's file is saved, as under [format] in a job.
    """
    _check_options(confidence, horizon, decimal, dates)
    confidence, horizon, findings = float(confidence), int(horizon), Findings()
    positions = open_positions(Path(results), [hold] if isinstance(hold, str) else hold, findings)
    if out is not None:
        check_var_destination(Path(out))
    settings, run = positions.settings, positions.result.record
    source = open_history(history, settings, findings, decimal=decimal, dates=dates, sheet=sheet)
    past = read_history(source, settings.indices(), findings)
    reword(findings)
    if source is None or past is None or findings.faults:
        raise findings.error()
    moves = moves_of(positions.quotes, past, to_day(settings.as_of), horizon, confidence, findings)
    tables = var_tables(positions, moves, confidence)
    record = {
        "product": PRODUCT,
        "format_version": FORMAT_VERSION,
        "version": version(PRODUCT),
        **{key: run[key] for key in ("as_of", "base_currency", "view", "complete")},
        KEY: {
            "confidence": confidence,
            "horizon": horizon,
            "moves": len(moves.ends),
            "first_date": str(to_date(moves.starts[0])),
            "last_date": str(to_date(moves.ends[-1])),
            "kinds": positions.kinds,
            "kinds_left_out": positions.uncovered,
            "held": [*map(str, positions.held)],
            "gammas": positions.gammas,
            "history_sha256": hashlib.sha256(source.content).hexdigest(),
            "sensitivities_sha256": run["files"]["sensitivities.parquet"],
        },
        "warnings": [*caveats(positions, tables, confidence), *findings.warnings],
        "tables": list(tables),
    }
    result = Result(tables, record, {})
    if out is not None:
        publish_var(result, Path(out))
    return result


def _check_options(confidence: object, horizon: object, decimal: str | None, dates: str | None) -> None:
    findings = Findings()
    if not (isinstance(confidence, Real) and 0.5 < float(confidence) < 1.0):
        findings.fault("--confidence", None, f"{confidence!r} is not above 0.5 and below 1", "write 0.99 for 99%")
    if not (isinstance(horizon, Integral) and 1 <= int(horizon) <= 10_000):
        findings.fault("--horizon", None, f"{horizon!r} is not a whole number from 1 to 10,000", "give business days")
    for name, given, options in (("decimal", decimal, (".", ",")), ("dates", dates, ("day_first", "month_first"))):
        if given not in (None, *options):
            findings.fault(f"--{name}", None, f"{given!r} is not known", f'give "{options[0]}" or "{options[1]}"')
    if findings.faults:
        raise findings.error()
