"""The difference between two methods, picture by picture."""

from typing import NamedTuple

import numpy as np
from scipy import stats

_SURE = 2  # standard errors


class Difference(NamedTuple):
    mean: float
    error: float  # of the mean

    @classmethod
    def of(cls, first: np.ndarray, second: np.ndarray) -> "Difference":
        return cls(float(np.mean(first - second)), float(stats.sem(first - second)))

    def reaches(self, least: float) -> bool | None:
        """True if it is surely a gain and is that large, False if it is surely smaller, else None."""
        if self.mean >= least and self.mean > _SURE * self.error:
            return True
        return False if self.mean + _SURE * self.error <= least else None

    def __format__(self, spec: str) -> str:
        return f"{self.mean:+{spec or '.2f'}} ± {self.error:{spec or '.2f'}}"
