"""Whether every dependency, those of the tests included, has a wheel for each kind of laptop.

python -m benchmarks.wheels [--python 3.11 3.14]

It asks pip what it would install there, and installs nothing. pip reads the markers of indirect dependencies
as they apply to this machine, so one that only another system needs goes unchecked.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

SYSTEMS = {  # pip's tag, sys_platform and platform_machine
    "Linux": ("manylinux_2_28_x86_64 manylinux_2_27_x86_64 manylinux2014_x86_64", "linux", "x86_64"),
    "Windows": ("win_amd64", "win32", "AMD64"),
    "Apple silicon": ("macosx_13_0_arm64", "darwin", "arm64"),
    "Intel Mac": ("macosx_13_0_x86_64", "darwin", "x86_64"),
}
PURE_SOURCE = ("lifelines", "odfpy")  # they, or a part of them, have no wheel and need no compiler


def requirements(environment: dict[str, str]) -> list[str]:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    extras, wanted = project["optional-dependencies"], []
    for each in map(Requirement, project["dependencies"] + extras["cluster"] + extras["test"]):
        if each.name not in (project["name"], *PURE_SOURCE) and (
            each.marker is None or each.marker.evaluate(environment)
        ):
            each.marker = None
            wanted.append(str(each))
    return wanted


def resolve(system: str, python: str) -> dict[str, str] | str:
    """Each package's version, or pip's complaint."""
    tags, platform, machine = SYSTEMS[system]
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--dry-run", "--ignore-installed"]
    command += ["--report", "-", "--only-binary", ":all:", "--python-version", python]
    command += [f"--platform={tag}" for tag in tags.split()]
    command += requirements({"sys_platform": platform, "platform_machine": machine, "python_version": python})
    with tempfile.TemporaryDirectory() as target:
        done = subprocess.run([*command, "--target", target], capture_output=True, encoding="utf-8")
    if done.returncode:
        return [line for line in done.stderr.splitlines() if line.startswith("ERROR")][-1]
    return {
        each["metadata"]["name"]: each["metadata"]["version"] for each in json.loads(done.stdout)["install"]
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", nargs="+", default=["3.11", "3.13"])
    failed = False
    for python in parser.parse_args().python:
        linux: dict[str, str] = {}
        for system in SYSTEMS:
            found = resolve(system, python)
            if isinstance(found, str):
                failed = True
            else:
                linux = linux or found
                other = [f"{name} {version}" for name, version in found.items() if linux.get(name) != version]
                found = f"{len(found)} wheels; unlike Linux: {', '.join(other) or 'none'}"
            print(f"{system}, Python {python}: {found}", flush=True)
    sys.exit(failed)


if __name__ == "__main__":
    main()
