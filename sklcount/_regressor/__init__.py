"""`CountTimeSeriesRegressor`: one latent Gaussian model, stated by the user."""

from sklcount._regressor.regressor import (
    CountTimeSeriesRegressor,
    training_problem,
    with_parameter_uncertainty,
)

__all__ = ["CountTimeSeriesRegressor", "training_problem", "with_parameter_uncertainty"]
