"""Time conventions and array types shared by the whole package."""

import numpy as np
from numpy.typing import NDArray

HOURS_PER_YEAR = 8760

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def step_years(step_hours: float) -> float:
    """Δt in years."""
    return step_hours / HOURS_PER_YEAR


def steps_in(years: float, step_hours: float) -> int:
    """The whole number of steps nearest to a span of years."""
    return round(years * HOURS_PER_YEAR / step_hours)
