"""The law of the price at every step: stepped directly at first, then carried on by a small model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from capoptix_dist.pricing.exact.laws import Laws
from capoptix_dist.pricing.exact.mesh import Complexes, Mesh
from capoptix_dist.pricing.exact.process import Process
from capoptix_dist.pricing.exact.recurrence import Recurrence
from capoptix_dist.pricing.exact.reduction import Reduction, reduced
from capoptix_dist.pricing.exact.refinement import (
    STEP_TOLERANCE,
    SUM_TOLERANCE,
    faded_errors,
    faults,
    refined,
    rounding_errors,
)
from capoptix_dist.pricing.exact.stepping import direct_stages
from capoptix_dist.pricing.exact.transfer import Transfer, first_mesh, remainders
from capoptix_dist.units import Floats, Ints

_LEAST_BITS = 22
_SCALE_RATIO = 12


@dataclass(frozen=True, kw_only=True, eq=False)
class Evolution:
    """``early`` holds steps 1 to ``direct_steps``. n steps after those, ``recurrence.at(n)`` weighs ``late``.

    ``errors[i]`` is for any payoff at each of the steps ``marks[i]`` + 1 to ``marks[i + 1]``.
    """

    early: list[Laws]
    direct_steps: int
    late: Laws
    recurrence: Recurrence
    marks: Ints
    errors: Floats


def evolve(process: Process, horizon: int) -> Evolution:
    """Follow the law for 2**22 steps or more, so that no strip depends on the horizon of another."""
    stages, mesh = direct_stages(process)
    taken = sum(map(len, stages))
    marks = np.unique(np.append(0, 2 ** np.arange(0, np.log2(taken), 0.5)).astype(np.int64))
    early_errors = np.maximum.reduceat(np.concatenate([stage.errors for stage in stages]), marks)

    bits = max(horizon.bit_length(), _LEAST_BITS)
    checks = np.unique(np.append(0, 2 ** np.arange(0, bits + 0.5, 0.5)).astype(np.int64))
    mesh, reduction, checked = _late_model(process, mesh, stages[-1].last_on, taken, checks)
    roughness = mesh.roughness(checked)
    late_errors = (
        reduction.errors
        + roughness.sum(axis=(1, 2))
        + faded_errors(process, mesh, roughness[0], checks)
        + rounding_errors(process, mesh, checked, taken + checks)
    )

    marks = np.append(marks, taken + checks)
    errors = np.append(early_errors, np.maximum(late_errors[:-1], late_errors[1:]))
    for stage, end in zip(stages, np.cumsum([len(stage) for stage in stages]), strict=True):
        since = np.maximum(marks[:-1] - end, 0)
        errors += (marks[1:] > end) * faded_errors(process, stage.laws.mesh, stage.lost, since)
    return Evolution(
        early=[stage.laws for stage in stages],
        direct_steps=taken,
        late=Laws.of(process, mesh, reduction.basis),
        recurrence=reduction.recurrence,
        marks=marks,
        errors=errors,
    )


def limit_law(process: Process) -> Laws:
    def trial(mesh: Mesh) -> tuple[Laws, Floats]:
        state = Transfer(process, mesh).limit()[None]
        return Laws.of(process, mesh, state), faults(mesh, remainders(state, process.regimes), STEP_TOLERANCE)

    return refined(process, first_mesh(process), trial)


def _discounts(process: Process, taken: int, horizon: int) -> list[complex]:
    """The discounted sums that the small model learns from, the longest first.

    They span the times of reversion and of switching. Where regimes go round a cycle while the start price
    is still felt, each is repeated at the cycle's frequencies.
    """
    reversion = min(process.memory, horizon)
    scales = [taken / 4]
    while scales[-1] < reversion / 2:
        scales.append(scales[-1] * _SCALE_RATIO)
    discounts: list[complex] = [1 - 1 / scale for scale in reversed(scales)]
    for root in process.cycles(taken):
        discounts += [root * (1 - 1 / scale) for scale in scales if (scale - scales[0]) * (1 - abs(root)) < 4]
    gaps = np.sort(np.abs(1 - np.linalg.eigvals(process.transition)))[1:]
    switching = 1 / max(gaps.min(initial=1), 1 / horizon)
    return [1 - 1 / switching, *discounts] if switching > 4 * scales[-1] else discounts


def _thinned(discounts: list[complex], inverses: int) -> list[complex]:
    """As many as that number of inverses allows, evenly spread. Fewer only make the model converge later."""
    for count in range(len(discounts), 0, -1):
        kept = [discounts[(2 * rank + 1) * len(discounts) // (2 * count)] for rank in range(count)]
        if sum(2 if discount.imag else 1 for discount in kept) <= inverses:
            return kept
    return []


def _late_model(
    process: Process, mesh: Mesh, state_on: Callable[[Mesh], Floats], taken: int, checks: Ints
) -> tuple[Mesh, Reduction, Complexes]:
    """A mesh, a small model from step ``taken`` on, and its h at the checks."""
    tolerances = np.maximum(STEP_TOLERANCE, SUM_TOLERANCE / 10 / (checks + 50))
    longest, *others = _discounts(process, taken, int(checks[-1]))

    def trial(mesh: Mesh) -> tuple[tuple[Mesh, Reduction, Complexes] | None, Floats]:
        transfer, state = Transfer(process, mesh), state_on(mesh)
        maps = [transfer.resolvent(longest)]
        # The law averaged over a long time shows most faults, for much less than a model.
        average = maps[0](state) * (1 - longest.real)
        shares = faults(mesh, remainders(average[None], process.regimes), STEP_TOLERANCE)
        if shares.sum() > 1:
            return None, shares
        for discount in _thinned(others, transfer.affordable_inverses - 1):
            maps.append(transfer.resolvent(discount))
            if discount.imag:
                # A pair of complex poles needs two vectors: a sine as well as a cosine.
                maps.append(transfer.advance)
        reduction = reduced(transfer, state, maps=maps, checks=checks, tolerances=tolerances)
        checked = remainders(reduction.recurrence.at(checks) @ reduction.basis, process.regimes)
        allowed = 4 * np.maximum(tolerances, reduction.errors)[:, None, None]
        return (mesh, reduction, checked), faults(mesh, checked, allowed)

    return refined(process, mesh, trial)
