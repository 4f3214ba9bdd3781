"""Run the command line as a user does, in its own process."""

import contextlib
import os
import signal
import subprocess
import sys
import time
import uuid

import pandas as pd
import psutil

COMMAND = [sys.executable, "-m", "capoptix_dist"]
_MARK = "CAPOPTIX_TEST_MARK"


def bare_environment(**variables):
    """Without the switches that a test harness sets, so that the product has to set its own."""
    harness = ("RAY_", "MLFLOW_", "PYTEST_", "DO_NOT_TRACK", "CI", "PYTHONPATH")
    return {name: value for name, value in os.environ.items() if not name.startswith(harness)} | variables


class Running:
    """A command, and every process that descends from it, found by a mark in their environment."""

    def __init__(self, command, folder, environment=None):
        self._mark, self._log = uuid.uuid4().hex, folder / f"log-{uuid.uuid4().hex[:6]}.txt"
        # Ray renames its workers, which would overwrite their environment.
        variables = (environment or bare_environment()) | {_MARK: self._mark, "SPT_NOENV": "1"}
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [str(part) for part in command],
                cwd=folder,
                env=variables,
                stdout=log,
                stderr=log,
                start_new_session=True,
                # A shell that runs the tests in the background has SIGINT ignored.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    @property
    def output(self):
        return self._log.read_text()

    def family(self):
        found = []
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if process.environ().get(_MARK) == self._mark and process.status() != psutil.STATUS_ZOMBIE:
                    found.append(process)
        return found

    def wait_until(self, condition, seconds=300):
        deadline = time.monotonic() + seconds
        while not condition():
            assert self.process.poll() is None or condition(), f"It ended early:\n{self.output}"
            assert time.monotonic() < deadline, f"It never got there:\n{self.output}"
            time.sleep(0.01)

    def finish(self, seconds=600):
        return self.process.wait(seconds)

    def survivors(self, seconds=30):
        return psutil.wait_procs(self.family(), timeout=seconds)[1] and self.family()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.family():
            with contextlib.suppress(psutil.Error):
                process.kill()
        self.process.wait()


def checkpoints(out):
    return {path.name for path in out.glob(".work/v*/[0-9a-f]*")}


def _tables(out):
    return {path.name: pd.read_parquet(path) for path in out.glob("*.parquet")}


def assert_same_tables(out, other):
    tables, others = _tables(out), _tables(other)
    assert "results.parquet" in tables
    assert tables.keys() == others.keys()
    for name, table in tables.items():
        pd.testing.assert_frame_equal(table, others[name], check_exact=True)
