"""Slow, obvious versions of what the kernels compute. They share no code with them."""

import numpy as np
from scipy import linalg, optimize, special, stats
from statsmodels.tsa.arima_process import arma_acf


def correlation_matrix(ar, ma, n):
    acf = arma_acf(np.r_[1, -np.asarray(ar, float)], np.r_[1, ma], n + 1)
    return linalg.toeplitz(acf[:n])


def arfima_acf(d, n, ar=(), ma=()):
    """The first n autocorrelations, from Hosking's gamma functions and the ARMA's own."""
    reach = 400 if len(ar) else len(ma)
    lags = np.abs(np.arange(n)[:, None] - np.arange(-reach, reach + 1))
    fractional = special.poch(lags + 1 - d, 2 * d - 1)  # Γ(h + d) / Γ(h + 1 − d)
    short = correlation_matrix(ar, ma, reach + 1)[0]
    covariances = fractional @ np.r_[short[:0:-1], short]
    return covariances / covariances[0]


def thresholds(law, k):
    """Φ⁻¹(F(k)) of a frozen SciPy distribution."""
    cdf, sf = law.cdf(k), law.sf(k)
    return np.where(cdf < 0.5, special.ndtri(cdf), -special.ndtri(sf))


def latent_bounds(law, counts, at_most=np.nan):
    """The interval (2, n) of each count or range of counts; the whole line at a NaN."""
    bounds = [thresholds(law, counts - 1), thresholds(law, np.fmax(counts, at_most))]
    return np.where(np.isnan(counts), [[-np.inf], [np.inf]], bounds)


def negative_binomial(mean, dispersion):
    return stats.nbinom(1 / dispersion, 1 / (1 + dispersion * np.asarray(mean)))


def _nodes(lower, upper, n_nodes):
    lower, upper = max(lower, min(upper - 4, -7)), min(upper, max(lower + 4, 7))
    nodes, weights = special.roots_legendre(n_nodes)
    half = (upper - lower) / 2
    return lower + half * (nodes + 1), half * weights


def box_probability(correlation, lower, upper, n_nodes=30):
    """A rectangle probability of a few dimensions, by a tensor Gauss rule."""
    rules = [_nodes(a, b, n_nodes) for a, b in zip(lower[:-1], upper[:-1], strict=True)]
    points = np.stack(np.meshgrid(*(r[0] for r in rules), indexing="ij"), -1)
    weights = np.prod(np.meshgrid(*(r[1] for r in rules), indexing="ij"), axis=0)
    head, cross = correlation[:-1, :-1], correlation[-1, :-1]
    slopes = np.linalg.solve(head, cross)
    last = stats.norm(points @ slopes, np.sqrt(1 - cross @ slopes))
    density = stats.multivariate_normal(cov=head).pdf(points)
    return np.sum(weights * density * (last.cdf(upper[-1]) - last.cdf(lower[-1])))


class QuadratureFilter:
    """The exact filter of a latent AR(1): the last observed Z on Gauss nodes."""

    def __init__(self, phi, n_nodes=80):
        self.phi, self.n_nodes = phi, n_nodes
        self.nodes, self.masses, self.age = np.zeros(1), np.ones(1), np.inf
        self.log_likelihood = 0.0

    def _ahead(self, horizon):
        lag = self.age + horizon
        decay = 0.0 if lag == np.inf else self.phi ** int(lag)
        return decay * self.nodes[:, None], np.sqrt(1 - decay**2)

    def cdf(self, levels, horizon=1):
        means, sd = self._ahead(horizon)
        return self.masses @ special.ndtr((levels - means) / sd)

    def density(self, z):
        means, sd = self._ahead(1)
        return (
            self.masses
            @ np.exp(-0.5 * ((z - means) / sd) ** 2)
            / (sd * np.sqrt(2 * np.pi))
        )

    def observe(self, lower, upper):
        if lower == -np.inf and upper == np.inf:
            self.age += 1
            return self
        nodes, weights = _nodes(lower, upper, self.n_nodes)
        masses = weights * self.density(nodes)
        self.log_likelihood += np.log(masses.sum())
        self.nodes, self.masses, self.age = nodes, masses / masses.sum(), 0
        return self

    def observe_counts(self, law, counts, at_most=np.nan):
        for lower, upper in latent_bounds(law, counts, at_most).T:
            self.observe(lower, upper)
        return self


def quadrature_smoother(phi, bounds, is_kept, n_nodes=50):
    """For each step of a latent AR(1), the CDF of Z given the other steps' intervals.

    Where `is_kept`, the step's own interval is given too. The series is reversible, so
    the density is the product of a forward and a backward filter's, over the prior.
    """
    edges = np.linspace(-9, 9, 1801)
    z = (edges[1:] + edges[:-1]) / 2

    def predictions(intervals):
        state = QuadratureFilter(phi, n_nodes)
        for lower, upper in intervals:
            yield state.density(z)
            state.observe(lower, upper)

    forward = np.array(list(predictions(bounds.T)))
    backward = np.array(list(predictions(bounds.T[::-1])))[::-1]
    masses = np.pad(forward * backward / stats.norm.pdf(z), ((0, 0), (1, 0)))

    def cdf(step, levels):
        ends = bounds[:, step] if is_kept[step] else np.array([-np.inf, np.inf])
        sums = np.interp(
            np.r_[ends, np.clip(levels, *ends)], edges, masses[step].cumsum()
        )
        return (sums[2:] - sums[0]) / (sums[1] - sums[0])

    return cdf


def dense_ep(correlation, lower, upper, n_sweeps=60):
    """Sequential EP on the full covariance: its log probability and its cavities."""
    n = len(lower)
    precision, shift, cavity = np.zeros(n), np.zeros(n), np.zeros((2, n))
    inverse = np.linalg.inv(correlation)
    for t in list(range(n)) * n_sweeps:
        covariance = np.linalg.inv(inverse + np.diag(precision))
        variance = 1 / (1 / covariance[t, t] - precision[t])
        mean = variance * (covariance[t] @ shift / covariance[t, t] - shift[t])
        cavity[:, t], sd = (mean, variance), np.sqrt(variance)
        a, b = np.clip([(lower[t] - mean) / sd, (upper[t] - mean) / sd], -30, 30)
        mass, (at_a, at_b) = special.ndtr(b) - special.ndtr(a), stats.norm.pdf([a, b])
        first = (at_a - at_b) / mass
        tilted = variance * (1 + (a * at_a - b * at_b) / mass - first**2)
        precision[t] = 1 / tilted - 1 / variance
        shift[t] = (mean + sd * first) / tilted - mean / variance

    def log_integral(mean, inverse, precision, shift):
        joint, pull = inverse + np.diag(precision), inverse @ mean + shift
        quadratic = pull @ np.linalg.solve(joint, pull) - mean @ inverse @ mean
        return (
            quadratic + np.linalg.slogdet(inverse)[1] - np.linalg.slogdet(joint)[1]
        ) / 2

    law = stats.norm(cavity[0], np.sqrt(cavity[1]))
    value = np.log(law.cdf(upper) - law.cdf(lower)).sum()
    value -= log_integral(cavity[0], np.diag(1 / cavity[1]), precision, shift)
    return value + log_integral(np.zeros(n), inverse, precision, shift), cavity


def central_differences(function, point, step=1e-5):
    moves = step * np.eye(len(point))
    return np.array([function(point + h) - function(point - h) for h in moves]) / (
        2 * step
    )


def quadrature_profile(log_likelihood, start, position, value):
    """The maximum of `log_likelihood` with entry `position` fixed, or with None, free."""
    start = np.asarray(start, float)
    is_free = np.arange(len(start)) != position

    def loss(free):
        point = np.full(len(start), value, float)
        point[is_free] = free
        return -log_likelihood(point)

    simplex = start[is_free] + 0.1 * np.eye(is_free.sum() + 1, is_free.sum())
    options = {"initial_simplex": simplex, "xatol": 0.02, "fatol": 0.002}
    return -optimize.minimize(
        loss, simplex[0], method="Nelder-Mead", options=options
    ).fun
