"""How a premium is computed."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from capoptix_dist.errors import InputError
from capoptix_dist.schema import Whole

MAX_PATHS = 10**9


def _fraction(value: object) -> object:
    try:
        return (
            float(value.removesuffix("%")) / 100 if isinstance(value, str) and value.endswith("%") else value
        )
    except ValueError:
        return value


Paths = Annotated[Whole, Field(ge=2, le=MAX_PATHS)]


@dataclass(frozen=True, kw_only=True)
class Method:
    """``tolerance`` bounds the standard error over the premium; ``alpha`` is the level of VaR and CVaR."""

    engine: Literal["auto", "mc", "exact"] = "auto"
    paths: Paths = 10_000
    seed: Whole = 0
    tolerance: Annotated[float | None, BeforeValidator(_fraction)] = None
    max_paths: Paths = 1_000_000
    control_variate: bool | None = None
    alpha: Annotated[float, Field(ge=0.5, le=0.999)] = 0.95

    def __post_init__(self) -> None:
        if self.tolerance is not None and not 0 < self.tolerance <= 0.25:
            raise InputError(
                f"tolerance is {self.tolerance:.4g}, which means {self.tolerance * 100:.4g}%. "
                "Keep it above 0 and at most 25%, written as 0.5% or 0.005."
            )
        if self.tolerance is not None and self.max_paths < self.paths:
            raise InputError(f"max_paths is below paths ({self.paths:,}). Raise it, or lower paths.")

    @property
    def uses_control(self) -> bool:
        """Off unless asked for or a tolerance is set: plain means add up exactly over adjoining windows."""
        return self.tolerance is not None if self.control_variate is None else self.control_variate
