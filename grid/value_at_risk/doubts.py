"""Values in a history that could be right, and are likelier to be stale, mistyped or in another unit."""

from collections.abc import Sequence

import numpy as np

from engine.numerics.arrays import Floats, Ints
from grid.conventions.days import to_date
from grid.faults import Findings, some
from grid.inputs.quotes import Quote

_JUMP = 50.0  # times the median size of a quote's daily changes
_STALE = 0.5  # the share of days without a change
_OTHER_UNIT = 20.0  # per cent for a decimal is 100


def warn_of_doubtful_values(quotes: Sequence[Quote], days: Ints, levels: Floats, file: str, findings: Findings) -> None:
    """`levels` is (quotes, days), without gaps."""
    stale, jumps, units = [], [], []
    for quote, own in zip(quotes, levels, strict=True):
        changes = np.abs(np.diff(own))
        if (still := np.mean(changes == 0.0)) > _STALE:
            stale.append(f"{quote} ({still:.0%})")
        if still < 1.0 and changes.max() > _JUMP * np.median(changes[changes > 0.0]):
            at = changes.argmax()
            jumps.append(f"{quote} from {own[at]:g} to {own[at + 1]:g} on {to_date(days[at + 1])}")
        # By its range, since a rate may pass through 0.
        sizes, today = np.abs(own), abs(quote.value)
        if today > _OTHER_UNIT * sizes.max() or sizes.min() > _OTHER_UNIT * today > 0.0:
            units.append(f"{quote} ({own[-1]:g}, and {quote.value:g} in the job)")
    if stale:
        findings.warn(f"{file}: unchanged on most days, which may understate the risk: {some(stale, 5)}.")
    if jumps:
        findings.warn(f"{file}: check the jump of {some(jumps, 5)}.")
    if units:
        findings.warn(f"{file}: check the unit of {some(units, 5)}.")
