"""The first steps, taken one by one while the law still changes too fast for a small model."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from capoptix_dist.pricing.exact.laws import Laws
from capoptix_dist.pricing.exact.mesh import Mesh
from capoptix_dist.pricing.exact.process import Process
from capoptix_dist.pricing.exact.refinement import fading_faults, mesh_for, refined, rounding_errors
from capoptix_dist.pricing.exact.transfer import Transfer, first_state, joined, remainders
from capoptix_dist.units import Floats

_FIRST_STEPS = 48
_MAX_STEPS = 2000
_MAX_PANEL_STEPS = 150_000
# A stage is cut into chunks, and the seventh difference of their last states shows how fast the law changes.
# While it is above _RESTLESS, in units of price, more steps cost less than a larger model would.
_CHUNKS = 12
_DIFFERENCE = np.array([(-1) ** back * math.comb(7, back) / 2**7 for back in reversed(range(_CHUNKS))])
_RESTLESS = 2e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class Stage:
    """A run of steps on one mesh, with a law and an error for each, and the ``last`` state in full.

    ``lost`` is the detail, by [panel, regime], that the mesh has missed, and that later steps lack too.
    """

    laws: Laws
    errors: Floats
    lost: Floats
    last: Floats
    restless: bool

    def __len__(self) -> int:
        return len(self.errors)

    def last_on(self, mesh: Mesh) -> Floats:
        regimes = self.laws.process.regimes
        return joined(self.last[: 2 * regimes], mesh.fitted(self.laws.mesh, remainders(self.last, regimes)))


def direct_stages(process: Process) -> tuple[list[Stage], Mesh]:
    """Stages that double the steps taken, on meshes that shed detail as it fades, and the next mesh."""
    stages: list[Stage] = []
    mesh, steps = mesh_for(process, lambda mesh: first_state(process, mesh)), _FIRST_STEPS
    while True:
        stages.append(_stage(process, mesh, stages[-1].last_on if stages else None, steps))
        mesh, steps = mesh_for(process, stages[-1].last_on), sum(map(len, stages))
        panel_steps = steps * len(mesh) + sum(len(stage) * len(stage.laws.mesh) for stage in stages)
        calm = not stages[-1].restless and not process.cycles(steps).size
        if calm or 2 * steps > _MAX_STEPS or panel_steps > _MAX_PANEL_STEPS:
            return stages, mesh


def _stage(process: Process, mesh: Mesh, state_before: Callable[[Mesh], Floats] | None, steps: int) -> Stage:
    def trial(mesh: Mesh) -> tuple[Stage | None, Floats]:
        transfer = Transfer(process, mesh)
        state = transfer.advance(state_before(mesh)) if state_before else first_state(process, mesh)
        states = np.empty((steps // _CHUNKS, len(state)))
        stored = remainders(states, process.regimes)
        laws, errors = [], []
        lost, shares = np.zeros((len(mesh), process.regimes)), np.zeros(len(mesh))
        difference = np.zeros(len(state))
        for chunk in range(_CHUNKS):
            for row in range(len(states)):
                states[row], state = state, transfer.advance(state)
            shares = np.maximum(shares, fading_faults(process, mesh, stored))
            if chunk == 0 and shares.sum() > 1:
                return None, shares
            lost = np.maximum(lost, mesh.roughness(stored).max(axis=0))
            rounding = rounding_errors(process, mesh, stored[-1:], np.array([2 * steps]))
            errors.append(lost.sum() + rounding[0])
            laws.append(Laws.of(process, mesh, states))
            difference += _DIFFERENCE[chunk] * states[-1]
        unrest = mesh.sizes(remainders(difference, process.regimes)).sum()
        return Stage(
            laws=Laws.stacked(laws),
            errors=np.repeat(errors, len(states)),
            lost=lost,
            last=states[-1].copy(),
            restless=bool(unrest > _RESTLESS),
        ), shares

    return refined(process, mesh, trial)
