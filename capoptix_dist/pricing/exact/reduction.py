"""A small model of a slowly changing law: the step, projected on a rational Krylov space.

The moments keep their own exact equations, and only the remainder h is projected. The projection is
orthogonal in a norm that the step shrinks, so the small model is stable at every size.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from capoptix_dist.pricing.exact.mesh import NODES
from capoptix_dist.pricing.exact.recurrence import Recurrence
from capoptix_dist.pricing.exact.results import ExactUnavailable
from capoptix_dist.pricing.exact.transfer import Transfer, remainders
from capoptix_dist.units import Floats, Ints

_GROWTH = 6
_NOISE = 1e-14
# These limits keep the memory near 200 MB.
_MAX_VECTORS = 200
_MAX_ENTRIES = 4_000_000
_MAX_STATE = 80_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Reduction:
    """The state n steps on is ``recurrence.at(n) @ basis``. ``errors`` are of any payoff, by check."""

    basis: Floats
    recurrence: Recurrence
    errors: Floats


class _Space:
    """The unit moments, then orthonormal remainders; their images under the step; and the projected step."""

    def __init__(self, transfer: Transfer, state: Floats) -> None:
        self._transfer, self._weights = transfer, _norm_weights(transfer)
        self.size = self._fixed = fixed = 2 * transfer.process.regimes
        self.capacity = fixed + min(_MAX_VECTORS, _MAX_ENTRIES // len(state))
        self.basis, self.images = np.empty((self.capacity, len(state))), np.empty((self.capacity, len(state)))
        self.basis[:fixed] = np.eye(fixed, len(state))
        self.images[:fixed] = [transfer.advance(unit) for unit in self.basis[:fixed]]
        self.step = transfer.process.moment_step.T
        self.start = np.append(state[:fixed], np.sqrt(state**2 @ self._weights))
        # The moments that came with each remainder. They are not in the basis, but the next map needs them.
        self._moments = np.zeros((self.capacity, fixed))
        self._next = state.copy()

    def grow(self, maps: Iterator[Callable[[Floats], Floats]]) -> None:
        old, fixed, basis, weights = self.size, self._fixed, self.basis, self._weights
        self.size = size = min(old + max(_GROWTH, old // 5), self.capacity)
        for row in range(old, size):
            vector = self._orthonormal(self._next, row)
            self._moments[row], basis[row, :fixed], basis[row, fixed:] = vector[:fixed], 0, vector[fixed:]
            self.images[row] = self._transfer.advance(basis[row])
            self._next = next(maps)(vector)
        self.step, self.start = (
            np.pad(self.step, (0, size - old)),
            np.pad(self.start, (0, size - len(self.start))),
        )
        self.step[:, old:] = self.images[:size] @ (weights * basis[old:size]).T
        self.step[old:, fixed:old] = (weights * self.images[old:size]) @ basis[fixed:old].T

    def _orthonormal(self, vector: Floats, rows: int) -> Floats:
        """The part of a vector that the first rows lack. It is zero if they lack nothing."""
        fixed, basis = self._fixed, self.basis[self._fixed : rows]
        length = float(np.sqrt(vector**2 @ self._weights))
        for repeat in range(4):
            overlaps = basis @ (self._weights * vector)
            vector -= overlaps @ basis
            vector[:fixed] -= overlaps @ self._moments[fixed:rows]
            left = np.sqrt(vector**2 @ self._weights)
            if left <= _NOISE * length:
                # What is left is rounding, which would blow up the moments that go with it.
                vector[:fixed] = 0
            vector /= left or 1.0
            if repeat and left > 0.5:
                return vector
            length = 1.0
        return np.zeros_like(vector)


def _norm_weights(transfer: Transfer) -> Floats:
    """Weigh each regime by the inverse of its share of time, in which norm mixing cannot amplify."""
    process = transfer.process
    discounting = np.eye(process.regimes) - max(1 - process.pull.min(), 0.5) * process.transition.T
    shares = np.linalg.solve(discounting, np.ones(process.regimes))
    per_panel = np.repeat(shares.max() / shares, 2 * NODES)
    return np.append(np.zeros(2 * process.regimes), np.tile(per_panel, len(transfer.mesh)))


def reduced(
    transfer: Transfer,
    state: Floats,
    *,
    maps: Sequence[Callable[[Floats], Floats]],
    checks: Ints,
    tolerances: Floats,
) -> Reduction:
    """Apply the maps in turn to grow the space, until the laws at the steps ``checks`` stop changing."""
    if len(state) > _MAX_STATE:
        raise ExactUnavailable("the law of prices keeps too much fine detail")

    def sizes(states: Floats) -> Floats:
        return transfer.mesh.sizes(remainders(states, transfer.process.regimes)).sum(axis=(1, 2))

    space, turns = _Space(transfer, state), itertools.cycle(maps)
    known = None
    while True:
        space.grow(turns)
        basis, full = space.basis[: space.size], space.size == space.capacity
        recurrence = Recurrence(space.step, space.start, int(checks[-1]).bit_length())
        before, known = known, recurrence.at(checks)
        if before is None:
            continue
        errors = sizes((known - np.pad(before, ((0, 0), (0, space.size - before.shape[1])))) @ basis)
        if full or (errors <= tolerances).all():
            # Two models could agree by missing the same thing, but would then fail to obey the step.
            errors += sizes(known @ space.images[: space.size] - known @ space.step @ basis)
            if (errors <= 2 * tolerances).all():
                return Reduction(basis=basis, recurrence=recurrence, errors=2 * errors)
            if full:
                # Slow convergence leaves much more to come than the last round gained.
                return Reduction(basis=basis, recurrence=recurrence, errors=10 * errors)
