"""The shape in which paths are simulated: a block of paths, a tile of steps at a time.

A tile fits the level-2 cache and one group of it the level-1 cache. These sizes decide which random
number each path gets, so changing one changes every Monte Carlo result.
"""

import math

import numpy as np
from numpy.typing import DTypeLike, NDArray

from capoptix_dist.kernels.vector import LANES

GROUPS = 16
BLOCK_PATHS = GROUPS * LANES
TILE_STEPS = 256

Singles = NDArray[np.float32]
Words = NDArray[np.uint32]

_CACHE_LINE = 64


def aligned(shape: tuple[int, ...], dtype: DTypeLike = np.float32, fill: float = 0) -> np.ndarray:
    """An array whose vectors do not straddle cache lines."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    array = raw[start : start + size].view(dtype).reshape(shape)
    array.fill(fill)
    return array


def new_tile() -> Singles:
    """Prices as ``[group, step, lane]``."""
    return aligned((GROUPS, TILE_STEPS, LANES))


def per_path(value: float, dtype: DTypeLike = np.float32) -> np.ndarray:
    """A state variable as ``[group, lane]``, starting from one value."""
    return aligned((GROUPS, LANES), dtype, value)


def by_path(tile: Singles) -> Singles:
    """A copy of a tile as ``[path, step]``."""
    return tile.transpose(0, 2, 1).reshape(BLOCK_PATHS, TILE_STEPS).copy()
