"""Print the project's dependencies, with those of the extras given as in "test,lint"."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
waiting = [*project["dependencies"], f"mwspc[{sys.argv[1]}]"]
while waiting:
    requirement = waiting.pop()
    if requirement.startswith("mwspc["):
        for extra in filter(None, requirement.removeprefix("mwspc[").rstrip("]").split(",")):
            waiting += project["optional-dependencies"][extra]
    else:
        print(requirement)
