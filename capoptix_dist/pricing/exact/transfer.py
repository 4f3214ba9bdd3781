"""One step of a process, acting on the law of the price and the next regime.

The characteristic function of Y in regime j is written φ_j(u) = p_j + iu·m_j + u²·h_j(u). The moments p and m
are carried exactly, and the remainder h on a mesh. With a = 1 − pull and ψ the noise's characteristic
function, a step maps φ_j(u) to ψ_j(u)·φ_j(a_j·u) and then mixes the regimes. Since a < 1, each panel depends
only on itself and on lower panels.

A state is one real vector: the moments, then h as complex [panel, regime, node].
"""

import math
from collections.abc import Callable

import numpy as np

from capoptix_dist.kernels.compiling import kernel
from capoptix_dist.pricing.exact.mesh import NODES, Complexes, Mesh
from capoptix_dist.pricing.exact.process import Process
from capoptix_dist.pricing.exact.results import ExactUnavailable
from capoptix_dist.units import Floats, Ints

# Beyond this many inverse standard deviations, a normal characteristic function is below 1e-14.
_SILENT = 8.0
_MAX_INVERSE_ENTRIES = 4_500_000


def first_mesh(process: Process) -> Mesh:
    """Octaves, from where h is smooth for any price in reach to where one step's noise has erased φ."""
    low, high = process.bounds
    return Mesh.of_octaves(32 / (high - low), _SILENT / math.sqrt(process.least_variances.min()))


def _remainder(frequencies: Floats, mean: Floats | float, variance: Floats | float) -> Complexes:
    """h of a normal law: (e^z − 1 − iu·mean) / u², without the cancellation at small u."""
    exponent = frequencies * (1j * mean - frequencies * variance / 2)
    remainder = (np.exp(exponent) - 1 - 1j * exponent.imag) / frequencies**2
    small = np.abs(exponent) < 0.5
    series = np.polyval([1 / math.factorial(power) for power in range(15, 1, -1)], exponent[small])
    remainder[small] = (series * exponent[small] ** 2 + exponent.real[small]) / (
        np.broadcast_to(frequencies, small.shape)[small] ** 2
    )
    return remainder


def _mixture_remainder(process: Process, mesh: Mesh, shifts: Floats) -> Complexes:
    """h of each regime's noise plus its shift, as plain values [panel, regime, node]."""
    means = process.means + shifts[:, None]
    parts = _remainder(mesh.frequencies[:, None, None], means[..., None], process.variances[..., None])
    return (process.weights[..., None] * parts).sum(axis=2)


def first_state(process: Process, mesh: Mesh) -> Floats:
    """The state at step 1, in closed form."""
    remainders = _mixture_remainder(process, mesh, (1 - process.pull) * process.start)
    mixed = process.transition.T * process.first_regimes @ (remainders * mesh.scales[:, None])
    return joined(process.moment_step @ process.first_moments, mixed)


def joined(moments: Floats, remainder: Complexes) -> Floats:
    return np.concatenate([moments, remainder.ravel().view(float)])


def remainders(states: Floats, regimes: int) -> Complexes:
    """A view of h in one state or in a stack of them, as [..., panel, regime, node]."""
    return states[..., 2 * regimes :].view(complex).reshape(*states.shape[:-1], -1, regimes, NODES)


@kernel
def _sweep(
    step: tuple[Ints, Ints, Floats, Complexes, Complexes],
    moments: Complexes,
    mixing: Complexes,
    coupled: Ints,
    inverses: Complexes,
    source: Complexes,
    target: Complexes,
) -> None:
    """Add one step of ``source`` to ``target``, panel by panel upwards.

    If they are one array, this solves x = b + step(x) in place. A panel's regimes listed in ``coupled``
    (which ends with −1) then feed themselves, and ``inverses`` holds the solution of each such loop.
    """
    ends, sources, blocks, noise, forcing = step
    panels, regimes, nodes = source.shape
    real, imag = np.empty(nodes), np.empty(nodes)
    stepped = np.empty((regimes, nodes), np.complex128)
    loop = np.empty(regimes * nodes, np.complex128)
    used = 0
    for panel in range(panels):
        loops = 0
        while coupled[panel, loops] >= 0:
            loops += 1
        # The first pass takes in lower panels. The second, where there are loops, the panel itself.
        for own in range(2 if loops else 1):
            if own:
                size = loops * nodes
                for entry in range(size):
                    loop[entry] = target[panel, coupled[panel, entry // nodes], entry % nodes]
                solved = np.dot(inverses[used : used + size * size].reshape(size, size), loop[:size])
                used += size * size
            rank = 0
            for regime in range(regimes):
                row = regime * panels + panel
                first, last = ends[row], ends[row + 1]
                values = source[:, regime]
                looping = coupled[panel, rank] == regime
                if own:
                    first = last - 1 if looping else last
                elif looping:
                    last -= 1
                for node in range(nodes):
                    real[node] = imag[node] = 0.0
                for block in range(first, last):
                    for column in range(nodes):
                        value = solved[rank * nodes + column] if own else values[sources[block], column]
                        for node in range(nodes):
                            real[node] += blocks[block, column, node] * value.real
                            imag[node] += blocks[block, column, node] * value.imag
                for node in range(nodes):
                    stepped[regime, node] = noise[panel, regime, node] * complex(real[node], imag[node])
                    if not own:
                        stepped[regime, node] += (
                            forcing[0, panel, regime, node] * moments[regime]
                            + forcing[1, panel, regime, node] * moments[regimes + regime]
                        )
                rank += looping
            for regime in range(regimes):
                for before in range(regimes):
                    for node in range(nodes):
                        target[panel, regime, node] += mixing[regime, before] * stepped[before, node]


class Transfer:
    """The step of a process on a mesh: a linear map A of states."""

    def __init__(self, process: Process, mesh: Mesh) -> None:
        self.process, self.mesh = process, mesh
        frequencies = mesh.frequencies[:, None]
        shrinks = np.maximum(1 - process.pull, np.finfo(float).eps)
        remainder = _mixture_remainder(process, mesh, np.zeros(process.regimes))
        exponents = frequencies[:, None] * (
            1j * process.means[..., None] - frequencies[:, None] * process.variances[..., None] / 2
        )
        change = (process.weights[..., None] * np.expm1(exponents)).sum(axis=2)
        forcing = np.array([remainder, 1j * shrinks[:, None] * change / frequencies]) * mesh.scales[:, None]
        self._noise = shrinks[:, None] ** 2 * (1 + change)

        audible = np.searchsorted(mesh.edges[:-1], _SILENT / np.sqrt(process.least_variances))
        maps = [mesh.projection(mesh, *each) for each in zip(shrinks, audible, strict=True)]
        rows = np.concatenate([regime * len(mesh) + blocks.targets for regime, blocks in enumerate(maps)])
        sources = np.concatenate([blocks.sources for blocks in maps])
        self._blocks = np.concatenate([blocks.matrices for blocks in maps])
        ends = np.searchsorted(rows, np.arange(process.regimes * len(mesh) + 1))
        self._step = (ends, sources, self._blocks, self._noise, forcing)
        # [panel, regime]: the block by which it feeds itself, or −1.
        own = np.flatnonzero(sources == rows % len(mesh))
        self._own_blocks = np.full((len(mesh), process.regimes), -1)
        self._own_blocks[sources[own], rows[own] // len(mesh)] = own
        self._mixing = np.ascontiguousarray(process.transition.T, complex)
        self._no_loops = (np.full((len(mesh), 1), -1), np.zeros(0, complex))

    @property
    def affordable_inverses(self) -> int:
        """How many resolvents fit in memory together. One with a complex discount counts twice."""
        return _MAX_INVERSE_ENTRIES // int(((NODES * (self._own_blocks >= 0).sum(axis=1)) ** 2).sum())

    def advance(self, state: Floats) -> Floats:
        """A·state."""
        regimes = self.process.regimes
        moments, result = state[: 2 * regimes], np.zeros_like(state)
        result[: 2 * regimes] = self.process.moment_step @ moments
        arrays = remainders(state, regimes), remainders(result, regimes)
        _sweep(self._step, moments.astype(complex), self._mixing, *self._no_loops, *arrays)
        return result

    def resolvent(self, discount: complex) -> Callable[[Floats], Floats]:
        """The map (I − discount·A)⁻¹: the discounted sum of a state and all that follow it.

        For a complex discount it is followed by its conjugate, so that the result is again a state.
        """
        regimes = self.process.regimes
        factors = [
            (each, np.linalg.inv(np.eye(2 * regimes) - each * self.process.moment_step), self._loops(each))
            for each in ([discount, discount.conjugate()] if discount.imag else [discount])
        ]

        def apply(state: Floats) -> Floats:
            moments, remainder = state[: 2 * regimes].astype(complex), remainders(state, regimes).copy()
            for each, moment_sum, loops in factors:
                moments = moment_sum @ moments
                _sweep(self._step, moments, each * self._mixing, *loops, remainder, remainder)
            return joined(moments.real, remainder)

        return apply

    def limit(self) -> Floats:
        """The state that the process settles to."""
        moments, remainder = self.process.limit_moments, np.zeros(self._noise.shape, complex)
        _sweep(self._step, moments.astype(complex), self._mixing, *self._loops(1), remainder, remainder)
        return joined(moments, remainder)

    def _loops(self, discount: complex) -> tuple[Ints, Complexes]:
        """The ``coupled`` and ``inverses`` of `_sweep`."""
        looping = self._own_blocks >= 0
        if not self.affordable_inverses:
            raise ExactUnavailable("too many regimes are narrow and slow to revert")
        coupled = np.full((len(self.mesh), self.process.regimes + 1), -1)
        inverses = []
        changes = np.flatnonzero((looping[1:] != looping[:-1]).any(axis=1)) + 1
        for panels in np.split(np.arange(len(self.mesh)), changes):
            regimes = np.flatnonzero(looping[panels[0]])
            coupled[panels, : len(regimes)] = regimes
            here, size = np.ix_(panels, regimes), NODES * len(regimes)
            # [panel, node out, regime in, node in], then with the regime out after the panel.
            stepped = np.moveaxis(self._blocks[self._own_blocks[here]] * self._noise[here][:, :, None], 3, 1)
            mixing = -discount * self._mixing[np.ix_(regimes, regimes)]
            system = (mixing[:, None, :, None] * stepped[:, None]).reshape(len(panels), size, size)
            system[:, range(size), range(size)] += 1
            inverses.append(np.linalg.inv(system).ravel())
        return coupled, np.concatenate(inverses)
