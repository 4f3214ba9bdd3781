"""ray job submit -- python jobs/sweep.py out=/absolute/path [key=value ...]"""

from capoptix_dist.cli.submitted import run_submitted

if __name__ == "__main__":
    raise SystemExit(run_submitted("sweep"))
