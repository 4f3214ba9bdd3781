"""Run a whole command and watch its time and memory."""

import contextlib
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass

import psutil


@dataclass(frozen=True, kw_only=True)
class Usage:
    """The memory figures are the highest resident sizes seen, in MB."""

    seconds: float
    driver_memory: float
    worker_memory: float
    worker_cpu_seconds: float

    @property
    def busy_cores(self) -> float:
        return self.worker_cpu_seconds / self.seconds


def watch(*arguments: str) -> Usage:
    driver = worker = 0
    cpu_seconds: dict[int, float] = {}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        started = time.perf_counter()
        command = [sys.executable, "-m", "capoptix_dist", *arguments]
        process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=output)
        while True:
            with contextlib.suppress(psutil.Error):
                driver = max(driver, process.memory_info().rss)
                for child in process.children(recursive=True):
                    if child.name().startswith("ray::"):
                        worker = max(worker, child.memory_info().rss)
                    if child.name().startswith("ray::execute"):
                        cpu_seconds[child.pid] = sum(child.cpu_times()[:2])
            with contextlib.suppress(psutil.TimeoutExpired):
                code = process.wait(0.2)
                break
        seconds = time.perf_counter() - started
        output.seek(0)
        assert code == 0, output.read().decode()
    return Usage(
        seconds=seconds,
        driver_memory=driver / 1e6,
        worker_memory=worker / 1e6,
        worker_cpu_seconds=sum(cpu_seconds.values()),
    )
