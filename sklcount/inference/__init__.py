"""What changed, when, and by how much: questions about the past of a count series.

The functions take count models, also inside pipelines and searches, and return frames
with the caller's names and dates.
"""

from sklcount._saving import publish
from sklcount.inference._interventions import detect_interventions
from sklcount.inference._profile import profile_interval
from sklcount.inference._ratios import rate_ratios

__all__ = ["detect_interventions", "profile_interval", "rate_ratios"]

publish(globals())
