"""Find a mesh by splitting the panels on which trial solutions are rough, and weigh what error remains."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from capoptix_dist.pricing.exact.mesh import Complexes, Mesh
from capoptix_dist.pricing.exact.process import Process
from capoptix_dist.pricing.exact.results import ExactUnavailable
from capoptix_dist.pricing.exact.transfer import first_mesh, remainders
from capoptix_dist.units import Floats, Ints

Outcome = TypeVar("Outcome")

# Aims, in units of price: for any one payoff in the long run, and for the sum over steps of errors that fade.
STEP_TOLERANCE = 5e-10
SUM_TOLERANCE = 5e-5
_EPSILON = np.finfo(float).eps
# One halving gains a factor of about 2**NODES, so a panel that is further off than this is cut in four.
_FAR_OFF = 1e8
_MAX_PANELS, _MAX_PANELS_BY_REGIMES = 2000, 6000


def faults(mesh: Mesh, stored: Complexes, tolerances: Floats | float) -> Floats:
    """Each panel's worst roughness over [law, panel, regime, node], as a share of the tolerance.

    Roughness that is only rounding does not count: no splitting would cure it.
    """
    excess = np.maximum(mesh.roughness(stored) - 500 * _EPSILON * mesh.sizes(stored), 0)
    return (excess / tolerances).sum(axis=2).max(axis=0)


def fading_faults(process: Process, mesh: Mesh, stored: Complexes) -> Floats:
    """The `faults` of passing states, which count for the steps that they last and are then felt."""
    return faults(mesh, stored, SUM_TOLERANCE / (process.lifetimes(mesh) + 50))


def faded_errors(process: Process, mesh: Mesh, errors: Floats, steps: Ints) -> Floats:
    """What is left of errors by [panel, regime] after each number of steps."""
    kept = np.maximum(1 - 1 / process.lifetimes(mesh).ravel(), 1e-3)
    # The floor on the exponent keeps subnormal numbers, which are slow, out of the product.
    return np.exp(np.maximum(np.outer(steps, np.log(kept)), -100)) @ errors.ravel()


def rounding_errors(process: Process, mesh: Mesh, stored: Complexes, steps: Ints) -> Floats:
    """For each law after its number of steps. Every step rounds, and that is felt until prices revert."""
    felt = np.minimum(steps[:, None, None], process.lifetimes(mesh))
    return 4 * _EPSILON * (mesh.sizes(stored) * (felt + 32)).sum(axis=(1, 2))


def refined(process: Process, mesh: Mesh, trial: Callable[[Mesh], tuple[Outcome | None, Floats]]) -> Outcome:
    """The outcome of the first trial whose `faults` add up to 1 at most. A trial that fails needs none."""
    max_panels = min(_MAX_PANELS, _MAX_PANELS_BY_REGIMES // process.regimes)
    while True:
        outcome, shares = trial(mesh)
        if outcome is not None and shares.sum() <= 1:
            return outcome
        del outcome
        shares = shares * len(mesh)
        parts = np.select([shares > _FAR_OFF, shares > 0.5], [4, 2], 1)
        if parts.sum() > max_panels:
            parts = np.minimum(parts, 2)
        if not len(mesh) < parts.sum() <= max_panels:
            raise ExactUnavailable("prices can lie too far apart for the width of the narrowest step")
        mesh = mesh.split(parts)


def mesh_for(process: Process, state_on: Callable[[Mesh], Floats]) -> Mesh:
    """A mesh that resolves one passing state."""

    def trial(mesh: Mesh) -> tuple[Mesh, Floats]:
        return mesh, fading_faults(process, mesh, remainders(state_on(mesh)[None], process.regimes))

    return refined(process, first_mesh(process), trial)
