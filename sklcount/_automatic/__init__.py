"""A pool of count models, chosen from the training rows and weighted by recent scores."""

from sklcount._automatic.regressor import AutoCountRegressor

__all__ = ["AutoCountRegressor"]
