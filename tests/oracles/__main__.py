"""Prints every case with its optimum: `python -m oracles`, from the folder `tests`."""

from . import cases

for case in cases():
    print(f"{case.name:52} {case.sense:9} {case.optimum:.7g}")
