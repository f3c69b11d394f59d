"""Set this checkout up in .venv, then run something in it. Needs only Python 3.11 or later.

python start.py demo     any stressbench command, with its options
python start.py test     the tests; further arguments go to pytest
python start.py lint     ruff, mypy and import-linter
python start.py docs     the docs as a searchable site, in site/
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def call(*command: object, folder: "Path | None" = None) -> None:
    process = subprocess.Popen([str(part) for part in command], cwd=folder)
    while process.returncode is None:
        try:
            process.wait()
        except KeyboardInterrupt:
            continue  # the command has had the same Ctrl-C, and may be ramping a source down
    if process.returncode:
        sys.exit(process.returncode)


def install(extras: str) -> None:
    """Once for each set of extras, and again when the dependencies change or the checkout moves."""
    wanted = (ROOT / "pyproject.toml").read_bytes() + f"{ROOT}{extras}".encode()
    stamp = VENV / f"installed-{hashlib.sha256(wanted).hexdigest()[:12]}"
    if stamp.exists():
        return
    print(f"Installing into {VENV}. This takes a minute or two, once.", file=sys.stderr)
    if not list(VENV.glob("installed-*")):
        call(sys.executable, "-m", "venv", VENV)
    call(
        PYTHON,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
        "-e",
        f".{extras}",
        folder=ROOT,
    )
    stamp.touch()


def main(arguments: "list[str]") -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (this file is what an older Python meets first)
        sys.exit("Stressbench needs Python 3.11 or later.")
    if not arguments:
        sys.exit(__doc__)
    if arguments[0] == "test":
        install("[test]")
        call(PYTHON, "-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", *arguments[1:], folder=ROOT)
    elif arguments[0] == "lint":
        install("[test,lint]")
        for tool in (
            ["ruff", "check", "."],
            ["ruff", "format", "--check", "."],
            ["mypy"],
            ["mypy", "--platform", "win32"],
        ):
            call(PYTHON, "-m", *tool, folder=ROOT)
        call(PYTHON.with_name("lint-imports"), folder=ROOT)
    elif arguments[0] == "docs":
        install("[docs]")
        call(PYTHON, "-m", "mkdocs", "build", *arguments[1:], folder=ROOT)
    else:
        install("")
        call(PYTHON, "-m", "stressbench", *arguments)


if __name__ == "__main__":
    main(sys.argv[1:])
