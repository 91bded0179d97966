"""The latent Gaussian series."""

from sklcount.latent._arma import ARMA

__all__ = ["ARMA"]
