"""`CountTimeSeriesRegressor`: one latent Gaussian model, stated by the user."""

from sklcount._regressor.regressor import CountTimeSeriesRegressor

__all__ = ["CountTimeSeriesRegressor"]
