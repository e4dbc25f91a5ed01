"""The parts of `slv_lmm.py`: its keys, the quotes that it is fitted to, and its recipe."""
