"""Pricing is written once, as coroutines that hand their heavy steps to a runner.

A sweep's runner turns those steps into tasks on a cluster. The one here just does them.
"""

from collections.abc import Callable, Coroutine
from typing import Any, Protocol, TypeVar

from threadpoolctl import threadpool_limits

from capoptix_dist.pricing.simulation import Simulation, simulate
from capoptix_dist.pricing.summary import Summary

Result = TypeVar("Result")


class Runner(Protocol):
    async def call(self, function: Callable[..., Result], *arguments: Any) -> Result: ...

    async def simulate(self, simulation: Simulation, paths: range) -> Summary: ...


class _InlineRunner:
    async def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        return function(*arguments)

    async def simulate(self, simulation: Simulation, paths: range) -> Summary:
        return simulate(simulation, paths)


def run_inline(work: Callable[[Runner], Coroutine[Any, Any, Result]]) -> Result:
    """Nothing here ever waits, so it needs no event loop and also works inside one, as in a notebook."""
    try:
        with threadpool_limits(1):
            work(_InlineRunner()).send(None)
    except StopIteration as finished:
        return finished.value
    raise RuntimeError("Inline pricing waited for something.")
