"""The particle filter: rank, resample, propose, weight.

Under a guide made from EP sites it is nearly exact with a few particles. Under a guide
without sites it is the paper's SISR, and its SIS (the GHK sampler) if it never
resamples.

At each step the particles are ranked by their proposal's mean and paired with a
randomly shifted lattice, as in sequential quasi-Monte Carlo. Each uniform is still
uniform, so the likelihood stays unbiased. The shifts are a hash of the seed and the
step, so a series gives the same particles whether it is filtered at once or in pieces.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sklcount._kernels.compress import MAX_BINS, MAX_POINTS, compress
from sklcount._kernels.filters.guide import Guide
from sklcount._kernels.filters.kalman import ANCHOR, MEAN, PRECISION, SLOPE, VARIANCE
from sklcount._kernels.jit import inline, kernel, stage
from sklcount._kernels.special import exp, log, upper_quantile
from sklcount._kernels.truncated import is_observed, locate, log_probability, widen
from sklcount._kernels.vectors import clip, dot, extremes, total
from sklcount._typing import Floats, Ints

Indices = NDArray[np.uint32]


class Particles(NamedTuple):
    """Predicted means of the state, given the paths so far. Filtering alters them."""

    states: Floats  #: (size, N)
    log_weights: Floats  #: (N,) with a mean weight of one


class Genealogy(NamedTuple):
    """The discrete choices of one run. Replayed, they make the estimate smooth.

    A genealogy of one row is scratch: every step overwrites it.
    """

    resampled: Indices  #: (n,) one where the step resampled
    choices: Indices  #: (n, N) ancestors where it did, and ranks where it did not
    chosen_by: NDArray[np.float32]  #: (n, N) log weights of the ancestors

    @classmethod
    def empty(cls, n_steps: int, n_particles: int) -> "Genealogy":
        shape = (n_steps, n_particles)
        return cls(
            np.zeros(n_steps, np.uint32),
            np.empty(shape, np.uint32),
            np.empty(shape, np.float32),
        )


class Run(NamedTuple):
    """What a pass of the filter learned."""

    #: Σ log mean weight, less the marginal log probabilities of the intervals. Add the
    #: log integral of the sites to get the log of the copula ratio.
    log_weight: float
    #: (n_wanted, 2, M) places and probabilities of the proposal's mean at wanted steps
    points: Floats


@lru_cache(maxsize=16)
def _lattice(n_particles: int) -> Floats:
    """One point of each stratum, in an order that keeps neighbours far apart."""
    golden = np.arange(n_particles) * (math.sqrt(5) - 1) / 2 % 1
    return golden.argsort().argsort() / n_particles


@inline
def _uniform(seed: int, counter: int) -> float:
    """A uniform number from the SplitMix64 hash of a seed and a counter."""
    # The count starts from one, since the hash of zero is zero.
    bits = np.uint64(seed) + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inline
def _fold(place: float) -> float:
    """Fold a place in [0, 2) onto (0, 1), so that strata come in antithetic pairs."""
    place = place - 1.0 if place >= 1.0 else place
    return clip(1.0 - abs(2.0 * place - 1.0), 1e-15, 1.0 - 1e-15)


@stage
def _reweigh(log_weights: Floats, weights: Floats) -> float:
    """Scale the weights to a mean of one, and return the log of their old mean."""
    most = extremes(log_weights)[1]
    for i in range(len(weights)):
        weights[i] = exp(log_weights[i] - most)
    mean = total(weights) / len(weights)
    log_mean, inverse = log(mean), 1.0 / mean
    for i in range(len(weights)):
        log_weights[i] = (log_weights[i] - most) - log_mean
        weights[i] *= inverse
    return most + log_mean


@stage
def _rank(means: Floats, ranks: Indices, buckets: Indices, starts: Indices) -> None:
    """Rank by one pass of a bucket sort; the order inside a bucket matters little."""
    least, most = extremes(means)
    last = len(means) - 1.0
    scale = last / (most - least + 1e-200)
    for i in range(len(means)):
        place = (means[i] - least) * scale
        buckets[i] = np.int32(place if place < last else last)
        starts[i] = 0
    for i in range(len(means)):
        ranks[i] = starts[buckets[i]]
        starts[buckets[i]] += 1
    before = 0
    for i in range(len(means)):
        starts[i], before = before, before + starts[i]
    for i in range(len(means)):
        ranks[i] += starts[buckets[i]]


@stage
def _choose_ancestors(
    weights: Floats, shift: float, choices: Indices, order: Indices
) -> None:
    """Turn ranks into ancestors, by systematic resampling in the order of the ranks."""
    n_particles = len(weights)
    for i in range(n_particles):
        order[choices[i]] = i
    for i in range(n_particles):
        choices[i] = 0
    # Mark where each rank's offspring begin, then carry the marks forward.
    reached = shift
    for rank in range(n_particles):
        if reached < n_particles:
            choices[np.uint32(reached)] = rank
        reached += weights[order[rank]]
    rank = 0
    for i in range(n_particles):
        rank = choices[i] if choices[i] > rank else rank
        choices[i] = order[rank]


@stage
def _inherit(values: Floats, ancestors: Indices, scratch: Floats) -> None:
    for i in range(len(values)):
        scratch[i] = values[i]
    for i in range(len(values)):
        values[i] = scratch[ancestors[i]]


@kernel
def _run(
    lower: Floats,
    upper: Floats,
    ar: Floats,
    decay: Floats | None,
    sites: Floats,
    loadings: Floats,
    laws: Floats,
    gains: Floats,
    states: Floats,
    log_weights: Floats,
    lattice: Floats,
    seed: int,
    first_step: int,
    least_share: float,
    replay: bool,
    resampled: Indices,
    all_choices: Indices,
    chosen_by: NDArray[np.float32],
    wanted: Ints,
    points: Floats,
    work: Floats,
    indices: Indices,
    sums: Floats,
) -> tuple[float, int]:
    size, n_particles = states.shape
    means, draws, tails, weights = work[0], work[1], work[2], work[3]
    buckets, starts = indices[0], indices[1]
    log_weight, n_written, most_points = 0.0, 0, 1

    for t in range(len(lower) + 1):
        if not replay or t == len(lower):
            log_weight += _reweigh(log_weights, weights)
        if t == len(lower):
            break
        variance, counter = laws[VARIANCE, t], 2 * (first_step + t)
        sd = math.sqrt(variance)
        for k in range(size):
            loading, intercept = loadings[t, k], laws[MEAN, t]
            for i in range(n_particles if loading != 0.0 or k == 0 else 0):
                means[i] = (means[i] if k else intercept) + loading * states[k, i]
        if n_written < len(wanted) and wanted[n_written] == t:
            n_points = compress(means, weights, sd, sums, points[n_written])
            most_points = n_points if n_points > most_points else most_points
            n_written += 1

        observed = is_observed(lower, upper, t)
        if observed:
            slot = t if t < len(resampled) else 0
            choices = all_choices[slot]
            if not replay:
                _rank(means, choices, buckets, starts)
                resampled[slot] = least_share * dot(weights, weights) > n_particles
                if resampled[slot]:
                    _choose_ancestors(
                        weights, _uniform(seed, counter + 1), choices, starts
                    )
            if resampled[slot]:
                for k in range(size + 2):
                    row = states[k] if k < size else means if k > size else log_weights
                    _inherit(row, choices, draws)
                for i in range(n_particles):
                    if not replay:
                        chosen_by[slot, i] = log_weights[i]
                    log_weights[i] -= chosen_by[slot, i]
                    tails[i] = lattice[i]
            else:
                for i in range(n_particles):
                    tails[i] = lattice[choices[i]]

            low, high = widen(lower[t], upper[t])
            precision, slope = sites[PRECISION, t], sites[SLOPE, t]
            kept, inverse_sd = 1.0 / (1.0 + precision * variance), 1.0 / sd
            log_weight -= 0.5 * (log(kept) + kept * slope * slope * variance)
            log_weight -= log_probability(low, high)[0]
            shift, anchor = _uniform(seed, counter), sites[ANCHOR, t]
            # Three short loops overlap in the processor better than one long one.
            for i in range(n_particles):
                tails[i], weights[i], draws[i] = locate(
                    (low - means[i]) * inverse_sd,
                    (high - means[i]) * inverse_sd,
                    _fold(tails[i] + shift),
                )
            for i in range(n_particles):
                offset = means[i] - anchor
                log_site = kept * offset * (slope - 0.5 * precision * offset)
                log_weights[i] += log(weights[i]) + draws[i] - log_site
                draws[i] += log(abs(tails[i]))
            for i in range(n_particles):
                distance = math.copysign(upper_quantile(draws[i]), tails[i])
                draws[i] = clip(means[i] + sd * distance, low, high)

        for i in range(n_particles):
            means[i] = states[0, i]
            draws[i] = draws[i] - states[0, i] if observed else 0.0
        for k in range(size - 1):
            weight, gain, row, following = ar[k], gains[t, k], states[k], states[k + 1]
            for i in range(n_particles):
                moved = following[i]
                if decay is not None:
                    moved += decay[k] * (row[i] - moved)
                row[i] = moved + weight * means[i] + gain * draws[i]
        weight, gain, row = ar[size - 1], gains[t, size - 1], states[size - 1]
        for i in range(n_particles):
            moved = weight * means[i] + gain * draws[i]
            row[i] = moved if decay is None else moved + decay[size - 1] * row[i]

    return log_weight, most_points


def start_particles(mean: Floats, n_particles: int) -> Particles:
    """Equal particles at one state."""
    return Particles(np.repeat(mean[:, None], n_particles, 1), np.zeros(n_particles))


def run_filter(
    lower: Floats,
    upper: Floats,
    ar: Floats,
    guide: Guide,
    particles: Particles,
    seed: int,
    *,
    first_step: int = 0,
    least_share: float = 0.99,
    genealogy: Genealogy | None = None,
    replay: bool = False,
    wanted: Ints | None = None,
) -> Run:
    """Carry `particles`, in place, through the intervals.

    The filter resamples when the effective sample size falls below `least_share` of
    the particles, and notes its choices in `genealogy`. With `replay` it repeats the
    noted choices, and weights the offspring so that the estimate stays unbiased.
    `wanted` lists steps in increasing order.
    """
    n_particles = len(particles.log_weights)
    wanted = np.empty(0, np.int64) if wanted is None else wanted
    genealogy = genealogy or Genealogy.empty(1, n_particles)
    points = np.zeros((len(wanted), 2, MAX_POINTS))
    log_weight, n_points = _run(
        lower,
        upper,
        ar,
        guide.decay,
        guide.sites,
        guide.loadings,
        guide.laws,
        guide.gains,
        *particles,
        _lattice(n_particles),
        seed,
        first_step,
        least_share,
        replay,
        genealogy.resampled,
        genealogy.choices,
        genealogy.chosen_by,
        wanted,
        points,
        np.empty((4, n_particles)),
        np.empty((2, n_particles), np.uint32),
        np.empty((MAX_BINS, 4)),
    )
    return Run(log_weight, points[:, :, :n_points])
