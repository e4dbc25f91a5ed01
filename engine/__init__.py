"""The mathematics: curves, cash flows, models, paths, valuers and exposure measures."""
