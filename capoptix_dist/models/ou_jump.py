"""OU prices with jumps: after each OU step, one jump N(jump_mean, jump_std²) with probability λΔt."""

import functools
from dataclasses import dataclass

import numpy as np

from capoptix_dist.errors import InputError
from capoptix_dist.kernels.compiling import kernel
from capoptix_dist.kernels.events import new_event_rows, place_jumps
from capoptix_dist.kernels.random import draw_normals, load_generator, store_generator, wait_scale
from capoptix_dist.kernels.simd import fma, load, store
from capoptix_dist.kernels.tiles import GROUPS, TILE_STEPS, Singles, Words, per_path
from capoptix_dist.markets import Market
from capoptix_dist.models.base import Estimate, Model, Stepper
from capoptix_dist.models.jump_search import Tolerance, fit_jumps
from capoptix_dist.models.mean_reversion import OUStep, reverting_means
from capoptix_dist.models.ou import PriceState
from capoptix_dist.prices.series import PriceSeries
from capoptix_dist.schema import Finite, NonNegative, Positive
from capoptix_dist.units import Floats, step_years


@dataclass(frozen=True, kw_only=True)
class JumpParams:
    """``intensity`` is λ, in jumps per year."""

    kappa: Positive
    theta: Finite
    sigma: Positive
    intensity: NonNegative
    jump_mean: Finite
    jump_std: NonNegative

    def jump_probability(self, step_hours: float) -> float:
        return self.intensity * step_years(step_hours)


@dataclass(frozen=True, kw_only=True)
class JumpOptions:
    variance_tolerance: Tolerance = 4.0


def check_intensity(params: JumpParams, _state: PriceState, step_hours: float) -> None:
    if params.jump_probability(step_hours) > 1:
        raise InputError(
            f"params.intensity is {params.intensity:g} a year, which is more than one jump a step. "
            f"Keep it at or below {1 / step_years(step_hours):,.0f}."
        )


def jump_law(params: JumpParams, step_hours: float) -> tuple[float, float, float]:
    """The arguments of `place_jumps`."""
    return wait_scale(params.jump_probability(step_hours)), float(params.jump_mean), float(params.jump_std)


def expected_jump_prices(params: JumpParams, state: PriceState, step_hours: float, steps: int) -> Floats:
    pull = OUStep.of(params.kappa, params.sigma, step_hours).pull
    long_run_mean = params.theta + params.jump_probability(step_hours) * params.jump_mean / pull
    return reverting_means(state.price, long_run_mean, params.kappa, step_hours, steps)


@kernel
def _advance(
    step: tuple[float, float, float],
    law: tuple[float, float, float],
    jumps: Singles,
    prices: Singles,
    streams: Words,
    tile: Singles,
) -> None:
    pull, drift, scale = step
    for group in range(GROUPS):
        generator = place_jumps(load_generator(streams, group), jumps, law[0], law[1], law[2])
        price = load(prices, group)
        for row in range(0, TILE_STEPS, 2):
            generator, first, second = draw_normals(generator)
            price = fma(price, -pull, price) + fma(first, scale, drift + load(jumps, row))
            store(tile, group * TILE_STEPS + row, price)
            price = fma(price, -pull, price) + fma(second, scale, drift + load(jumps, row + 1))
            store(tile, group * TILE_STEPS + row + 1, price)
        store(prices, group, price)
        store_generator(streams, group, generator)


def _stepper(params: JumpParams, state: PriceState, step_hours: float, streams: Words) -> Stepper:
    ou = OUStep.of(params.kappa, params.sigma, step_hours)
    step = (ou.pull, ou.pull * params.theta, ou.scale)
    law = jump_law(params, step_hours)
    return functools.partial(_advance, step, law, new_event_rows(np.float32), per_path(state.price), streams)


def _fit(prices: PriceSeries, options: JumpOptions, _market: Market) -> Estimate[JumpParams, PriceState]:
    """Each step is a mixture of two normal laws. The bounds are wide: they bind only if the fit runs off."""
    found = fit_jumps(prices, mean_tolerance=1.0, variance_tolerance=options.variance_tolerance)
    return found.as_estimate(JumpParams(**found.params), PriceState(price=float(prices.values[-1])))


MODEL = Model(
    params=JumpParams,
    state=PriceState,
    options=JumpOptions,
    fit=_fit,
    stepper=_stepper,
    expected_prices=expected_jump_prices,
    check=check_intensity,
)
