"""Run a command as a Ray job, whose working folder is deleted when it ends."""

import os
import sys
from pathlib import Path

from capoptix_dist.cli.main import main
from capoptix_dist.storage import local_path


def run_submitted(command: str) -> int:
    arguments = sys.argv[1:]
    settings = dict(argument.split("=", 1) for argument in arguments if "=" in argument)
    out = local_path(settings.get("out", "."))
    if out is not None and not out.is_absolute() and not {"-h", "--help"} & set(arguments):
        print(
            "error: A job needs out= as an absolute path on the head node or an object-store URI.",
            file=sys.stderr,
        )
        return 2
    lasting = []
    if "tracking.uri" not in settings and not os.environ.get("MLFLOW_TRACKING_URI"):
        lasting = [f"tracking.uri=sqlite:///{Path.home() / 'mlflow' / 'mlflow.db'}"]
    cluster = [] if "cluster" in settings else ["cluster=remote"]
    return main([command, *cluster, *lasting, *arguments])
