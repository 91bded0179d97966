"""The latent Gaussian series."""

from sklcount._saving import publish
from sklcount.latent._arfima import ARFIMA
from sklcount.latent._arma import ARMA
from sklcount.latent._arma import check_lags as check_lags
from sklcount.latent._arma import square_root as square_root
from sklcount.latent._structure import Orders as Orders
from sklcount.latent._structure import Structure as Structure

__all__ = ["ARFIMA", "ARMA"]

publish(globals())
