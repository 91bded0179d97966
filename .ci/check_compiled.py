"""After `python -m sklcount.compile`, use the library widely, and see nothing compile."""

import io
import itertools
import sys
import warnings

import joblib
import numpy as np
from numba.core import event

from docs.run_pages import PAGES, run_page
from sklcount import AutoCountRegressor, CountTimeSeriesRegressor
from sklcount.marginals import NAMES, get_marginal


def every_model():
    for name, method in itertools.product(NAMES, ["pf", "ep", "gl", "iyw"]):
        trials = 500 if get_marginal(name).needs_trials else None
        yield CountTimeSeriesRegressor(name, "ar", 2, method=method, trials=trials)
    for latent, order in [("wn", 0), ("ma", 2), ("arfima", (0, 0))]:
        yield CountTimeSeriesRegressor(
            "zinb", latent, order, parameter_uncertainty=True
        )
    yield AutoCountRegressor()


def use_every_model():
    generator = np.random.default_rng(0)
    X = np.asfortranarray(generator.normal(size=(80, 2)), np.float32)
    y = generator.negative_binomial(3, 0.2, 80).astype(np.int32)
    X.flags.writeable = y.flags.writeable = False  # as joblib hands them to a worker
    for model in every_model():
        joblib.dump(model.fit(X[:70], y[:70]), saved := io.BytesIO())
        model = joblib.load(io.BytesIO(saved.getvalue()))
        model.predict_proba(X[70:], y[70:])
        model.update(X[70:75], y[70:75]).forecast(X[75:]).total().to_frame()


with event.install_recorder("numba:compile") as recorder:
    for page in PAGES:
        run_page(page)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # most of these models suit the counts badly
        use_every_model()

compiled = {
    f"{entry.data['dispatcher'].py_func.__qualname__}{entry.data['args']}"
    for _, entry in recorder.buffer
}
if compiled:
    sys.exit("sklcount.compile missed these kernels:\n" + "\n".join(sorted(compiled)))
print("Every page and model ran, and nothing compiled.")
