"""The types of trade: a file and a line here for each."""

from grid.trades.types import (
    basis_swap,
    cap_floor,
    cash_flow,
    cross_currency_swap,
    flexi_swap,
    forward_straddle,
    fra,
    fx_forward,
    fx_option,
    fx_touch,
    ndf,
    structured_swap,
    swap,
    swaption,
)

TRADE_TYPES = {
    "swap": swap.TYPE,
    "fra": fra.TYPE,
    "basis_swap": basis_swap.TYPE,
    "fx_forward": fx_forward.TYPE,
    "ndf": ndf.TYPE,
    "cross_currency_swap": cross_currency_swap.TYPE,
    "cash_flow": cash_flow.TYPE,
    "cap": cap_floor.CAP,
    "floor": cap_floor.FLOOR,
    "swaption": swaption.TYPE,
    "flexi_swap": flexi_swap.TYPE,
    "forward_straddle": forward_straddle.TYPE,
    "structured_swap": structured_swap.TYPE,
    "fx_option": fx_option.TYPE,
    "fx_touch": fx_touch.TYPE,
}
