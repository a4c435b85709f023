"""The benchmarks take too long to run here, so a rename could break them unseen."""

import ast
from pathlib import Path

import pytest

OURS = ("cosim", "controllers", "plant_models")
SCRIPTS = sorted((Path(__file__).parents[1] / "benchmarks").glob("*.py"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_what_a_benchmark_imports_exists(script):
    missing = [
        f"{node.module}.{each.name}"
        for node in ast.walk(ast.parse(script.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] in OURS
        for each in node.names
        if not hasattr(__import__(node.module, fromlist=[each.name]), each.name)
    ]
    assert missing == []
