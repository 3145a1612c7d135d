"""Installs Benefit Lens in .venv beside this file, if need be, and starts it, on any system.

python3 run.py            opens the dashboard
python3 run.py test       runs the tests, and with --all the slow ones too; further words go to pytest
python3 run.py WORDS      runs `benefitlens WORDS`

On Windows, write `py` for `python3`.
"""

import hashlib
import os
import subprocess
import sys
import sysconfig
from pathlib import Path

PROJECT = Path(__file__).resolve().parent
ENVIRONMENT = PROJECT / ".venv"
PACKAGES = ("benefitlens", "dashboard", "engine")
INTEL_MAC_NEWEST = (3, 13)  # for numba's last wheels there


def unsuitable(version: tuple, platform: str, machine: str) -> str:
    """Why this Python cannot install the dependencies, or nothing."""
    this = f"This is Python {version[0]}.{version[1]}"
    if version < (3, 11):
        return f"{this}, and Benefit Lens needs 3.11 or later. Install Python 3.13 from python.org."
    if platform == "darwin" and machine == "x86_64" and version > INTEL_MAC_NEWEST:
        return f"{this}, and on an Intel Mac Benefit Lens needs 3.11 to 3.13. Run it with python3.13."
    if platform == "win32" and machine != "win-amd64":
        return f'{this} for {machine}. Install Python 3.13 with python.org\'s "Windows installer (64-bit)".'
    return ""


def interpreter() -> Path:
    return ENVIRONMENT / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def point_to_the_project() -> None:
    """By a relative path. pip writes the whole one in UTF-8, and Python 3.11 on Windows misreads an é."""
    for site in [ENVIRONMENT / "Lib" / "site-packages", *ENVIRONMENT.glob("lib/*/site-packages")]:
        for pointer in site.glob("*benefitlens*.pth"):
            pointer.write_bytes(os.fsencode(os.path.relpath(PROJECT, site)))


def install(extras: str) -> None:
    """Once, and again when the dependencies change or the folder moves."""
    stamp = ENVIRONMENT / f"installed{extras}.txt"
    wanted = hashlib.sha256(os.fsencode(PROJECT) + (PROJECT / "pyproject.toml").read_bytes()).hexdigest()
    if interpreter().exists() and stamp.exists() and stamp.read_bytes() == wanted.encode():
        return
    machine = sysconfig.get_platform() if sys.platform == "win32" else os.uname().machine
    problem = unsuitable(sys.version_info[:2], sys.platform, machine)
    if problem:
        sys.exit(problem)
    print(f"Installing Benefit Lens in {ENVIRONMENT}. It takes a few minutes, once.", file=sys.stderr)
    # --prefer-binary: a laptop has no compiler, so an older wheel is better than a newer source.
    pip = [interpreter(), "-m", "pip", "install", "--prefer-binary", "--editable", f".{extras}"]
    point_to_the_project()  # an earlier install's path could stop pip from starting
    for command in ([sys.executable, "-m", "venv", ENVIRONMENT], pip):
        if subprocess.call(list(map(str, command)), cwd=PROJECT, stdout=sys.stderr):
            sys.exit(
                "Benefit Lens could not be installed: the reason is above. Check the internet connection, "
                f"delete the folder {ENVIRONMENT}, and try again."
            )
    point_to_the_project()
    # As pip does for a package that it copies, so that no start has to.
    subprocess.call([str(interpreter()), "-m", "compileall", "-qq", *PACKAGES], cwd=PROJECT)
    stamp.write_bytes(wanted.encode())


def main(words: list) -> int:
    if words[:1] == ["test"]:
        install("[test]")
        os.chdir(PROJECT)
        chosen = [] if "--all" in words else ["-m", "not slow"]
        further = [word for word in words[1:] if word != "--all"]
        command = [str(interpreter()), "-m", "pytest", "-n", "2", *chosen, *further]
    else:
        install("")
        command = [str(interpreter()), "-P", "-m", "dashboard", *words]
    if sys.platform != "win32":  # where execv would give the prompt back at once
        os.execv(command[0], command)
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
