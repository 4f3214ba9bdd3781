"""A small linear recurrence, read at any step and summed over any span by binary powers."""

import numpy as np

from capoptix_dist.units import Floats, Ints

# Entries this small only turn into subnormal numbers, which are slow.
_NEGLIGIBLE = 1e-100


class Recurrence:
    """z(n + 1) = z(n) @ matrix from z(0) = ``start``, for n below 2**bits."""

    def __init__(self, matrix: Floats, start: Floats, bits: int) -> None:
        self.start = start
        self.powers = [matrix]
        for _ in range(1, bits):
            square = self.powers[-1] @ self.powers[-1]
            square[np.abs(square) < _NEGLIGIBLE] = 0
            self.powers.append(square)

    def at(self, steps: Ints) -> Floats:
        """z(n) for each n."""
        return self._advanced(np.tile(self.start, (len(steps), 1)), steps)

    def sums(self, decays: Floats, firsts: Ints, counts: Ints) -> Floats:
        """Σ e^(−decay·n)·z(n) over n = first … first + count − 1, for each entry."""
        distinct, which = np.unique(decays, return_inverse=True)
        totals = np.zeros((len(decays), len(self.start)))
        leading = np.tile(self.start, (len(distinct), 1))  # The sum of the first 2**bit terms.
        for bit, power in enumerate(self.powers[: int(counts.max()).bit_length()]):
            discounts = np.exp(-distinct * 2.0**bit)[:, None]
            rows = np.flatnonzero(counts >> bit & 1)
            totals[rows] = leading[which[rows]] + discounts[which[rows]] * (totals[rows] @ power)
            leading += discounts * (leading @ power)
        return np.exp(-decays * firsts)[:, None] * self._advanced(totals, firsts)

    def every(self, stride_bits: int, count: int) -> Floats:
        """The first ``count`` of z(0), z(2**stride_bits), z(2·2**stride_bits), …"""
        return _doubled(self.start, self.powers[stride_bits:], count)

    def readers(self, weights: Floats, bits: int) -> Floats:
        """Row k, for k below 2**bits, gives z(n + k) @ weights when applied to z(n)."""
        return _doubled(weights, [power.T for power in self.powers], 2**bits)

    def _advanced(self, states: Floats, steps: Ints) -> Floats:
        for bit, power in enumerate(self.powers):
            rows = np.flatnonzero(steps >> bit & 1)
            states[rows] = states[rows] @ power
        return states


def _doubled(first: Floats, powers: list[Floats], count: int) -> Floats:
    rows = first[None]
    for power in powers[: max(count - 1, 0).bit_length()]:
        rows = np.vstack([rows, rows[: count - len(rows)] @ power])
    return rows
