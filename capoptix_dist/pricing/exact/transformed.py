"""Jump and regime prices: payoffs and strips, read from the evolution of their law."""

from dataclasses import dataclass

import numpy as np

from capoptix_dist.pricing.exact.evolution import Evolution, evolve, limit_law
from capoptix_dist.pricing.exact.laws import TransformedLaw
from capoptix_dist.pricing.exact.process import Process
from capoptix_dist.pricing.exact.results import ExactUnavailable
from capoptix_dist.units import Floats, Ints

_EPSILON = np.finfo(float).eps
_BATCH_WINDOWS, _BATCH_STRIKES = 1000, 500
_BLOCK_BITS = 8


@dataclass(frozen=True)
class TransformedPrices:
    process: Process

    @property
    def limit(self) -> TransformedLaw:
        return TransformedLaw(limit_law(self.process))

    def payoffs(self, strikes: Floats) -> Floats:
        """E[(S − K)⁺] at steps 1, 2, …, each with its own strike."""
        evolution = evolve(self.process, len(strikes))
        payoffs, step = np.empty(len(strikes)), 0
        for laws in evolution.early:
            distinct, which = np.unique(strikes[step : step + len(laws.masses)], return_inverse=True)
            payoffs[step : step + len(which)] = laws.calls(distinct)[0, which, np.arange(len(which))]
            step += len(which)
        if len(strikes) > step:
            payoffs[step - 1 :] = _late_payoffs(evolution, strikes[step - 1 :])
        payoffs = np.maximum(payoffs, 0)
        spans = np.diff(np.minimum(evolution.marks, len(strikes)))
        if not spans @ evolution.errors <= 1e-6 * max(payoffs.sum(), len(strikes)):
            raise ExactUnavailable("the law of prices changes too sharply over time")
        return payoffs

    def strip_sums(self, strikes: Floats, decays: Floats, starts: Ints, ends: Ints) -> Floats:
        """Rows of discounted payoffs, steps above the strike, and errors. ``decays`` are rΔt."""
        evolution = evolve(self.process, int(ends.max()))
        sums = np.empty((3, len(strikes)))
        # A window is the rate and steps that strips of different strikes share.
        order = np.lexsort((decays, starts, ends))
        terms = np.array([decays, starts, ends])[:, order]
        firsts = np.flatnonzero(np.append(True, np.diff(terms).any(axis=0)))
        edges = np.append(firsts, len(order))
        for offset in range(0, len(firsts), _BATCH_WINDOWS):
            counts = np.diff(edges[offset : offset + _BATCH_WINDOWS + 1])
            rows = order[edges[offset] :][: counts.sum()]
            samples = order[firsts[offset : offset + _BATCH_WINDOWS]]
            window = np.repeat(np.arange(len(counts)), counts)
            sums[:, rows] = _strip_sums(
                evolution, strikes[rows], window, (decays[samples], starts[samples], ends[samples])
            )
        sums[1] = np.minimum(sums[1], ends - starts)
        # Rounding in the transition matrix compounds over the steps.
        sums[2] += 2 * _EPSILON * (ends + 16) * np.abs(sums[0])
        return sums


def _late_payoffs(evolution: Evolution, strikes: Floats) -> Floats:
    """From the last direct step on: the state at each block's start, times a reader for each offset."""
    block = 2**_BLOCK_BITS
    states = evolution.recurrence.every(_BLOCK_BITS, -(-len(strikes) // block))
    edges = np.concatenate([[0], np.flatnonzero(strikes[1:] != strikes[:-1]) + 1, [len(strikes)]])
    distinct, which = np.unique(strikes[edges[:-1]], return_inverse=True)
    weights = evolution.late.calls(distinct)[0]
    payoffs, current = np.empty(len(strikes)), None
    for run in np.argsort(which, kind="stable"):
        if which[run] != current:
            current, readers = which[run], evolution.recurrence.readers(weights[which[run]], _BLOCK_BITS)
        first, end = edges[run : run + 2]
        blocks = states[first // block : -(-end // block)] @ readers.T
        payoffs[first:end] = blocks.ravel()[first % block :][: end - first]
    return payoffs


def _strip_sums(
    evolution: Evolution, strikes: Floats, window: Ints, windows: tuple[Floats, Ints, Ints]
) -> Floats:
    """For strips given by their strike and the index of their window in (decays, starts, ends)."""
    periods, period = np.unique(windows[1:], axis=1, return_inverse=True)
    discounted = _summed_laws(evolution, *windows)
    plain = _summed_laws(evolution, np.zeros(periods.shape[1]), *periods)

    distinct, strike = np.unique(strikes, return_inverse=True)
    sums = np.empty((3, len(strikes)))
    for offset in range(0, len(distinct), _BATCH_STRIKES):
        rows = np.flatnonzero(strike // _BATCH_STRIKES == offset // _BATCH_STRIKES)
        batch = distinct[offset : offset + _BATCH_STRIKES]
        calls = np.concatenate([laws.calls(batch) for laws in (*evolution.early, evolution.late)], axis=2)
        sums[0, rows] = (discounted @ calls[0].T)[window[rows], strike[rows] - offset]
        sums[1, rows] = (plain @ calls[1].T)[period.ravel()[window[rows]], strike[rows] - offset]

    process, discounts = evolution.late.process, _discount_sums(evolution.marks, *windows)
    centred = strikes - process.centre
    inversion = 8 * _EPSILON * np.abs(centred) * discounts.sum(axis=1)[window]
    sums[2] = np.where(centred > process.bounds[1], 0, (discounts @ evolution.errors)[window] + inversion)
    return sums


def _summed_laws(evolution: Evolution, decays: Floats, starts: Ints, ends: Ints) -> Floats:
    """Each window's discounted sum of laws, as weights on the early laws and then on the late ones."""
    taken = evolution.direct_steps
    steps = np.arange(1, taken + 1)
    distinct, which = np.unique(decays, return_inverse=True)
    early = np.exp(-np.outer(distinct, steps))[which] * ((starts[:, None] < steps) & (steps <= ends[:, None]))
    before, last = np.maximum([starts, ends], taken) - taken
    late = evolution.recurrence.sums(decays, before + 1, last - before)
    return np.hstack([early, np.exp(-decays * taken)[:, None] * late])


def _discount_sums(marks: Ints, decays: Floats, starts: Ints, ends: Ints) -> Floats:
    """[window, span]: the sum of the discount factors of the window's steps between each two marks."""
    from scipy.special import exprel

    clipped, decays = np.clip(marks, starts[:, None], ends[:, None]), decays[:, None]
    counts = np.diff(clipped)
    return np.exp(-decays * (clipped[:, :-1] + 1)) * counts * exprel(-decays * counts) / exprel(-decays)
