"""pyproject.toml declares what is imported, and the constraints files agree with it."""

import ast
import re
import sys
import tomllib
from functools import cache
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from tests.test_packaging import FOLDERS

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
OWN = {"halfwave", "tests", "benchmarks", "examples"}
USED_WITHOUT_IMPORT = {
    "fastapi-offline": "the files of /docs",
    "paho-mqtt": "Apprise's mqtt://",
    "plotly": "the dashboard's plotly.min.js",
    "psycopg": "SQLAlchemy's driver for PostgreSQL",
    "python-multipart": "Starlette's forms",
    "pyvisa-py": "PyVISA's backend",
    "tzdata": "zoneinfo on Windows",
}
# A lab that has these keeps them. Raising one is a decision, and no part of an update.
LABS_OWN = {
    "matplotlib": "3.9.0",
    "numpy": "1.26.0",
    "pyvisa": "1.14.0",
    "scikit-rf": "1.3.0",
    "scipy": "1.13.0",
}
distributions = cache(packages_distributions)


def declared(*extras):
    lines = PROJECT["dependencies"] + [
        line for extra in extras for line in PROJECT["optional-dependencies"][extra]
    ]
    return {canonicalize_name(each.name): each.specifier for each in map(Requirement, lines)}


def imported(*folders):
    """Return the distributions that the folders import, each with a file that does."""
    found = {}
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                found |= {alias.name.partition(".")[0]: path for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                found[node.module.partition(".")[0]] = path
    return {
        canonicalize_name(distributions().get(module, [module])[0]): path
        for module, path in found.items()
        if module not in OWN | sys.stdlib_module_names
    }


def pins(file):
    text = (ROOT / file).read_text(encoding="utf-8")
    lines = [line for line in text.splitlines() if not line.startswith("#")]
    found = [re.fullmatch(r"([a-z0-9-]+)==([\w.]+)( ; [^:/@]+)?", line) for line in lines]
    assert all(found), f"{file} may hold only names, versions and markers"
    return {pin[1]: Version(pin[2]) for pin in found}


def test_the_package_declares_all_that_it_imports_and_nothing_that_it_does_not_use():
    used = imported(*FOLDERS)
    assert {name: path for name, path in used.items() if name not in declared()} == {}
    assert declared().keys() == used.keys() | USED_WITHOUT_IMPORT.keys()


def test_the_tests_declare_all_that_they_import():
    used, known = imported("tests", "benchmarks", "examples"), declared("test")
    linters = ROOT / "tests/import_contracts.py"  # only the linter loads it
    assert {name: at for name, at in used.items() if name not in known and at != linters} == {}


@pytest.mark.parametrize(
    ("file", "extras"),
    [("constraints.txt", ["test", "lint"]), ("constraints-oldest.txt", ["test"])],
    ids=["usual", "oldest"],
)
def test_every_dependency_has_an_exact_version_within_its_range(file, extras):
    exact = pins(file)
    for name, allowed in declared(*extras).items():
        assert name in exact and exact[name] in allowed, name


def test_each_floor_is_the_version_that_the_oldest_run_uses():
    oldest = pins("constraints-oldest.txt")
    for name, allowed in declared().items():
        assert [Version(s.version) for s in allowed if s.operator == ">="] == [oldest[name]], name


def test_a_lab_keeps_its_own_libraries_whether_old_or_new():
    for name, version in LABS_OWN.items():
        assert version in declared()[name] and "999" in declared()[name], name
