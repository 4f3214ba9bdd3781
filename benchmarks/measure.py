"""What a benchmark reports, and how it times."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Measure:
    """A figure, usually a ratio of two things measured side by side, with its target if it has one."""

    name: str
    value: float
    unit: str = "×"
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def is_met(self) -> bool:
        high_enough = self.at_least is None or self.value >= self.at_least
        return high_enough and (self.at_most is None or self.value <= self.at_most)


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def best_in_turns(*works: Callable[[], object], repeats: int = 3) -> list[float]:
    """The shortest wall time of each, after a run that compiles. Turns give all the same share of noise."""
    rounds = [[_seconds(work) for work in works] for _ in range(1 + repeats)]
    return [min(times) for times in zip(*rounds[1:], strict=True)]


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    return best_in_turns(work, repeats=repeats)[0]
