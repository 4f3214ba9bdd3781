"""The simulation kernels on one core, payoff and reduction included, against the alternatives."""

from collections.abc import Callable

import numpy as np

from benchmarks import baselines
from benchmarks.cases import shipped
from benchmarks.measure import Measure, best_in_turns
from capoptix_dist import Calibration, Contract
from capoptix_dist.kernels.compiling import kernel
from capoptix_dist.kernels.random import block_streams, draw_bits, load_generator
from capoptix_dist.kernels.simd import store
from capoptix_dist.kernels.tiles import BLOCK_PATHS, GROUPS, TILE_STEPS, Words, aligned
from capoptix_dist.kernels.vector import LANES
from capoptix_dist.pricing.book import Book
from capoptix_dist.pricing.simulation import plan_simulation, simulate
from capoptix_dist.pricing.summary import X

STRIKE, STEPS, PATHS = 150.0, 8760, 8192
_BIT_TILES = 2000
_TURNS = 7
# The two sides must price the same thing. Their standard errors here are about 1%.
_AGREEMENT = 0.1


@kernel
def _draw_bits_only(streams: Words, words: Words) -> None:
    for group in range(GROUPS):
        generator = load_generator(streams, group)
        for _ in range(_BIT_TILES):
            for row in range(TILE_STEPS):
                generator, bits = draw_bits(generator)
                store(words, row, bits)


def _ours(calibration: Calibration) -> Callable[[], float]:
    """Simulates the premium."""
    book = Book.of([Contract(strike=STRIKE, duration=STEPS / 8760, rate=0.0264)], calibration)
    simulation = plan_simulation(calibration, book, 0, PATHS, 0.95, False)
    return lambda: simulate(simulation, range(PATHS)).moments[0, X] / PATHS


def _against(
    name: str, model: str, rival: Callable[[Calibration], float | None], paths: int, target: float
) -> Measure:
    calibration = shipped("germany", model)
    run = _ours(calibration)
    premia: list[float | None] = []
    seconds = best_in_turns(run, lambda: premia.append(rival(calibration)), repeats=_TURNS)
    assert premia[0] is None or abs(premia[0] / run() - 1) < _AGREEMENT, (name, premia[0], run())
    ours, theirs = seconds[0] * 1e9 / (PATHS * STEPS), seconds[1] * 1e9 / (paths * STEPS)
    return Measure(
        name=name,
        value=theirs / ours,
        at_least=target,
        detail=f"{ours:.2f} against {theirs:.1f} ns a path-hour",
    )


def _over_random_bits(model: str) -> Measure:
    streams, words = block_streams(0, 0), aligned((TILE_STEPS, LANES), np.uint32)
    seconds = best_in_turns(
        _ours(shipped("germany", model)), lambda: _draw_bits_only(streams, words), repeats=_TURNS
    )
    ours, bits = (
        seconds[0] * 1e9 / (PATHS * STEPS),
        seconds[1] * 1e9 / (_BIT_TILES * TILE_STEPS * BLOCK_PATHS),
    )
    return Measure(
        name=f"{model} kernel over one random word a step",
        value=ours / bits,
        detail=f"{ours:.2f} against {bits:.3f} ns",
    )


def measure() -> list[Measure]:
    def run(baseline: Callable[..., float]) -> Callable[[Calibration], float]:
        return lambda calibration: baseline(calibration, STRIKE, PATHS, STEPS)

    regimes = shipped("germany", "mrs_ou")
    assert len(regimes.params.kappa) == 3
    return [
        _against(
            "three-regime kernel against NumPy across paths",
            "mrs_ou",
            run(baselines.numpy_regimes),
            PATHS,
            20,
        ),
        _against(
            "three-regime kernel against a plain numba loop",
            "mrs_ou",
            run(baselines.numba_regimes),
            PATHS,
            10,
        ),
        _against(
            "OU kernel against QuantLib", "ou", lambda c: baselines.quantlib_paths(c, 1000, STEPS), 1000, 30
        ),
        _against("jump kernel against NumPy", "ou_jump", run(baselines.numpy_jumps), PATHS, 12),
        _against("GARCH kernel against NumPy", "garch_jump", run(baselines.numpy_jumps), PATHS, 12),
        *map(_over_random_bits, ("ou", "mrs_ou", "two_scale")),
    ]
