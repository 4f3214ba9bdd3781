import os
from pathlib import Path

import pytest

# Tests never reach an object store's metadata service or MLflow's telemetry, also in subprocesses.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ.pop("MLFLOW_TRACKING_URI", None)


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real prices and reference values, which cannot ship with the project."""
    folder = Path(os.environ.get("CAPOPTIX_TEST_DATA", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        if os.environ.get("CAPOPTIX_REQUIRE_TEST_DATA"):
            pytest.fail(f"The real market data is required but {folder} does not hold it.")
        pytest.skip("needs the real market data: set CAPOPTIX_TEST_DATA")
    return folder


@pytest.fixture
def capoptix(capsys, tmp_path, monkeypatch):
    """Run the command line in this process, from an empty folder: returns (exit code, stdout, stderr)."""
    from capoptix_dist.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return run
