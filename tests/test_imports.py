"""Imports point one way, and the logic knows neither Faust nor Kafka."""

import ast

from tests.support.shared import ROOT

# Each layer may import itself and those before it.
LAYERS = [
    {"clock", "errors", "limits", "network"},
    {"avro"},
    {"signals"},
    {"places"},
    {"alerts"},
    {"pipeline", "receivers", "exports"},
    {"library", "simulate", "kafka"},
    {"feeder", "worker"},
    {"consume"},
    {"web"},
    {"cli"},
    {"__init__", "__main__"},
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def imports():
    """(file, its package, an imported name), for imports at any depth of a file."""
    for path in (ROOT / "streams").rglob("*.py"):
        relative = path.relative_to(ROOT / "streams").with_suffix("")
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((relative, relative.parts[0], alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, relative
                for alias in node.names:
                    yield relative, relative.parts[0], f"{node.module}.{alias.name}"


def test_imports_point_one_way():
    wrong = [
        f"{file} imports {name}"
        for file, package, name in imports()
        if name.startswith("streams.")
        and (target := name.split(".")[1]) != package
        and RANK[target] >= RANK[package]
    ]
    assert wrong == []


def test_only_the_edges_import_kafka_or_faust():
    users = {"aiokafka": set(), "faust": set()}
    for _, package, name in imports():
        users.get(name.split(".")[0], set()).add(package)
    assert users["aiokafka"] <= {"kafka", "worker", "consume", "web", "feeder", "cli"}
    assert users["faust"] == {"worker"}
