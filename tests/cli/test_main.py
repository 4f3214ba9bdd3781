import subprocess
import sys

import pytest

from capoptix_dist.cli.main import COMMANDS


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_with_examples(capoptix, command):
    code, out, _ = capoptix(command, "--help")
    assert code == 0
    assert out.count(f"capoptix {command}") >= 2
    assert out.splitlines()[0] in capoptix("--help")[1]


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from capoptix_dist.cli.main import main; main(['sweep', '--help']); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.splitlines()[
        -1
    ]
    assert "capoptix_dist.cli.main" in loaded
    assert not {"numpy", "pandas", "numba", "hydra", "ray", "mlflow"} & set(loaded.split())


def test_an_unknown_command_is_bad_input(capoptix):
    code, _, error = capoptix("swep")
    assert (code, "Did you mean sweep?" in error) == (2, True)
