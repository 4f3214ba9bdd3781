"""ray job submit -- python jobs/calibrate.py out=/absolute/path [key=value ...]"""

from capoptix_dist.cli.submitted import run_submitted

if __name__ == "__main__":
    raise SystemExit(run_submitted("calibrate"))
