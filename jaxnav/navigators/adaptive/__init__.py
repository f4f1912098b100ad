"""The method `adaptive`: what it learns of the wind and of its sensors, and its two filters.

The learner is public, so that a navigator of your own can use it.
"""

from jaxnav.navigators.adaptive._learner import WindLearner, WindOutlook

__all__ = ["WindLearner", "WindOutlook"]
