"""The link between the correlation of the latent series and that of the counts."""

from sklcount._saving import publish
from sklcount.hermite._jumps import Laws as Laws
from sklcount.hermite._jumps import standard_coefficients as standard_coefficients
from sklcount.hermite._link import (
    hermite_coefficients,
    inverse_link,
    link,
    link_coefficients,
    link_derivative,
    min_correlation,
)
from sklcount.hermite._matching import autoregression_with as autoregression_with
from sklcount.hermite._matching import latent_acf
from sklcount.hermite._matching import moving_average_with as moving_average_with
from sklcount.hermite._series import LinkSeries as LinkSeries

__all__ = [
    "hermite_coefficients",
    "inverse_link",
    "latent_acf",
    "link",
    "link_coefficients",
    "link_derivative",
    "min_correlation",
]

publish(globals())
