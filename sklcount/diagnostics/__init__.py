"""Checks of a fitted model. Functions compute, and displays draw.

Each takes a fitted count model or panel, or a pipeline or search around one. Alone it is
checked on its training rows, and with `X` and `y` on those, one step ahead.
"""

from sklcount._saving import publish
from sklcount.diagnostics._autocorrelation import (
    LjungBoxResult,
    ljung_box_test,
    residual_autocorrelation,
)
from sklcount.diagnostics._calibration import marginal_calibration, pit_histogram
from sklcount.diagnostics._calibration_displays import (
    MarginalCalibrationDisplay,
    PITDisplay,
)
from sklcount.diagnostics._drawing import DATA_COLOR as DATA_COLOR
from sklcount.diagnostics._drawing import MODEL_COLOR as MODEL_COLOR
from sklcount.diagnostics._drawing import Timeline as Timeline
from sklcount.diagnostics._drawing import get_axes as get_axes
from sklcount.diagnostics._drawing import label_counts as label_counts
from sklcount.diagnostics._drawing import legend_above as legend_above
from sklcount.diagnostics._drawing import percent as percent
from sklcount.diagnostics._drawing import pyplot as pyplot
from sklcount.diagnostics._forecast_display import ForecastDisplay
from sklcount.diagnostics._latent_residuals import latent_residuals, latent_values
from sklcount.diagnostics._likelihood_ratio import (
    LikelihoodRatioResult,
    likelihood_ratio_test,
)
from sklcount.diagnostics._link_display import LinkDisplay
from sklcount.diagnostics._quantile_residuals import quantile_residuals
from sklcount.diagnostics._residual_display import ResidualDisplay

__all__ = [
    "ForecastDisplay",
    "LikelihoodRatioResult",
    "LinkDisplay",
    "LjungBoxResult",
    "MarginalCalibrationDisplay",
    "PITDisplay",
    "ResidualDisplay",
    "latent_residuals",
    "latent_values",
    "likelihood_ratio_test",
    "ljung_box_test",
    "marginal_calibration",
    "pit_histogram",
    "quantile_residuals",
    "residual_autocorrelation",
]

publish(globals())
