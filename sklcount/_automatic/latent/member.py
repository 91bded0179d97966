"""A latent Gaussian count model about the baseline, widened for its estimates' errors."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sklcount._automatic.level.laws import sizes_of
from sklcount._automatic.level.member import HEADROOM, largest_rate, largest_rates
from sklcount._forecasting import (
    Blocks,
    LatentForecast,
    LatentLaw,
    LatentPaths,
    Law,
    Randomness,
    Tracker,
)
from sklcount._inputs import Rows
from sklcount._saving import record
from sklcount._typing import Floats, Ints

_MOST_MEAN_VARIANCE, _MOST_ROW_VARIANCE = 0.3, 25.0
#: So few counts show too little dependence, and so only half the variance of their mean.
_SHORT = 60
#: The mean of a skewed count lies below its value so many latent deviations up.
_MEAN_SDS = 1.0


@record("widened latent member")
@dataclass(frozen=True)
class LatentMember:
    """An error in the marginal's mean is a shift of the whole latent series.

    Errors in its spread and its dependence are to first order a change of scale.
    """

    tracker: Tracker
    #: The variance of that shift, and the square of that scale.
    shift_variance: float
    inflation: float
    #: The largest count for each unit of exposure or each trial: in training, and known.
    first_largest: float
    largest: float

    @classmethod
    def of(
        cls, tracker: Tracker, evidence: Rows, n_counts: int, n_parameters: int
    ) -> "LatentMember":
        """For a tracker whose parameters, the mean apart, come from so many counts."""
        acf, shares = (
            tracker.latent.acf(n_counts - 1),
            np.arange(n_counts, 0, -1) / n_counts,
        )
        # Dependent counts are worth fewer, for a mean and for a variance.
        of_mean, of_variance = (2 * np.array([acf, acf**2]) @ shares - 1) / n_counts
        of_mean = min(float(of_mean), _MOST_MEAN_VARIANCE)
        # The counts vary less about their own mean than about the true one.
        inflation = (1 + min(n_parameters * float(of_variance), 0.5)) / (1 - of_mean)
        shift_variance = min(of_mean * (1 + _SHORT / n_counts), _MOST_MEAN_VARIANCE)
        largest = largest_rate(evidence)
        return cls(tracker, shift_variance, inflation, largest, largest)

    def updated(self, evidence: Rows) -> "LatentMember":
        largest = float(largest_rates(self.largest, evidence)[-1])
        return replace(self, tracker=self.tracker.updated(evidence), largest=largest)

    def predict(self, rows: Rows, evidence: Rows) -> Law:
        is_replay = rows.steps.min() < self.tracker.state.step
        known = self.first_largest if is_replay else self.largest
        origins = np.searchsorted(evidence.steps, rows.steps)
        largest = largest_rates(known, evidence)[origins]
        return self._widened(self.tracker.predict(rows), rows, largest)

    def hindcast(self, evidence: Rows, targets: Ints, origins: Ints) -> Law:
        """Carry one-step forecasts on by the autocorrelation: exact for ARMA(1, 1)."""
        law = self.tracker.predict(evidence)
        lags = evidence.steps[targets] - evidence.steps[origins]
        acf = self.tracker.latent.acf(int(lags.max()) + 1)
        decays = np.clip(acf[lags + 1] / (acf[1] or 1.0), -1.0, 1.0)
        decays[lags == 0] = 1.0
        points, sds = law.latent.take(origins)
        points[:, 0] *= decays[:, None]
        latent = LatentForecast(points, np.sqrt(1 - decays**2 * (1 - sds**2)))
        law = replace(law.margins(targets), latent=latent)
        return self._widened(law, evidence.take(targets), self.first_largest)

    def _widened(
        self, law: LatentLaw, rows: Rows, largest: Floats | float
    ) -> LatentLaw:
        points, sds = law.latent
        centres = np.einsum("nm,nm->n", points[:, 0], points[:, 1])
        # The more the past explains, the less it matters where the mean lies.
        explained = np.sqrt(np.maximum(1 - sds**2, 0.0))
        loadings = np.sqrt(self.shift_variance * self.inflation) * (1 - explained)
        scales = np.sqrt(self.inflation + self._row_variances(law, rows) / sds**2)
        sds = np.hypot(scales * sds, loadings)
        # A high latent series may meet a high season, as a level may.
        most = np.ceil(HEADROOM * largest * sizes_of(rows))
        drops = np.fmax(centres + _MEAN_SDS * sds - law.marginal.thresholds(most), 0.0)
        points = points.copy()
        points[:, 0] += (scales - 1)[:, None] * (points[:, 0] - centres[:, None])
        points[:, 0] -= drops[:, None]
        future = law.future and _WidenedFuture(
            law.future, centres, scales, loadings, drops
        )
        return replace(law, latent=LatentForecast(points, sds), future=future)

    def _row_variances(self, law: LatentLaw, rows: Rows) -> Floats | float:
        """The unusual variance of each row's baseline, on the latent scale."""
        if not (errors := rows.covariates[:, 1]).any():
            return 0.0
        slopes = law.marginal.mean()
        if rows.trials is not None:
            slopes = slopes * (1 - slopes / np.fmax(rows.trials, 1.0))
        return np.fmin(
            errors * slopes**2 / (law.marginal.var() + 1e-12), _MOST_ROW_VARIANCE
        )


@record("widened future")
class _WidenedFuture(NamedTuple):
    """Paths stretched about their mean, each with one shift that it keeps throughout."""

    future: LatentPaths
    centres: Floats
    scales: Floats
    loadings: Floats
    #: How far each row is lowered, to stay within the headroom.
    drops: Floats

    def latent_paths(self, randomness: Randomness) -> Blocks:
        shifts = randomness.generator.normal(size=(randomness.n_paths, 1))
        for rows, latent in self.future.latent_paths(randomness):
            stretch = (self.scales[rows] - 1) * (latent - self.centres[rows])
            yield (
                rows,
                latent + stretch + shifts * self.loadings[rows] - self.drops[rows],
            )
