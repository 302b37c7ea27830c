"""Print each requirement of sinkeq and of the extras for users, pinned to its declared minimum."""

import re
import sys
import tomllib
from pathlib import Path

# Tools for developers, and packages that must be compiled.
_LEFT_OUT = {"dev", "bench", "peers", "petsc"}


def pins(project: dict) -> list[str]:
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *(r for e in extras.keys() - _LEFT_OUT for r in extras[e])]
    found = set()
    for requirement in wanted:
        if requirement.startswith("sinkeq["):
            continue
        if not (parts := re.fullmatch(r"([\w.-]+)\s*>=\s*([\w.]+)[^;]*(;.*)?", requirement)):
            sys.exit(f"{requirement} declares no minimum version: write it as name>=version")
        found.add(f"{parts[1]}=={parts[2]}{parts[3] or ''}")
    return sorted(found)


if __name__ == "__main__":
    text = (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    print(*pins(tomllib.loads(text)["project"]), sep="\n")
