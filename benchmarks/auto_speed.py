"""The time of an AutoCountRegressor fit of measles, in statsmodels ARIMA(1,0,1) fits."""

from functools import partial

from statsmodels.tsa.arima.model import ARIMA
from threadpoolctl import threadpool_limits

from benchmarks.common import best_times, fourier, load
from sklcount import AutoCountRegressor

MOST_ARIMA_FITS = 20


def main() -> None:
    y = load("measles")["cases"]
    for name, X in {"no covariates": None, "seasons": fourier(len(y), 52.18)}.items():
        with threadpool_limits(1):
            ours, arima = best_times(
                partial(AutoCountRegressor().fit, X, y),
                lambda X=X: ARIMA(y, X, order=(1, 0, 1)).fit(),
            )
        print(
            f"{name:14} {ours * 1e3:5.0f} ms, ARIMA {arima * 1e3:4.0f} ms: "
            f"{ours / arima:.1f} ARIMA fits (the target is under {MOST_ARIMA_FITS})"
        )


if __name__ == "__main__":
    main()
