"""Regime-switching OU prices: each step draws the regime, then takes that regime's exact OU step."""

import functools
from dataclasses import dataclass

import numpy as np

from capoptix_dist.errors import InputError
from capoptix_dist.kernels.compiling import inlined, kernel
from capoptix_dist.kernels.events import new_event_rows, next_event
from capoptix_dist.kernels.random import (
    Generator,
    draw_normals,
    draw_uniform,
    load_generator,
    store_generator,
    wait_scale,
)
from capoptix_dist.kernels.simd import TABLE_SIZE, count, fma, load, lookup, scatter, splat, store, where
from capoptix_dist.kernels.tiles import GROUPS, TILE_STEPS, Singles, Words, aligned, per_path
from capoptix_dist.kernels.vector import Lanes
from capoptix_dist.models.base import Stepper
from capoptix_dist.models.mean_reversion import OUStep
from capoptix_dist.models.ou import PriceState
from capoptix_dist.schema import Finite, Positive, Probability, Whole
from capoptix_dist.units import Floats

MAX_REGIMES = TABLE_SIZE
_ROW_SUM_TOLERANCE = 1e-6
# Rows of the kernel's table, which has a column per regime. The thresholds of a switch's target come last.
_MINUS_PULL, _DRIFT, _SCALE, _WAIT, _THRESHOLDS = range(5)
_NO_SWITCH = MAX_REGIMES


@dataclass(frozen=True, kw_only=True)
class RegimeParams:
    """``transition[i][j]`` is the chance of moving from regime i to regime j in one step."""

    kappa: tuple[Positive, ...]
    theta: tuple[Finite, ...]
    sigma: tuple[Positive, ...]
    transition: tuple[tuple[Probability, ...], ...]

    def __post_init__(self) -> None:
        regimes = len(self.kappa)
        if not 1 <= regimes <= MAX_REGIMES:
            raise InputError(f"there are {regimes} regimes; use 1 to {MAX_REGIMES}.")
        if any(
            len(values) != regimes for values in (self.theta, self.sigma, self.transition, *self.transition)
        ):
            raise InputError(
                f"kappa has {regimes} regimes, so theta, sigma and each side of transition need as many."
            )
        for index, row in enumerate(self.transition):
            if abs(sum(row) - 1) > _ROW_SUM_TOLERANCE:
                raise InputError(
                    f"transition row {index} sums to {sum(row):.8g}. Each row must sum to 1: it holds the "
                    "chances of moving from that regime."
                )

    @property
    def matrix(self) -> Floats:
        """The transition matrix, with rounding in its row sums taken out."""
        matrix = np.array(self.transition, float)
        return matrix / matrix.sum(axis=1, keepdims=True)

    def steps(self, step_hours: float) -> list[OUStep]:
        return [
            OUStep.of(kappa, sigma, step_hours) for kappa, sigma in zip(self.kappa, self.sigma, strict=True)
        ]


@dataclass(frozen=True, kw_only=True)
class RegimeState(PriceState):
    regime: Whole


def check_regime(params: RegimeParams, state: RegimeState, _step_hours: float) -> None:
    if state.regime >= len(params.kappa):
        raise InputError(f"state.regime is {state.regime}; regimes count from 0 to {len(params.kappa) - 1}.")


@inlined
def _place_switches(generator: Generator, switches: Words, table: Singles, regime: Lanes) -> Generator:
    """Write the new regime at each step where a lane switches."""
    for step in range(TILE_STEPS):
        store(switches, step, _NO_SWITCH)
    earliest = splat(0)
    while count(earliest < TILE_STEPS):
        generator, steps = next_event(generator, earliest, lookup(table, _WAIT, regime))
        generator, uniform = draw_uniform(generator)
        target = splat(0)
        for row in range(_THRESHOLDS, len(table)):
            target = where(uniform >= lookup(table, row, regime), target + 1, target)
        scatter(switches, steps, target)
        regime, earliest = target, steps + 1
    return generator


@inlined
def _step(table: Singles, price: Lanes, regime: Lanes, switch: Lanes, normal: Lanes) -> tuple[Lanes, Lanes]:
    regime = where(switch == _NO_SWITCH, regime, switch)
    shock = fma(normal, lookup(table, _SCALE, regime), lookup(table, _DRIFT, regime))
    return fma(price, lookup(table, _MINUS_PULL, regime), price) + shock, regime


@kernel
def _advance(
    table: Singles, switches: Words, prices: Singles, regimes: Words, streams: Words, tile: Singles
) -> None:
    for group in range(GROUPS):
        price, regime = load(prices, group), load(regimes, group)
        generator = _place_switches(load_generator(streams, group), switches, table, regime)
        for row in range(0, TILE_STEPS, 2):
            generator, first, second = draw_normals(generator)
            price, regime = _step(table, price, regime, load(switches, row), first)
            store(tile, group * TILE_STEPS + row, price)
            price, regime = _step(table, price, regime, load(switches, row + 1), second)
            store(tile, group * TILE_STEPS + row + 1, price)
        store(prices, group, price)
        store(regimes, group, regime)
        store_generator(streams, group, generator)


def _kernel_table(params: RegimeParams, step_hours: float) -> Singles:
    regimes = len(params.kappa)
    table = aligned((_THRESHOLDS + regimes - 1, MAX_REGIMES))
    exits = np.cumsum(params.matrix * (1 - np.eye(regimes)), axis=1)
    for regime, step in enumerate(params.steps(step_hours)):
        leaving = exits[regime, -1]
        table[:_THRESHOLDS, regime] = (
            -step.pull,
            step.pull * params.theta[regime],
            step.scale,
            wait_scale(leaving),
        )
        table[_THRESHOLDS:, regime] = exits[regime, :-1] / (leaving or 1)
    return table


def regime_stepper(params: RegimeParams, state: RegimeState, step_hours: float, streams: Words) -> Stepper:
    paths = (per_path(state.price), per_path(state.regime, np.uint32), streams)
    return functools.partial(_advance, _kernel_table(params, step_hours), new_event_rows(np.uint32), *paths)


def expected_regime_prices(params: RegimeParams, state: RegimeState, step_hours: float, steps: int) -> Floats:
    """The regime probabilities and E[S; regime] follow one linear map, whose powers double the known span."""
    regimes = len(params.kappa)
    pull = np.array([step.pull for step in params.steps(step_hours)])
    matrix = params.matrix
    power = np.block([[matrix, matrix * pull * params.theta], [np.zeros_like(matrix), matrix * (1 - pull)]])
    start = np.kron([1.0, state.price], np.eye(regimes)[state.regime])
    known = (start @ power)[None]
    while len(known) < steps:
        known = np.vstack([known, known[: steps - len(known)] @ power])
        power = power @ power
    return known[:, regimes:].sum(axis=1)
