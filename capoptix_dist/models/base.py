"""What a price model provides. A model is a module here that defines ``MODEL``, plus a YAML file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from capoptix_dist.kernels.tiles import Singles, Words
from capoptix_dist.markets import Market
from capoptix_dist.prices.series import PriceSeries
from capoptix_dist.units import Floats, Ints

Params = TypeVar("Params")
State = TypeVar("State")

# Fills a tile with the next prices of a block of paths, and remembers where they stand.
Stepper = Callable[[Singles], None]


@dataclass(frozen=True)
class NoOptions:
    """For a fit that has no settings."""


@dataclass(frozen=True, kw_only=True)
class Estimate(Generic[Params, State]):
    """The outcome of a fit. ``details`` is plain JSON data; ``warnings`` are whole sentences."""

    params: Params
    state: State
    loglik: float
    observations: int
    converged: bool
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Model(Generic[Params, State]):
    """``params``, ``state`` and ``options`` are frozen dataclasses whose annotations check their input.

    ``fit(prices, options, market)`` raises FitError if it finds nothing that is safe to price.
    ``stepper(params, state, step_hours, streams)`` starts a block of paths.
    ``expected_prices(params, state, step_hours, steps)`` is E[S] at steps 1, 2, …, if known without paths.
    ``check(params, state, step_hours)`` raises InputError if the three do not fit together.
    ``regimes(details, prices)`` labels each price from a fit's details, lowest regime first, −1 for none.
    """

    params: type[Params]
    state: type[State]
    options: type = NoOptions
    fit: Callable[[PriceSeries, Any, Market], Estimate[Params, State]]
    stepper: Callable[[Params, State, float, Words], Stepper]
    expected_prices: Callable[[Params, State, float, int], Floats] | None = None
    check: Callable[[Params, State, float], None] | None = None
    regimes: Callable[[Mapping[str, Any], PriceSeries], Ints] | None = None
