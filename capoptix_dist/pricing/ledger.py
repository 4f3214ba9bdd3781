"""Arrange a book so that one pass over the paths serves every cell.

Time is cut into *segments* within which no tile, window, strike or contract year changes. A *leg* is a
stream of paybacks: a strike path, with its stop-loss if it has one. An *account* is the running present
value of a leg at one rate, per path. A cell's payout is its account at the end of its window less the same
account at the start, so accounts are copied into *slots* at those moments. The work per step therefore
grows with the legs alone, not with rates, durations or lead times.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from capoptix_dist.kernels.tiles import TILE_STEPS, Singles
from capoptix_dist.pricing.book import Book
from capoptix_dist.units import Floats, Ints, step_years, steps_in

# Columns of the table of legs.
STRIKE, FIRST_STEP, LAST_STEP, FIRST_ACCOUNT, LAST_ACCOUNT = range(5)
# The strike index of the control variate's leg, which pays the price itself.
PRICE_LEG = -1


class Rules(NamedTuple):
    """What the kernel reads. Segment s runs from ``bounds[s]`` to ``bounds[s + 1]``."""

    bounds: Ints
    tile_segments: Ints
    strikes: Singles  # [segment, strike path]
    weights: Floats  # [segment, rate, 2]
    legs: Ints
    leg_caps: Floats
    account_rates: Ints
    segment_slots: Ints
    slot_rows: Ints  # an account, or past the accounts a leg's count of steps above its strike
    year_steps: int
    steps_per_hour: float
    first_delivery: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Ledger:
    """``payouts``, ``exercises`` and ``controls`` hold each cell's pair of slots, as ``[cell, 2]``."""

    rules: Rules
    payouts: Ints
    exercises: Ints
    controls: Ints

    @property
    def horizon(self) -> int:
        return int(self.rules.bounds[-1])

    @classmethod
    def of(cls, book: Book, *, with_control: bool) -> "Ledger":
        cells = len(book)
        if with_control:
            book = book.take(np.tile(np.arange(cells), 2))
            book.strike_index[cells:], book.caps[cells:] = PRICE_LEG, np.inf
        year_steps = steps_in(1, book.step_hours)
        bounds = _bounds(book, year_steps)
        legs, leg_caps, cell_legs = _legs(book)
        rates, cell_rates = np.unique(book.rates, return_inverse=True)
        accounts, cell_accounts = np.unique(cell_legs * len(rates) + cell_rates, return_inverse=True)
        edges = np.searchsorted(accounts // len(rates), np.arange(len(legs) + 1))
        legs[:, FIRST_ACCOUNT], legs[:, LAST_ACCOUNT] = edges[:-1], edges[1:]

        rows = len(accounts) + len(legs)
        moments = np.searchsorted(bounds, np.c_[book.starts, book.ends])
        wanted = moments * rows + np.array([cell_accounts, len(accounts) + cell_legs])[:, :, None]
        slots, (payouts, exercises) = np.unique(wanted, return_inverse=True)
        rules = Rules(
            bounds=bounds,
            tile_segments=np.searchsorted(bounds[:-1], np.arange(0, book.horizon + TILE_STEPS, TILE_STEPS)),
            strikes=np.column_stack([path.after(bounds[:-1]) for path in book.strikes]).astype(np.float32),
            weights=_discount_weights(bounds, rates, book.step_hours),
            legs=legs,
            leg_caps=leg_caps,
            account_rates=accounts % len(rates),
            segment_slots=np.searchsorted(slots // rows, np.arange(1, len(bounds) + 1)),
            slot_rows=slots % rows,
            year_steps=year_steps,
            steps_per_hour=1 / book.step_hours,
            first_delivery=int(book.starts.min()),
        )
        return cls(
            rules=rules, payouts=payouts[:cells], exercises=exercises[:cells], controls=payouts[cells:]
        )


def _bounds(book: Book, year_steps: int) -> Ints:
    capped_starts = np.unique(book.starts[np.isfinite(book.caps)])
    cuts = [np.arange(0, book.horizon, TILE_STEPS), book.starts, book.ends]
    cuts += [np.array(path.changes) for path in book.strikes]
    cuts += [np.arange(start, book.horizon, year_steps) for start in capped_starts]
    bounds = np.unique(np.concatenate(cuts))
    return bounds[bounds <= book.horizon]


def _legs(book: Book) -> tuple[Ints, Floats, Ints]:
    """Uncapped cells share a leg per strike path; a stop-loss ties a leg to its window."""
    capped = np.isfinite(book.caps)
    keys = np.c_[book.strike_index, book.caps, book.starts * capped, book.ends * capped]
    distinct, cell_legs = np.unique(keys, axis=0, return_inverse=True)
    legs = np.zeros((len(distinct), 5), np.int64)
    legs[:, STRIKE], legs[:, FIRST_STEP] = distinct[:, 0], book.horizon
    np.minimum.at(legs[:, FIRST_STEP], cell_legs, book.starts)
    np.maximum.at(legs[:, LAST_STEP], cell_legs, book.ends)
    return legs, distinct[:, 1].copy(), cell_legs


def _discount_weights(bounds: Ints, rates: Floats, step_hours: float) -> Floats:
    """The weights of a segment's Σp and Σ(steps left)·p in its present value.

    They fit a straight line with the right mean to the discount factor, which over one tile is off by at
    most (r·TILE_STEPS·Δt)² / 12: 5e-8 at r = 2.64%.
    """
    lengths = np.diff(bounds)[:, None].astype(float)
    per_step = rates * step_years(step_hours)
    middle = step_hours * np.exp(-per_step * (bounds[:-1, None] + (lengths + 1) / 2))
    mean = middle * (1 + per_step**2 * (lengths**2 - 1) / 24)
    return np.stack([mean - per_step * middle * (lengths + 1) / 2, per_step * middle], axis=-1)
