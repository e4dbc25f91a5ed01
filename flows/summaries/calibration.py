"""A calibration in plain text, for the terminal and for the flow's artifact."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from flows.text import counted, plain


def fit_lines(content: Mapping[str, Any], job_warnings: Sequence[str], out: Path) -> list[str]:
    """The models of the base scenario, and the warnings of all."""
    base, *others = content["scenarios"].values()
    lines = [f"Calibration as of {content['as_of']}, in {content['base_currency']}", ""]
    for name, fit in base["fits"].items():
        lines.append(f"{name}: {fit['description']}")
        lines += [
            f"  {counted(errors['quotes'], f'{kind} quote')}: RMSE {_volatility(errors['rmse'], kind)}, "
            f"worst {_volatility(errors['largest'], kind, '+')} at {errors['at']}"
            for kind, errors in fit["errors"].items()
        ] or ["  fitted to no quotes"]
    if warnings := [*job_warnings, *content["warnings"]]:
        lines += ["", *(f"Warning: {warning}" for warning in warnings)]
    more = f", with those of {counted(len(others), 'more scenario')}" if others else ""
    return [plain(line) for line in (*lines, "", f"The models are in {out}{more}.")]


def _volatility(value: float | None, kind: str, sign: str = "") -> str:
    if value is None:
        return "n/a"
    return f"{1e4 * value:{sign}z.2f} bp" if "normal" in kind else f"{100 * value:{sign}z.3f} vol points"
