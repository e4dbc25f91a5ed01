"""The moves for which a desk states a sensitivity. The tables hold them per unit of the quote."""

from typing import TYPE_CHECKING

from grid.inputs.quotes import SPOT_KINDS

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_UNITS = {
    **dict.fromkeys(SPOT_KINDS, ("1%", 0.01)),  # of the spot
    **dict.fromkeys(
        ("fx_vol", "equity_vol", "commodity_vol", "swaption_black_vol", "cap_black_vol"), ("vol point", 0.01)
    ),
    "commodity_futures": ("1.00", 1.0),
    **dict.fromkeys(("recovery", "correlation", "dividend"), ("0.01", 0.01)),
    **dict.fromkeys(("discount", "survival", "fx_forward_points"), ("0.0001", 1e-4)),
}
_BASIS_POINT = ("bp", 1e-4)


def desk_moves(rows: "DataFrame") -> tuple["Series", "Series"]:
    """The name and the size of the move for each row's `kind` and `value`. A spot without a value moves by 0.01."""
    units = {kind: _UNITS.get(kind, _BASIS_POINT) for kind in rows["kind"].unique()}
    names = rows["kind"].map({kind: name for kind, (name, _) in units.items()}).astype(str)
    sizes = rows["kind"].map({kind: size for kind, (_, size) in units.items()}).astype(float)
    is_spot, is_known = rows["kind"].isin(SPOT_KINDS), rows["value"].notna()
    return names.mask(is_spot & ~is_known, "0.01"), sizes.mask(is_spot & is_known, sizes * rows["value"])
