"""Imports run one way, and the public names exist."""

import ast

import pytest

import capoptix_dist
from capoptix_dist.resources import PACKAGE_DIR

LIBRARY = ["kernels", "prices", "models", "pricing", "economics", "validation"]
FRAMEWORKS = {"ray", "mlflow", "hydra", "omegaconf"}


def _imports(subpackage):
    for path in (PACKAGE_DIR / subpackage).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                yield from [node.module] if isinstance(node, ast.ImportFrom) else (a.name for a in node.names)


@pytest.mark.parametrize("subpackage", LIBRARY)
def test_the_numerical_library_imports_only_what_lies_below_it(subpackage):
    above = {path.name for path in PACKAGE_DIR.iterdir() if path.is_dir()} - set(
        LIBRARY[: LIBRARY.index(subpackage) + 1]
    )
    for name in _imports(subpackage):
        first, second, *_ = [*name.split("."), ""]
        assert first not in FRAMEWORKS, name
        assert not (first == "capoptix_dist" and second in above), name


@pytest.mark.parametrize("name", capoptix_dist.__all__)
def test_public_names_load(name):
    assert getattr(capoptix_dist, name).__name__ == name
