"""Prints pip constraints for the lowest version of each dependency, and of the named extras."""

import re
import sys
from pathlib import Path

import tomllib

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [project["optional-dependencies"][name] for name in sys.argv[1:]]
for requirement in sorted({*project["dependencies"]}.union(*extras)):
    floor = re.match(r"([\w-]+)>=([\w.]+)", requirement)
    if floor is None:
        sys.exit(f"{requirement!r} states no lowest version.")
    print(f"{floor[1]}=={floor[2]}")
