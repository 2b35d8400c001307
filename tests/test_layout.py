"""The rules of the layout that import-linter cannot hold."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("aftnet_bio", "data_adapters", "pathways")
UNS_ATTRIBUTES = {"uns", "uns_keys"}


def touches_uns(path):
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    return any(isinstance(node, ast.Attribute) and node.attr in UNS_ATTRIBUTES for node in nodes)


def test_only_the_results_folder_touches_uns():
    package = ROOT / "aftnet_bio"
    users = [path.relative_to(package) for path in package.rglob("*.py") if touches_uns(path)]
    users += [path.relative_to(package) for path in package.rglob("*.html") if ".uns" in path.read_text("utf-8")]
    assert {path.parts[0] for path in users} == {"_results"}, users


@pytest.mark.parametrize("package", PACKAGES)
def test_a_package_has_at_most_three_loose_private_files(package):
    loose = [path.name for path in (ROOT / package).glob("_[!_]*.py")]
    assert len(loose) <= 3, loose


@pytest.mark.parametrize("package", PACKAGES)
def test_files_in_a_private_folder_have_no_leading_underscore(package):
    folders = [path for path in (ROOT / package).rglob("_[!_]*") if path.is_dir()]
    assert folders
    assert not [path for folder in folders for path in folder.rglob("_[!_]*.py")]
