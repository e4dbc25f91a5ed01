"""How paths are numbered: scramble by scramble, and cut into blocks that depend on the path count alone."""

from dataclasses import dataclass

SCRAMBLES = 16
_SMALL_BLOCK, _LARGE_BLOCK = 2048, 4096


@dataclass(frozen=True)
class Block:
    """Points `first_point` onwards of each of some consecutive scrambles."""

    seed: int
    first_scramble: int
    scrambles: int
    first_point: int
    points: int

    @property
    def paths(self) -> int:
        return self.scrambles * self.points


def path_blocks(paths: int, seed: int) -> list[Block]:
    """Blocks that hold `paths`, a multiple of SCRAMBLES, in order."""
    points, together = paths // SCRAMBLES, SCRAMBLES
    while together > 1 and together * points > _SMALL_BLOCK:
        together //= 2
    return [
        Block(seed, scramble, together, first, min(_LARGE_BLOCK, points - first))
        for scramble in range(0, SCRAMBLES, together)
        for first in range(0, points, _LARGE_BLOCK)
    ]
