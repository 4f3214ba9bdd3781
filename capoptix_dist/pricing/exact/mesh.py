"""Functions of the frequency u, held as a polynomial on each of a row of panels.

A function is stored by its values at each panel's Gauss nodes, times the root of the node's weight. Those
are coordinates in an orthonormal basis: lengths are L² norms, and projections never amplify.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from capoptix_dist.units import Floats, Ints

Complexes = NDArray[np.complex128]

NODES = 24


def _gauss_rule(size: int) -> tuple[Floats, Floats]:
    """NumPy's nodes, with weights from the Christoffel sum: its own lose two digits."""
    points = legendre.leggauss(size)[0]
    return points, 1 / (legendre.legvander(points, size - 1) ** 2 @ (np.arange(size) + 0.5))


_POINTS, _WEIGHTS = _gauss_rule(NODES)
_NORMS = np.sqrt(np.arange(NODES) + 0.5)
# [node, degree]: an orthogonal matrix, from stored values to Legendre coefficients.
_TO_DEGREES = legendre.legvander(_POINTS, NODES - 1) * np.outer(np.sqrt(_WEIGHTS), _NORMS)


def _basis(points: Floats) -> Floats:
    """[point, node]: the orthonormal polynomials on [−1, 1] that each vanish at all nodes but one."""
    return legendre.legvander(points, NODES - 1) @ (_TO_DEGREES * _NORMS).T


_DENSE_POINTS, _DENSE_WEIGHTS = _gauss_rule(2 * NODES)
_DENSE_BASIS = _DENSE_WEIGHTS[:, None] * _basis(_DENSE_POINTS)


@dataclass(frozen=True, kw_only=True, eq=False)
class Blocks:
    """A linear map in pieces: ``matrices[b]`` is [node of panel sources[b], node of panel targets[b]]."""

    targets: Ints
    sources: Ints
    matrices: Floats


@dataclass(frozen=True, eq=False)
class Mesh:
    edges: Floats

    @classmethod
    def of_octaves(cls, lowest: float, highest: float) -> "Mesh":
        octaves = max(int(np.ceil(np.log2(highest / lowest))), 0)
        return cls(np.append(0.0, highest / 2.0 ** np.arange(octaves, -1, -1)))

    def __len__(self) -> int:
        return len(self.edges) - 1

    @functools.cached_property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    @functools.cached_property
    def frequencies(self) -> Floats:
        """[panel, node]."""
        return self.edges[:-1, None] + np.outer(self.widths, (_POINTS + 1) / 2)

    @functools.cached_property
    def scales(self) -> Floats:
        """[panel, node]: what turns a function's values into its stored form."""
        return np.sqrt(np.outer(self.widths, _WEIGHTS / 2))

    def split(self, parts: Ints) -> "Mesh":
        """Cut each panel into its number of equal parts."""
        positions = np.arange(parts.sum() + 1)
        return Mesh(np.interp(positions, np.append(0, np.cumsum(parts)), self.edges))

    def sizes(self, stored: Complexes) -> Floats:
        """For [..., panel, regime, node], the most that each panel and regime can add to any payoff."""
        parts = stored.view(float)
        return np.sqrt(np.einsum("...n,...n", parts, parts) * self.widths[:, None]) / np.pi

    def roughness(self, stored: Complexes) -> Floats:
        """A generous guess at the `sizes` of the degrees that are left out, from the two highest kept."""
        highest = stored.reshape(-1, NODES) @ _TO_DEGREES[:, -2:]
        return 4 * self.sizes(highest.reshape(*stored.shape[:-1], 2))

    def projection(self, source: "Mesh", shrink: float = 1.0, panels: int | None = None) -> Blocks:
        """The map from f(u) on ``source`` to the best fit of f(shrink·u) on the first ``panels`` here."""
        edges = self.edges[: None if panels is None else panels + 1]
        seen = source.edges / shrink
        cuts = np.union1d(edges, seen[seen < edges[-1]])
        targets = np.searchsorted(edges, cuts[:-1], side="right") - 1
        sources = np.searchsorted(seen, cuts[:-1], side="right") - 1
        lengths = np.diff(cuts)

        def basis(bounds: Floats, index: Ints) -> Floats:
            width = bounds[index + 1] - bounds[index]
            offsets = (cuts[:-1] - bounds[index])[:, None] + np.outer(lengths, (_POINTS + 1) / 2)
            values = _basis((2 * offsets / width[:, None] - 1).ravel())
            return values.reshape(-1, NODES, NODES)

        factors = lengths / np.sqrt(self.widths[targets] * source.widths[sources])
        weighted = basis(edges, targets) * np.outer(factors, _WEIGHTS)[:, :, None]
        matrices = basis(seen, sources).transpose(0, 2, 1) @ weighted
        return Blocks(targets=targets, sources=sources, matrices=matrices)

    def fitted(self, source: "Mesh", stored: Complexes) -> Complexes:
        """The best fit here of [panel, regime, node] on another mesh of the same range."""
        blocks = self.projection(source)
        firsts = np.searchsorted(blocks.targets, np.arange(len(self)))
        return np.add.reduceat(stored[blocks.sources] @ blocks.matrices, firsts)

    def fourier_weights(self, prices: Floats) -> Complexes:
        """[price y, panel, node]: weights that give ∫ f(u)·e^(−iuy) du, however fast the wave."""
        # Panels of one width differ only in phase. Widths are the range over powers of two.
        _, firsts, kinds = np.unique(np.rint(np.log2(self.widths / self.edges[-1])), True, True)
        halves = self.widths[firsts] / 2
        shapes = _wave_integrals(np.outer(prices, halves)) * np.sqrt(halves)[:, None]
        phases = np.exp(-1j * np.outer(prices, self.edges[:-1] + self.widths / 2))
        return shapes[:, kinds] * phases[:, :, None]


def _wave_integrals(waves: Floats) -> Complexes:
    """∫ e^(−i·wave·x) times each basis function on [−1, 1], along a new last axis."""
    integrals = np.empty((*waves.shape, NODES), complex)
    slow = np.abs(waves) <= NODES
    integrals[slow] = np.exp(-1j * np.outer(waves[slow], _DENSE_POINTS)) @ _DENSE_BASIS
    # The rest are spherical Bessel functions, whose recurrence is stable while the order is below the wave.
    fast = waves[~slow]
    bessel = [np.sin(fast) / fast, (np.sin(fast) / fast - np.cos(fast)) / fast]
    for order in range(1, NODES - 1):
        bessel.append((2 * order + 1) / fast * bessel[-1] - bessel[-2])
    factors = 2 * _NORMS * np.resize([1, -1j, -1, 1j], NODES)
    integrals[~slow] = np.transpose(bessel) * factors @ _TO_DEGREES.T
    return integrals
