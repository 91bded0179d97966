"""What changed, when, and by how much: questions about the past of a count series.

The functions take count models, also inside pipelines and searches, and return frames
with the caller's names and dates.
"""

from sklcount._saving import publish
from sklcount.inference._alarm_display import AlarmDisplay
from sklcount.inference._alarms import alarms
from sklcount.inference._counterfactual import counterfactual
from sklcount.inference._counterfactual_display import CounterfactualDisplay
from sklcount.inference._interventions import detect_interventions
from sklcount.inference._profile import profile_interval
from sklcount.inference._ratios import rate_ratios
from sklcount.inference._smoothed_display import SmoothedDisplay
from sklcount.inference._smoothing import smoothed_distribution

__all__ = [
    "AlarmDisplay",
    "CounterfactualDisplay",
    "SmoothedDisplay",
    "alarms",
    "counterfactual",
    "detect_interventions",
    "profile_interval",
    "rate_ratios",
    "smoothed_distribution",
]

publish(globals())
