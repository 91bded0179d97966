"""The default order search on the measles series: 16 orders, 5 folds and the refit.

The aims: less time than 40 statsmodels ARIMA(1,0,1) fits, and two warm workers at
least 1.6 times as fast as one.
"""

import warnings
from functools import partial

import pandas as pd
from joblib import cpu_count, parallel_config
from sklearn.model_selection import TimeSeriesSplit
from statsmodels.tsa.arima.model import ARIMA
from threadpoolctl import threadpool_limits

from benchmarks.common import best_times, reference_fits
from sklcount import CountTimeSeriesRegressor
from sklcount.model_selection import ARMAOrderSearchCV

N_ARIMA_FITS = 40


def search(X: pd.DataFrame, y: pd.Series, n_jobs: int) -> None:
    model = CountTimeSeriesRegressor("negbin")
    ARMAOrderSearchCV(model, n_jobs=n_jobs, progress=False).fit(X, y)


def plain_loop(X: pd.DataFrame, y: pd.Series) -> None:
    """The same 80 fits and scores, with no search around them."""
    for train, test in TimeSeriesSplit().split(X):
        training, held_out = ((X.iloc[rows], y.iloc[rows]) for rows in (train, test))
        for p in range(4):
            for q in range(4):
                model = CountTimeSeriesRegressor("negbin", "arma", (p, q))
                model.fit(*training).score(*held_out)


def arima_fits(X: pd.DataFrame, y: pd.Series) -> None:
    for _ in range(N_ARIMA_FITS):
        ARIMA(y, None if X.empty else X, order=(1, 0, 1)).fit()


def measure(X: pd.DataFrame, y: pd.Series) -> dict[str, float]:
    runs = partial(search, n_jobs=1), partial(search, n_jobs=2), plain_loop, arima_fits
    one, two, loop, arima = best_times(*(partial(run, X, y) for run in runs))
    return {
        "search, one worker (s)": one,
        "search, two workers (s)": two,
        "plain loop over the folds (s)": loop,
        f"{N_ARIMA_FITS} ARIMA fits (s)": arima,
        "one worker over ARIMA (aim: under 1)": one / arima,
        "speed-up of two workers (aim: 1.6)": one / two,
    }


def main() -> None:
    X, y = reference_fits()["measles"][:2]
    warnings.simplefilter("ignore")  # remarks on single fits, ours and statsmodels'
    with threadpool_limits(1), parallel_config("loky", inner_max_num_threads=1):
        results = {"seasonal terms": measure(X, y), "counts alone": measure(X[[]], y)}
    print(pd.DataFrame(results).round(2).to_string())
    if cpu_count(only_physical_cores=True) < 2:
        print("This machine has one physical core, which two workers must share.")


if __name__ == "__main__":
    main()
