"""The periodogram of a series, as a quick guide to which seasons are worth a fit."""

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.ndimage import median_filter

from sklcount._inputs import Rows
from sklcount._typing import Floats

_PADDING = 8  # frequencies for each independent one, so that no peak falls between two
_MOST_PADDED = 2**20
_BACKGROUND_WIDTH = 25  # in independent frequencies
_CLEAR_PEAK = 10.0  # above the highest gain that noise would usually give
_LEAST_CYCLES_OF_PEAK = 4
_MOST_HARMONICS, _PRICE_OF_HARMONIC = 26, 2.0


class Spectrum:
    """The power of the log counts about their trend, against that at nearby frequencies.

    The ratio is about what a sine and a cosine would add to the log-likelihood, and
    under noise of any smooth spectrum it is standard exponential.
    """

    def __init__(self, evidence: Rows) -> None:
        steps = evidence.steps - evidence.steps[0]
        self.n_steps = int(steps[-1]) + 1
        logs = np.log(evidence.counts + 0.5) - evidence.log_sizes
        series = np.zeros(self.n_steps)
        series[steps] = logs - np.polyval(np.polyfit(steps, logs, 1), steps)

        padding = int(np.clip(_MOST_PADDED // self.n_steps, 1, _PADDING))
        length = next_fast_len(padding * self.n_steps, real=True)
        self._power = np.abs(rfft(series, length)) ** 2
        self._frequencies = np.arange(len(self._power)) / length
        medians = median_filter(
            self._power[::padding], _BACKGROUND_WIDTH, mode="mirror"
        )
        background = np.repeat(medians, padding)[: len(self._power)] / np.log(2)
        self._gains = self._power / (background + 1e-12)  # rounding is no signal

    def gains(self, frequencies: Floats) -> Floats:
        """The ratio at each frequency, in cycles a step."""
        return np.interp(frequencies, self._frequencies, self._gains)

    def promise(self, period: float) -> float:
        """What the best few harmonics of a period gain, beyond what chance would give."""
        harmonics = np.arange(1, min(int(period // 2), _MOST_HARMONICS) + 1)
        profits = np.cumsum(self.gains(harmonics / period) - _PRICE_OF_HARMONIC)
        return float(profits.max()) - 1.0

    def peak_period(self) -> float | None:
        """The period of the strongest clear peak, if there is one."""
        is_clear = self._gains > np.log(self.n_steps) + _CLEAR_PEAK
        is_clear &= self._frequencies * self.n_steps >= _LEAST_CYCLES_OF_PEAK
        if not is_clear.any():
            return None
        return float(1 / self._frequencies[np.argmax(self._power * is_clear)])
