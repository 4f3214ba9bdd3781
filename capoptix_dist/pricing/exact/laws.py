"""From the transform of a law back to payoffs, chances and quantiles."""

from dataclasses import dataclass, replace

import numpy as np

from capoptix_dist.pricing.exact.mesh import Complexes, Mesh
from capoptix_dist.pricing.exact.process import Process
from capoptix_dist.pricing.exact.results import LongRunLaw
from capoptix_dist.pricing.exact.transfer import remainders
from capoptix_dist.units import Floats

_BATCH_ENTRIES = 200_000
_BISECTIONS = 48


@dataclass(frozen=True, kw_only=True, eq=False)
class Laws:
    """A stack of laws of the price, or of terms that laws are sums of. ``remainders`` is [law, node]."""

    process: Process
    mesh: Mesh
    masses: Floats
    means: Floats
    remainders: Complexes

    @classmethod
    def of(cls, process: Process, mesh: Mesh, states: Floats) -> "Laws":
        masses, means = states[:, : 2 * process.regimes].reshape(len(states), 2, -1).sum(axis=2).T
        summed = remainders(states, process.regimes).sum(axis=2).reshape(len(states), -1)
        return cls(process=process, mesh=mesh, masses=masses, means=means, remainders=summed)

    @classmethod
    def stacked(cls, stacks: list["Laws"]) -> "Laws":
        return replace(
            stacks[0],
            masses=np.concatenate([stack.masses for stack in stacks]),
            means=np.concatenate([stack.means for stack in stacks]),
            remainders=np.concatenate([stack.remainders for stack in stacks]),
        )

    def calls(self, strikes: Floats) -> Floats:
        """E[(S − K)⁺] and P(S > K), as [2, strike, law]."""
        batches = np.array_split(strikes, len(strikes) * self.remainders.shape[1] // _BATCH_ENTRIES + 1)
        return np.concatenate([self._calls(batch - self.process.centre) for batch in batches], axis=1)

    def _calls(self, strikes: Floats) -> Floats:
        """−h is the Fourier transform of the time value. Above the mesh, φ = 0 leaves sine integrals."""
        from scipy.special import sici

        top = self.mesh.edges[-1]
        waves = self.mesh.fourier_weights(strikes).reshape(len(strikes), self.remainders.shape[1])
        weights = np.concatenate([waves, 1j * self.mesh.frequencies.ravel() * waves])
        # The real part of a product, at half the cost of the whole.
        sums = weights.conj().view(float) @ self.remainders.view(float).T
        payoffs, chances = calls = sums.reshape(2, len(strikes), len(self.masses)) / -np.pi
        step = 0.5 - sici(top * strikes)[0] / np.pi
        payoffs += np.outer(np.cos(top * strikes) / (np.pi * top) - strikes * step, self.masses)
        payoffs += np.outer(step, self.means)
        chances += np.outer(step, self.masses)
        chances += np.outer(top / np.pi * np.sinc(top * strikes / np.pi), self.means)
        low, high = self.process.bounds
        payoffs[strikes < low] = self.means - np.outer(strikes[strikes < low], self.masses)
        chances[strikes < low] = self.masses
        calls[:, strikes > high] = 0
        return calls


@dataclass(frozen=True)
class TransformedLaw(LongRunLaw):
    law: Laws

    def _mean_excesses(self, strikes: Floats) -> Floats:
        return np.maximum(self.law.calls(strikes)[0, :, 0], 0)

    def _quantiles(self, levels: Floats) -> Floats:
        # Bisect on a scale that is linear near the centre and logarithmic far from it.
        process = self.law.process
        unit = np.sqrt(process.least_variances.min())
        low, high = np.arcsinh(np.array(process.bounds) / unit)
        guesses, reach = np.full(len(levels), (low + high) / 2), (high - low) / 2
        for _ in range(_BISECTIONS):
            reach /= 2
            above = self.law.calls(process.centre + unit * np.sinh(guesses))[1, :, 0]
            guesses += np.where(above > 1 - levels, reach, -reach)
        cases = [(levels > 0) & (levels < 1), levels == 0, levels == 1]
        return np.select(cases, [process.centre + unit * np.sinh(guesses), -np.inf, np.inf], np.nan)
