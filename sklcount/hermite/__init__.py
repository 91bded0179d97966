"""The link between the correlation of the latent series and that of the counts."""

from sklcount.hermite._link import (
    hermite_coefficients,
    inverse_link,
    link,
    link_coefficients,
    link_derivative,
    min_correlation,
)
from sklcount.hermite._matching import latent_acf

__all__ = [
    "hermite_coefficients",
    "inverse_link",
    "latent_acf",
    "link",
    "link_coefficients",
    "link_derivative",
    "min_correlation",
]
