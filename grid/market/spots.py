"""FX spots in base currency, from pairs in either direction and through crosses."""

from collections.abc import Iterable, Sequence

from grid.inputs.quotes import Quotes

_AGREEMENT = 1e-3


def routes(roots: Sequence[str], pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """For each currency that `pairs` join to a root, its neighbour on a shortest way there; nearest first."""
    links = sorted({link for pair in pairs for link in (pair, pair[::-1])})
    towards: dict[str, str] = {}
    for root in roots:
        reached = [] if root in towards else [root]
        for near in reached:
            for first, far in links:
                if first == near and far not in reached and far not in towards:
                    towards[far] = near
                    reached.append(far)
    return towards


def build_spots(quotes: Quotes, base: str) -> dict[str, float]:
    """The price in base currency of each currency that has one."""
    given = {(quote.name[:3], quote.name[3:]): quote for quote in quotes.of_kind("fx_spot")}
    spots = {base: 1.0}
    for far, near in routes([base], given).items():
        spots[far] = spots[near] * (given[far, near].value if (far, near) in given else 1.0 / given[near, far].value)
    for (first, second), quote in given.items():
        if first in spots and abs((implied := spots[first] / spots[second]) / quote.value - 1.0) > _AGREEMENT:
            cause = f"{quote} is {quote.value:.6g} but the other spots imply {implied:.6g}"
            if quotes.scenario is None:
                quotes.fault(quote, cause, "correct it, or remove it: crosses are derived")
            else:
                quotes.warn(f"{cause}, which is used.")
    return spots
