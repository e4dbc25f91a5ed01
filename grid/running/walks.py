"""A block's paths in each of a valuation's worlds, taken over the dates together."""

from collections.abc import Iterator
from typing import NamedTuple

from engine.measures.wrong_way import HazardPaths
from engine.netting.moment import Moment
from engine.netting.walk import Rest, Walk, World
from engine.numerics.arrays import Floats
from engine.paths.blocks import Block
from engine.paths.evolution import Scheme
from engine.valuers.valuer import Surfaces
from grid.running.valuation import Valuation

PRICING, REAL_WORLD = "pricing", "real_world"  # a world at default has the name of its adjustment


class BlockCarry(NamedTuple):
    rests: dict[str, Rest]  # by world
    hazards: Floats | None


class Walks:
    def __init__(
        self,
        scheme: Scheme,
        valuation: Valuation,
        surfaces: Surfaces,
        block: Block,
        carry: BlockCarry | None = None,
        real_world: World | None = None,
    ) -> None:
        accounts, charges, (self._rests, state) = valuation.accounts, valuation.charges, carry or BlockCarry({}, None)
        worlds = {PRICING: World(scheme)} | {name: World(scheme, shifts) for name, shifts in charges.jumps.items()}
        worlds |= {REAL_WORLD: real_world} if real_world else {}
        self.by_world = {
            name: Walk(world, valuation.portfolio, accounts, surfaces, block) for name, world in worlds.items()
        }
        self._days = accounts.timeline.date_days
        self._hazards = HazardPaths(charges.hazards, scheme, self._days, block, state) if charges.hazards else None

    def through(self, dates: range) -> Iterator[tuple[int, Moment, dict[str, Moment], Floats | None]]:
        """The arguments of `Charges.sums` on each date."""
        walks = (walk.through(dates, self._rests.get(name)) for name, walk in self.by_world.items())
        for date, *found in zip(dates, *walks, strict=True):
            moments = dict(zip(self.by_world, found, strict=True))
            yield date, moments[PRICING], moments, self._hazards.advance_to(date) if self._hazards else None

    def through_all(self) -> Iterator[tuple[int, Moment, dict[str, Moment], Floats | None]]:
        return self.through(range(len(self._days)))

    @property
    def carry(self) -> BlockCarry:
        rests = {name: walk.rest for name, walk in self.by_world.items()}
        return BlockCarry(rests, self._hazards.state if self._hazards else None)
