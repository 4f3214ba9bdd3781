"""Events that have a fixed chance at each step, such as jumps and regime switches.

Rare ones are placed before a tile is stepped through, by drawing the waits between them. For frequent ones a
coin at every step is cheaper.
"""

import numpy as np

from capoptix_dist.kernels.compiling import inlined
from capoptix_dist.kernels.random import Generator, draw_bits, draw_wait, wait_scale
from capoptix_dist.kernels.simd import count, load, minimum, scatter, splat, store, truncate
from capoptix_dist.kernels.tiles import TILE_STEPS, Words, aligned
from capoptix_dist.kernels.vector import LANES, Lanes

# The chance per step at which the two ways cost about the same.
FREQUENT = 0.03
# A coin is a whole number below this, so that a threshold can stand for certainty too.
COIN_SIDES = 2**31

# Whether the event is frequent, the coin's threshold, and the scale of the waits.
Odds = tuple[bool, int, float]


def odds_of(probability: float) -> Odds:
    return bool(probability > FREQUENT), round(probability * COIN_SIDES), wait_scale(probability)


def new_event_rows() -> Words:
    """A row per step, and a spare one for the events that fall beyond the tile."""
    return aligned((TILE_STEPS + 1, LANES), np.uint32)


@inlined
def draw_coin(generator: Generator) -> tuple[Generator, Lanes]:
    generator, bits = draw_bits(generator)
    return generator, bits >> 1


@inlined
def next_event(generator: Generator, earliest: Lanes, scale: Lanes) -> tuple[Generator, Lanes]:
    """The step of each lane's next event, or the spare row. Waits have no memory, so none is carried."""
    generator, wait = draw_wait(generator, scale)
    return generator, minimum(earliest + truncate(minimum(wait, float(TILE_STEPS))), TILE_STEPS)


@inlined
def place_events(generator: Generator, rows: Words, odds: Odds) -> Generator:
    """Prepare ``rows`` for one tile of `happens`."""
    is_frequent, _, scale = odds
    if not is_frequent:
        for step in range(TILE_STEPS):
            store(rows, step, 0)
        earliest = splat(0)
        while count(earliest < TILE_STEPS):
            generator, steps = next_event(generator, earliest, scale)
            scatter(rows, steps, splat(1))
            earliest = steps + 1
    return generator


@inlined
def happens(generator: Generator, rows: Words, odds: Odds, step: int) -> tuple[Generator, Lanes]:
    """The mask of the lanes that have the event at this step of the tile."""
    is_frequent, threshold, _ = odds
    if is_frequent:
        generator, coin = draw_coin(generator)
        return generator, coin < threshold
    return generator, load(rows, step) == 1
