"""`PerSeriesRegressor`: one model for each series."""
