"""Rare events, placed by drawing the waits between them instead of a coin at every step."""

from capoptix_dist.kernels.compiling import inlined
from capoptix_dist.kernels.random import Generator, draw_normals, draw_wait
from capoptix_dist.kernels.simd import count, fma, minimum, scatter, splat, store, truncate
from capoptix_dist.kernels.tiles import TILE_STEPS, Singles, aligned
from capoptix_dist.kernels.vector import LANES, Lanes


def new_event_rows(dtype: type) -> Singles:
    """A row per step, and a spare one for the events that fall beyond the tile."""
    return aligned((TILE_STEPS + 1, LANES), dtype)


@inlined
def next_event(generator: Generator, earliest: Lanes, scale: Lanes) -> tuple[Generator, Lanes]:
    """The step of each lane's next event, or the spare row. Waits have no memory, so none is carried."""
    generator, wait = draw_wait(generator, scale)
    return generator, minimum(earliest + truncate(minimum(wait, float(TILE_STEPS))), TILE_STEPS)


@inlined
def place_jumps(generator: Generator, rows: Singles, scale: float, mean: float, std: float) -> Generator:
    """Fill ``rows`` with each step's jump, which is 0 at most steps."""
    for step in range(TILE_STEPS):
        store(rows, step, 0.0)
    earliest = splat(0)
    while count(earliest < TILE_STEPS):
        generator, first_size, second_size = draw_normals(generator)
        generator, first = next_event(generator, earliest, scale)
        generator, second = next_event(generator, first + 1, scale)
        scatter(rows, first, fma(first_size, std, mean))
        scatter(rows, second, fma(second_size, std, mean))
        earliest = second + 1
    return generator
