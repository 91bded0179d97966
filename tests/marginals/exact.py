"""Every family's textbook PMF in mpmath, with tails by plain summation."""

from functools import cache

import mpmath as mp

from sklcount import marginals


def poisson(k, mean):
    return mp.exp(k * mp.log(mean) - mean - mp.loggamma(k + 1))


def negative_binomial(k, mean, dispersion):
    size, q = 1 / dispersion, mean / (mean + 1 / dispersion)
    return mp.gammaprod([k + size], [k + 1, size]) * q**k * (1 - q) ** size


def binomial(k, prob, trials):
    return mp.binomial(trials, k) * prob**k * (1 - prob) ** (trials - k)


def beta_binomial(k, prob, dispersion, trials):
    if k > trials:
        return mp.mpf(0)
    a, b = prob / dispersion, (1 - prob) / dispersion
    return mp.binomial(trials, k) * mp.beta(k + a, trials - k + b) / mp.beta(a, b)


def beta_shapes(mean, dispersion, tail_weight):
    return 1 / dispersion, 1 + 1 / tail_weight, mean * dispersion / tail_weight


def beta_negative_binomial(k, **values):
    r, a, b = beta_shapes(**values)
    return mp.gammaprod([k + r], [k + 1, r]) * mp.beta(a + r, b + k) / mp.beta(a, b)


def _abel_term(k, mean, dispersion):
    rate, spread = mean / (1 + dispersion * mean), 1 + dispersion * k
    return poisson(k, rate * spread) / spread if spread > 1e-13 else mp.mpf(0)


@cache
def _abel_total(mean, dispersion):
    if dispersion > -1e-3:
        return 1
    return mp.fsum(
        _abel_term(k, mean, dispersion) for k in range(int(1 - 1 / dispersion))
    )


def generalized_poisson(k, mean, dispersion):
    inside = min(k, int(-(1 - 1e-13) / dispersion)) if dispersion < 0 else k
    term = _abel_term(inside, mean, dispersion) / _abel_total(mean, dispersion)
    return term * mp.mpf("1e-16") ** (k - inside)


@cache
def _conway_maxwell_rate(mean, decay):
    """Return the log rate that gives this mean, and the normalising constant."""
    reach = mean + 40 + 14 * mp.sqrt(mean / decay) + 40 * min(1 / decay, 1 + mean)
    logs = [-decay * mp.loggamma(k + 1) for k in range(int(reach))]
    log_rate = decay * mp.log(mean) + min(decay - 1, 0) * mp.log1p(1 / mean)
    for _ in range(100):
        terms = [mp.exp(k * log_rate + value) for k, value in enumerate(logs)]
        total = mp.fsum(terms)
        first = mp.fdot(enumerate(terms)) / total
        second = mp.fdot((k * k, term) for k, term in enumerate(terms)) / total
        step = mp.log(mean / first) * first / (second - first**2)
        if abs(step) < 1e-20:
            return log_rate, total
        log_rate += max(min(step, 1), -1)
    raise ArithmeticError("The rate was not found.")


def conway_maxwell(k, mean, dispersion):
    log_rate, total = _conway_maxwell_rate(mean, 1 / dispersion)
    return mp.exp(k * log_rate - mp.loggamma(k + 1) / dispersion) / total


def mixture(k, mean, **values):
    sizes, weights = [1], [1]
    for j in range(1, len(values) // 2 + 1):
        sizes.append(sizes[-1] * values[f"ratio{j}"])
        share = values[f"weight{j}"]
        weights[-1:] = weights[-1] * share, weights[-1] * (1 - share)
    scale = mean / mp.fdot(sizes, weights)
    return mp.fdot(weights, [poisson(k, scale * size) for size in sizes])


def geometric(k, mean):
    return negative_binomial(k, mean, mp.mpf(1))


_FORMULAS = {
    "Poisson": poisson,
    "NegativeBinomial": negative_binomial,
    "Binomial": binomial,
    "BetaBinomial": beta_binomial,
    "BetaNegativeBinomial": beta_negative_binomial,
    "GeneralizedPoisson": generalized_poisson,
    "ConwayMaxwellPoisson": conway_maxwell,
    "MixturePoisson": mixture,
    "UserNegativeBinomial": negative_binomial,
    "UserBinomial": binomial,
    "UserGeometric": geometric,
}


def exact_values(law):
    values = {name: mp.mpf(float(value)) for name, value in law.values.items()}
    return values if law.trials is None else {**values, "trials": int(law.trials)}


def pmf_of(law):
    """Return the exact PMF of a scalar distribution."""
    values = exact_values(law)
    if not isinstance(law, marginals.ZeroInflated | marginals.Hurdle):
        return cache(lambda k: _FORMULAS[type(law).__name__](k, **values))
    base, zero = pmf_of(law.base), values["zero_prob"]
    if isinstance(law, marginals.ZeroInflated):
        return lambda k: zero * (k == 0) + (1 - zero) * base(k)
    return lambda k: (1 - zero) * base(k) / (1 - base(0)) if k else zero


def tail(pmf, first, direction):
    """Sum from `first` outward, until the terms fall and no longer matter."""
    total, previous, k = mp.mpf(0), mp.mpf(0), first
    while k >= 0:
        term = pmf(k)
        total += term
        if term <= previous and term <= total * 1e-15 and (direction > 0 or k > 300):
            break
        previous, k = term, k + direction
    return total + (pmf(0) if direction < 0 and k > 0 else 0)


def power_tail(law, k):
    """Return P(Y > k) of a beta negative binomial, by Euler-Maclaurin summation."""
    pmf, first = pmf_of(law), mp.mpf(k + 1)
    head = mp.fsum(pmf(first + j) for j in range(200))
    start, scale = first + 200, pmf(first + 200)
    integral = mp.quad(
        lambda t: pmf(start * mp.exp(t)) * mp.exp(t) / scale,
        [0, 0.3, 2, 8, 32],
        method="gauss-legendre",
        maxdegree=4,
    )
    slope = (pmf(start + 1) - pmf(start - 1)) / 2
    return head + integral * start * scale + scale / 2 - slope / 12
