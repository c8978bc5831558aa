"""Maps the source folders into the one package `halfwave`. All else is in pyproject.toml."""

from setuptools import find_packages, setup

FOLDERS = ("core", "drivers", "service", "simulated_vna")
ROOTS = {"halfwave": "front_door"} | {f"halfwave.{folder}": folder for folder in FOLDERS}

setup(
    package_dir=ROOTS,
    packages=[
        *ROOTS,
        *(f"{root}.{name}" for root, folder in ROOTS.items() for name in find_packages(folder)),
    ],
)
