"""Every marginal inside the estimator."""

import pickle
import re
import runpy
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, logit
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from statsmodels.discrete.truncated_model import TruncatedLFPoisson

from sklcount import CountProcess, CountTimeSeriesRegressor
from sklcount._estimation.fitting import METHODS
from sklcount.exceptions import BoundaryWarning
from sklcount.latent import ARMA
from sklcount.marginals import (
    NAMES,
    BetaBinomial,
    BetaNegativeBinomial,
    Binomial,
    ConwayMaxwellPoisson,
    GeneralizedPoisson,
    Hurdle,
    MixturePoisson,
    NegativeBinomial,
    Poisson,
    ZeroInflated,
    get_marginal,
)

from .laws import UserBinomial, UserNegativeBinomial, rows_of

TRIALS, SLOPE = 20, 0.4
NAMED = {
    "poisson": Poisson(4.0),
    "negbin": NegativeBinomial(4.0, 0.5),
    "genpoisson": GeneralizedPoisson(4.0, 0.15),
    "binomial": Binomial(0.3, TRIALS),
    "mixpoisson": MixturePoisson(mean=6.0, ratio1=5.0, weight1=0.4),
    "cmp": ConwayMaxwellPoisson(4.0, 0.5),
    "betabinomial": BetaBinomial(0.3, 0.2, TRIALS),
    "betanegbin": BetaNegativeBinomial(6.0, 0.4, 0.3),
    "zip": ZeroInflated(Poisson(4.0), 0.3),
    "zinb": ZeroInflated(NegativeBinomial(6.0, 0.3), 0.3),
    "zib": ZeroInflated(Binomial(0.3, TRIALS), 0.3),
    "zibb": ZeroInflated(BetaBinomial(0.4, 0.1, TRIALS), 0.3),
    "hurdle_poisson": Hurdle(Poisson(2.0), 0.3),
    "hurdle_negbin": Hurdle(NegativeBinomial(4.0, 0.5), 0.3),
}
OTHERS = [
    GeneralizedPoisson(4.0, -0.05),
    ConwayMaxwellPoisson(4.0, 3.0),
    MixturePoisson.from_components([1, 10, 40], [0.3, 0.4, 0.3]),
    Hurdle(Binomial(0.1, TRIALS), 0.5),
    UserNegativeBinomial(mean=4.0, dispersion=0.5),
    UserBinomial(prob=0.3, trials=TRIALS),
]


def simulate(law, n, ar=(0.5,), driven=0):
    """Counts whose parameter of that number follows one covariate."""
    x = np.random.default_rng(1).uniform(-1, 1, n)
    predictors, trials = rows_of(law, n)
    predictors[driven] += SLOPE * x
    y = CountProcess(law.at(predictors, trials), ARMA(ar)).sample(n, random_state=2)
    return pd.DataFrame({"x": x}), y


def model_of(law, *arguments, **options):
    trials = TRIALS if law.needs_trials else None
    family = law._with(None, None, None)
    return CountTimeSeriesRegressor(family, *arguments, trials=trials, **options)


def assert_recovered(model, truth):
    errors = model.standard_errors_[list(truth)]
    misses = (model.params_[list(truth)] - pd.Series(truth)) / errors
    assert (misses.abs() < 3.5).all(), misses


@pytest.mark.parametrize("law", [*NAMED.values(), *OTHERS], ids=repr)
def test_parameters_are_recovered(law):
    X, y = simulate(law, 2000)
    model = model_of(law).fit(X, y)
    location, *others = law.parameters
    truth = {parameter.name: float(law.values[parameter.name]) for parameter in others}
    assert (model.standard_errors_[list(truth)] < 0.4 * np.abs([*truth.values()])).all()
    truth["intercept"] = location.link.to_predictor(law.values[location.name])
    assert_recovered(model, {**truth, "x": SLOPE, "ar1": 0.5})


@pytest.mark.parametrize(
    ("name", "driven"),
    [(name, k) for name, law in NAMED.items() for k in range(1, len(law.parameters))],
)
def test_covariates_drive_any_parameter(name, driven):
    law = GeneralizedPoisson(4.0, 0.5) if name == "genpoisson" else NAMED[name]
    X, y = simulate(law, 1500, driven=driven)
    parameter = law.parameters[driven]
    model = model_of(law, method="ep", covariates={parameter.name: ["x"]}).fit(X, y)
    level = parameter.link.to_predictor(law.values[parameter.name])
    truth = {f"{parameter.name}:intercept": level, f"{parameter.name}:x": SLOPE}
    assert_recovered(model, truth)


#: The peer, and its parameters from ours: the intercept, the slope and the family's own.
PEERS = {
    "poisson": (sm.Poisson, lambda p: p),
    "negbin": (sm.NegativeBinomial, lambda p: p),
    "genpoisson": (lambda y, X: sm.GeneralizedPoisson(y, X, p=2), lambda p: p),
    "zip": (sm.ZeroInflatedPoisson, lambda p: np.r_[logit(p[-1]), p[:-1]]),
    "zinb": (sm.ZeroInflatedNegativeBinomialP, lambda p: np.r_[logit(p[-1]), p[:-1]]),
}


@pytest.mark.parametrize(
    ("name", "law"),
    [*((name, NAMED[name]) for name in PEERS), ("genpoisson", OTHERS[0])],
    ids=repr,
)
def test_white_noise_equals_statsmodels(name, law):
    X, y = simulate(law, 500, ar=())
    model = CountTimeSeriesRegressor(name, "wn", tol=1e-10).fit(X, y)
    build, convert = PEERS[name]
    peer = build(y, sm.add_constant(X)).fit(
        method="bfgs", gtol=1e-7, maxiter=500, disp=0
    )
    assert_allclose(model.log_likelihood_, peer.llf, atol=1e-6, rtol=0)
    assert_allclose(convert(model.params_.to_numpy()), peer.params, atol=1e-5)
    if "zero_prob" not in model.params_:  # the peer's Hessian omits the cross terms
        assert_allclose(model.standard_errors_, peer.bse, rtol=1e-3)


def test_white_noise_binomial_equals_statsmodels():
    X, y = simulate(NAMED["binomial"], 500, ar=())
    model = model_of(NAMED["binomial"], "wn", tol=1e-10).fit(X, y)
    peer = sm.GLM(
        np.c_[y, TRIALS - y], sm.add_constant(X), sm.families.Binomial()
    ).fit()
    assert_allclose(model.log_likelihood_, peer.llf, atol=1e-6, rtol=0)
    assert_allclose(model.params_, peer.params, atol=1e-5)
    assert_allclose(model.standard_errors_, peer.bse, rtol=1e-3)


def test_white_noise_hurdle_equals_a_logit_and_a_truncated_poisson():
    X, y = simulate(NAMED["hurdle_poisson"], 500, ar=())
    model = CountTimeSeriesRegressor(
        "hurdle_poisson", "wn", covariates={"zero_prob": ["x"]}, tol=1e-10
    ).fit(X, y)
    design = sm.add_constant(X).to_numpy()
    positive = TruncatedLFPoisson(y, design).fit(method="newton", disp=0)
    zeros = sm.Logit(y == 0, design).fit(disp=0)
    assert_allclose(model.log_likelihood_, positive.llf + zeros.llf, atol=1e-6, rtol=0)
    assert_allclose(model.params_, np.r_[positive.params, zeros.params], atol=1e-5)
    zero_prob = model.predict_proba(X[:5])[:, 0]
    assert_allclose(zero_prob, expit(design[:5] @ zeros.params), atol=1e-5)


@pytest.mark.filterwarnings("ignore::sklcount.exceptions.SklcountWarning")
@pytest.mark.parametrize("name", NAMES)
def test_every_method_works_in_a_grid_search(name):
    law = NAMED[name]
    assert law._with(None, None, None) == get_marginal(name)
    X, y = simulate(law, 450, ar=(0.7,))
    grid = [{"method": list(METHODS)}, {"latent": ["wn"]}]
    search = GridSearchCV(
        model_of(law).set_params(marginal=name),
        grid,
        cv=TimeSeriesSplit(2, test_size=75),
        error_score="raise",
    ).fit(X, y)
    *dependent, independent = search.cv_results_["mean_test_score"]
    assert min(dependent) > independent + 0.05
    best = search.best_estimator_
    restored = pickle.loads(pickle.dumps(best))
    assert_array_equal(restored.predict_proba(X[:3]), best.predict_proba(X[:3]))


@pytest.mark.parametrize(
    ("name", "simpler", "law", "parameter"),
    [
        ("betanegbin", "negbin", Binomial(0.3, TRIALS), "tail_weight"),
        ("betabinomial", "binomial", Binomial(0.5, 12), "dispersion"),
        ("mixpoisson", "poisson", Binomial(0.3, TRIALS), "ratio1|weight1"),
        ("zib", "binomial", Binomial(0.6, TRIALS), "zero_prob"),
        ("hurdle_poisson", "poisson", Poisson(30.0), "zero_prob"),
    ],
)
def test_a_needless_parameter_gives_the_simpler_law(name, simpler, law, parameter):
    y = CountProcess(law, ARMA([0.2])).sample(300, random_state=0)
    trials = TRIALS if get_marginal(name).needs_trials else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BoundaryWarning)
        model = CountTimeSeriesRegressor(name, trials=trials).fit(None, y)
        expected = CountTimeSeriesRegressor(simpler, trials=trials).fit(None, y)
    assert re.search(f"({parameter}) ended at the boundary", str(model.summary()))
    assert_allclose(model.log_likelihood_, expected.log_likelihood_, atol=0.01, rtol=0)


def test_an_underdispersed_generalized_poisson_scores_a_count_past_its_support():
    y = CountProcess(Binomial(0.5, 6), ARMA([0.5])).sample(200, random_state=0)
    model = CountTimeSeriesRegressor("genpoisson").fit(None, y)
    assert y.max() < -1 / model.params_["dispersion"] < 60
    scores = model.score_samples(None, [3, 60, 1000, 3])
    assert np.isfinite(scores).all()
    assert scores[0] > scores[1] > scores[2]


@pytest.fixture(scope="module")
def drinks(data_dir):
    table = pd.read_csv(data_dir / "drinksales.csv")[:104]
    return table[["Buy"]], table["MOVE"]


@pytest.mark.parametrize(
    ("latent", "order", "aicc"),
    [
        ("wn", 0, 769.2),
        *zip(["ar"] * 3, [1, 2, 3], [754.1, 756.0, 752.0], strict=True),
        *zip(["ma"] * 3, [1, 2, 3], [758.7, 750.3, 749.6], strict=True),
    ],
)
def test_generalized_poisson_on_the_soft_drink_sales(drinks, latent, order, aicc):
    model = CountTimeSeriesRegressor("genpoisson", latent, order).fit(*drinks)
    assert model.aicc_ == pytest.approx(aicc, abs=0.1)
    if (latent, order) == ("ar", 3):
        expected = [2.198, 1.056, 0.299, -0.334, 0.172, 0.234]
        assert_allclose(model.params_, expected, atol=0.003)


def test_the_example_family_recovers_its_parameters():
    script = Path(__file__).parents[2] / "examples" / "custom_marginal.py"
    model = runpy.run_path(str(script))["main"]()
    truth = {"intercept": np.log(6), "weekend": 0.5, "shape": 1.5, "ar1": 0.6}
    assert_recovered(model, truth)
