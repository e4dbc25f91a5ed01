"""From rows of trades to arrays of cash flows."""
