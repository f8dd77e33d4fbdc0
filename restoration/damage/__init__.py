"""Damage that is not a crack: classes that the user teaches by examples, and specks.

A "view" is a float32 picture (rows, columns, 1 or 3) with black at 0 and white at 1.
"""

from restoration.damage.features import Features
from restoration.damage.learner import SOUND, DamageModel, Reference, classify, learn, reach, survey
from restoration.damage.specks import SPECK_REACH, SpeckModel, find_specks, survey_specks

__all__ = [
    "SOUND",
    "SPECK_REACH",
    "DamageModel",
    "Features",
    "Reference",
    "SpeckModel",
    "classify",
    "find_specks",
    "learn",
    "reach",
    "survey",
    "survey_specks",
]
