"""A group of netting sets with their agreements."""

from dataclasses import dataclass

import numpy as np

from engine.netting.collateral import Agreements
from engine.netting.initial_margin import InitialMargins
from engine.netting.structure import Structure
from engine.netting.timeline import Timeline
from engine.numerics.arrays import Bools, Ints


@dataclass(frozen=True)
class Accounts:
    timeline: Timeline
    structure: Structure
    currencies: list[str]  # of collateral; the first is the base currency
    agreements: Agreements
    initial: InitialMargins | None

    @property
    def watches_arrears(self) -> Bools:
        """(units,) whether the flows of a margin period matter: left unpaid, or as part of the move in value."""
        if self.initial is None:
            return self.agreements.is_unpaid
        return self.agreements.is_unpaid | self.initial.is_dynamic.any(axis=0)

    @property
    def periods(self) -> Ints:
        """Those in use."""
        return np.unique(self.agreements.period[self.agreements.is_margined])
