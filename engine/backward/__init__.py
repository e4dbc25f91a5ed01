"""Backward solvers: from an option and its few factors to value surfaces, by PDE, COS or SGBM."""
