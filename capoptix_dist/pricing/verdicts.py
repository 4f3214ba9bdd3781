"""The status and message of each cell."""

import enum

import numpy as np


class Severity(enum.IntEnum):
    OK = 0
    WARNING = 1
    FAILED = 2


class Verdicts:
    """Remarks on cells. A cell's status is that of its gravest remark, which its message puts first."""

    def __init__(self, cells: int) -> None:
        self._severity = np.zeros(cells, int)
        self._remarks = {severity: np.full(cells, "", object) for severity in Severity}

    def add(self, severity: Severity, cells: np.ndarray | slice, remark: str) -> None:
        self._severity[cells] = np.maximum(self._severity[cells], severity)
        self._remarks[severity][cells] += f"{remark} "

    def absorb(self, other: "Verdicts", cells: np.ndarray | slice) -> None:
        """Add the remarks on a subset of the cells."""
        self._severity[cells] = np.maximum(self._severity[cells], other._severity)
        for severity in Severity:
            self._remarks[severity][cells] += other._remarks[severity]

    @property
    def has_failed(self) -> np.ndarray:
        return self._severity == Severity.FAILED

    def statuses(self) -> np.ndarray:
        return np.array([severity.name.lower() for severity in Severity], object)[self._severity]

    def messages(self) -> list[str]:
        joined = np.sum([self._remarks[severity] for severity in reversed(Severity)], axis=0)
        return [message.rstrip() for message in joined]
