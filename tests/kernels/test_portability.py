"""The kernels on other instruction sets, and where their cache cannot be written."""

import os
import platform
import subprocess
import sys

import pytest

_PRICE = """
from capoptix_dist import Contract, price
from tests.examples import MODELS, example
contract = Contract(strike=110, duration=0.2, rate=0.05)
for model in MODELS:
    print(price(example(model), contract, engine="mc", paths=512).premium)
"""

_ASSEMBLY = """
import llvmlite.binding as llvm, numba, numpy as np
from capoptix_dist.kernels.random import block_streams
from capoptix_dist.kernels.tiles import new_tile
from capoptix_dist.models.regime_process import regime_stepper
from tests.examples import example
calibration = example("mrs_ou")
stepper = regime_stepper(calibration.params, calibration.state, 1, block_streams(0, 0))
compiled = numba.njit(stepper.func.py_func, error_model="numpy")
compiled(*stepper.args, new_tile())
print(*compiled.inspect_asm().values())
"""


def _run(code, pytestconfig, **environment):
    command, folder = [sys.executable, "-c", code], pytestconfig.rootpath
    return subprocess.run(
        command, env=os.environ | environment, cwd=folder, capture_output=True, text=True, check=True
    ).stdout


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="compiles for older x86 CPUs")
def test_a_cpu_without_avx_gives_the_same_premia(pytestconfig, tmp_path):
    native = [float(line) for line in _run(_PRICE, pytestconfig).split()]
    old = _run(
        _PRICE, pytestconfig, NUMBA_CPU_NAME="x86-64", NUMBA_CPU_FEATURES="", NUMBA_CACHE_DIR=str(tmp_path)
    )
    assert [float(line) for line in old.split()] == pytest.approx(native, rel=1e-4)


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
def test_the_regime_kernel_is_vector_code(pytestconfig):
    assembly = _run(_ASSEMBLY, pytestconfig)
    assert "sqrtps" in assembly
    assert "sqrtss" not in assembly
    assert "logf" not in assembly


def test_the_cache_moves_on_when_a_folder_is_not_writable(monkeypatch, tmp_path):
    from capoptix_dist.kernels import compiling

    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setattr(compiling, "PACKAGE_DIR", tmp_path / "file")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert compiling._cache_dir.__wrapped__().startswith(str(tmp_path / "cache"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert compiling._cache_dir.__wrapped__() is None
