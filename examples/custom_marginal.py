"""A family of one's own: the discrete Weibull law of Nakagawa and Osaki (1975).

Run as ``python examples/custom_marginal.py``.
"""

import numpy as np
import pandas as pd

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount.latent import ARMA
from sklcount.marginals import LOG, Marginal, Parameter


class DiscreteWeibull(Marginal):
    """The whole part of a Weibull variable: P(Y ≥ k) = exp(−(k / scale)^shape)."""

    # Covariates and exposure act on the first parameter. Bounds are on the link's scale.
    parameters = (Parameter("scale", LOG), Parameter("shape", LOG, bounds=(-2.0, 3.0)))

    def log_probability(self, k, scale, shape):
        """Return log P(Y = k). This is the only method that a family must have."""
        before, after = (k / scale) ** shape, ((k + 1) / scale) ** shape
        return np.log(-np.expm1(before - after)) - before

    def log_tails(self, k, scale, shape):
        """Return log P(Y ≤ k) and log P(Y > k), which would otherwise be summed."""
        hazard = ((k + 1) / scale) ** shape
        return np.log(-np.expm1(-hazard)), -hazard


def main() -> CountTimeSeriesRegressor:
    days = pd.date_range("2024-01-01", periods=507)
    X = pd.DataFrame({"weekend": days.day_of_week >= 5}, index=days)
    past, future = X[:500], X[500:]
    law = DiscreteWeibull(scale=6 * np.exp(0.5 * past["weekend"]), shape=1.5)
    y = CountProcess(law, ARMA(ar=[0.6])).sample(len(past), random_state=0)

    model = CountTimeSeriesRegressor(DiscreteWeibull()).fit(past, y)
    print(model.summary())
    print(model.forecast(future).to_frame())
    return model


if __name__ == "__main__":
    main()
