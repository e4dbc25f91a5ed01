"""The convexity of futures on a rate, under Hull-White."""

import numpy as np

from engine.models.factor import Factor, decay_integral
from engine.numerics.arrays import DAYS_PER_YEAR


def log_convexity(factor: Factor, fixing: int | None, start: int, end: int) -> float:
    """log of (1 + tau futures) / (1 + tau forward), for a period from S to M. A futures rate is a mean under Q.

    With u the short rate's Gaussian part and U its integral, it is

        (G(T, M) - G(T, S)) (Cov(u, U)(T) + G(T, M) Var u(T))    for a term rate that fixes on day T,
        Var U(M) - Var U(S) - G(S, M) Cov(u, U)(S)               for a compounded one, which has no `fixing`.
    """
    seen = start if fixing is None else fixing
    (variance, covariance), (_, at_start) = factor.covariance(np.array([seen]))[0]
    near, far = decay_integral(factor.reversion, (np.array([start, end]) - seen) / DAYS_PER_YEAR)
    if fixing is None:
        return float(factor.covariance(np.array([end]))[0, 1, 1] - at_start - far * covariance)
    return float((far - near) * (covariance + far * variance))
