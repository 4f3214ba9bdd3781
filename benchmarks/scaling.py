"""Whole sweeps on embedded Ray, start-up and report included: more workers, more paths, more cells."""

from benchmarks.measure import Measure
from benchmarks.watched import Usage, watch

ONE_CELL = ("grid.K=150", "grid.tau=6")
LARGE_GRID = (
    "grid.K=range(60,460,20)",
    "grid.tau=range(1,11)",
    "grid.r=range(0.01,0.105,0.01)",
    "grid.T=range(5)",
)


def _sweep(*arguments: str, paths: int, cpus: int = 2) -> Usage:
    fixed = ("markets=[germany]", "models=[mrs_ou]", "engine=mc", "tracking=none")
    return watch("sweep", *fixed, f"paths={paths}", f"cluster.cpus={cpus}", *arguments)


def measure() -> list[Measure]:
    few, many = (_sweep(*ONE_CELL, paths=paths) for paths in (100_000, 1_000_000))
    one, two = (_sweep(*ONE_CELL, paths=5_000_000, cpus=cpus) for cpus in (1, 2))
    large = _sweep(*LARGE_GRID, paths=1_000_000)

    def growth(name: str, field: str, unit: str, limit: float) -> Measure:
        before, after = getattr(few, field), getattr(many, field)
        detail = f"{after:,.0f} {unit} against {before:,.0f} {unit}"
        return Measure(
            name=f"ten times the paths: {name}", value=after / before, at_most=limit, detail=detail
        )

    return [
        Measure(
            name="two Ray workers against one",
            value=one.seconds / two.seconds,
            at_least=1.8,
            detail=f"{two.seconds:.0f} s against {one.seconds:.0f} s",
        ),
        # If this one is higher than the last, the machine's cores slow each other down.
        Measure(
            name="two Ray workers against one: cores kept busy",
            value=two.busy_cores / one.busy_cores,
            detail=f"{two.busy_cores:.2f} against {one.busy_cores:.2f}; the same work took "
            f"{two.worker_cpu_seconds:.0f} against {one.worker_cpu_seconds:.0f} CPU seconds",
        ),
        growth("time", "seconds", "s", 11),
        growth("driver memory", "driver_memory", "MB", 1.1),
        growth("worker memory", "worker_memory", "MB", 1.1),
        Measure(
            name="100,000 seven-year paths: worker memory", value=few.worker_memory, unit=" MB", at_most=500
        ),
        Measure(
            name="1,000,000 paths × 10,000 cells: driver memory",
            value=large.driver_memory,
            unit=" MB",
            at_most=2000,
            detail=f"{large.seconds:.0f} s; {large.worker_memory:.0f} MB a worker",
        ),
    ]
