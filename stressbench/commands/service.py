"""`service`: the systemd units or Windows scheduled tasks that see a bench through log-outs and reboots.

Only `safe` is ever started by the system. What applies stress has no trigger and no restart.
"""

import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from stressbench.core.errors import InputError, suggest
from stressbench.core.files import as_argument, new_file, refuse_existing
from stressbench.core.stations import load_station
from stressbench.report.page import Page, Text
from stressbench.report.result import Result
from stressbench.runner.locks import user_name

# The instruments' network may come up after the PC, so `safe` is tried again. Status 2 is a station in use.
_SYSTEMD_SAFE = """[Unit]
Description=Bring a Stressbench station to its safe state after a reboot
StartLimitIntervalSec=1h
StartLimitBurst=10

[Service]
Type=exec
{common}
Restart=on-failure
RestartSec=30
RestartPreventExitStatus=2

[Install]
WantedBy=default.target
"""
_SYSTEMD_RUN = """# No [Install] and no restart: stress begins only when a person starts this unit.
[Unit]
Description=A Stressbench run

[Service]
Type=exec
{common}
Restart=no
# Status 1 is a verdict of fail.
SuccessExitStatus=1
# The guardian must outlive the runner, and parts may take hours to cool under bias.
KillMode=process
TimeoutStopSec=5h
"""
_TASK = """<?xml version="1.0" encoding="UTF-16"?>
<Task version="1.2" xmlns="http://schemas.microsoft.com/windows/2004/02/mit/task">
  <Triggers>{triggers}</Triggers>
  <Principals>
    <Principal id="Author"><UserId>{user}</UserId><LogonType>S4U</LogonType></Principal>
  </Principals>
  <Settings>
    <MultipleInstancesPolicy>IgnoreNew</MultipleInstancesPolicy>
    <DisallowStartIfOnBatteries>false</DisallowStartIfOnBatteries>
    <StopIfGoingOnBatteries>false</StopIfGoingOnBatteries>
    <AllowHardTerminate>false</AllowHardTerminate>
    <ExecutionTimeLimit>PT0S</ExecutionTimeLimit>
    <Priority>5</Priority>
  </Settings>
  <Actions Context="Author">
    <Exec>
      <Command>{program}</Command>
      <Arguments>{arguments}</Arguments>
      <WorkingDirectory>{folder}</WorkingDirectory>
    </Exec>
  </Actions>
</Task>
"""
_AT_BOOT = "<BootTrigger><Delay>PT30S</Delay></BootTrigger>"


@dataclass(frozen=True)
class ServiceFiles(Result):
    """What `write_service` wrote.

    Attributes:
        files: The units or tasks.
        commands: What installs them, and starts the run. Nothing was installed.
    """

    files: list[Path]
    commands: list[str]

    def to_dict(self) -> dict[str, Any]:
        return {"files": [str(file) for file in self.files], "commands": self.commands}

    def _page(self) -> Page:
        wrote = f"Wrote {', '.join(map(str, self.files))}. Nothing is installed or started until you run:"
        return Page("Log-outs and reboots", [Text(wrote), *map(Text, self.commands)])


def write_service(
    station: str,
    *,
    stations: Path | str | None = None,
    run_file: Path | str | None = None,
    recipe: Path | str | None = None,
    system: str | None = None,
    out: Path | str = ".",
    overwrite: bool = False,
) -> ServiceFiles:
    """Write what brings a station to its safe state after a reboot, and keeps a run going through a log-out.

    Args:
        station: The station's name.
        stations: The stations file. By default, `stations.yaml` in the current folder.
        run_file: Also write a unit or task that resumes this run, when a person starts it.
        recipe: Have that begin the run from this recipe instead.
        system: `systemd` or `windows`. By default, this PC's.
        out: The folder to write to.
        overwrite: Replace files that exist.

    Returns:
        The files, and the commands that install them.

    Raises:
        InputError: The station or an option is wrong, or a file exists.
    """
    system = system or ("windows" if os.name == "nt" else "systemd")
    if system not in ("systemd", "windows"):
        raise InputError(f"--system can't be '{system}'. {suggest(system, ['systemd', 'windows'])}")
    if recipe and not run_file:
        raise InputError("Name the run file that --recipe is to make, with --run-file.")
    if (needed := recipe or run_file) and not Path(needed).is_file():
        raise InputError(f"{needed}: no such file. A run that has not begun needs --recipe.")
    source = load_station(station, stations)
    on_station = [f"--station={source.name}", f"--stations={source.file}"]
    jobs = {f"stressbench-safe-{_slug(source.name)}": ["safe", *on_station]}
    if run_file:
        path = Path(run_file).resolve()
        begin = ["run", str(Path(recipe).resolve()), *on_station, f"--out={path}"] if recipe else []
        jobs[f"stressbench-run-{_slug(path.stem)}"] = begin or ["resume", str(path)]
    if any(re.search(r"[\x00-\x1f]", word) for words in jobs.values() for word in (*words, str(Path.cwd()))):
        raise InputError("A name here has a control character in it. Rename that file, folder or station.")
    files = [Path(out, name + (".service" if system == "systemd" else ".xml")) for name in jobs]
    for file in files:
        refuse_existing(file, overwrite)
    commands = ["loginctl enable-linger"] if system == "systemd" else []
    for file, arguments in zip(files, jobs.values(), strict=True):
        content, install = (_unit if system == "systemd" else _task)(file, arguments)
        with new_file(file, overwrite) as draft:
            draft.write_bytes(content)
        commands += install
    return ServiceFiles(files, commands)


def _unit(file: Path, arguments: list[str]) -> tuple[bytes, list[str]]:
    command = " ".join(
        _quoted(word).replace("$", "$$") for word in (sys.executable, "-P", "-m", "stressbench", *arguments)
    )
    lines = [f"ExecStart={command}", f"WorkingDirectory={str(Path.cwd()).replace('%', '%%')}"]
    if locks := os.environ.get("STRESSBENCH_LOCKS"):
        lines.append(f"Environment={_quoted(f'STRESSBENCH_LOCKS={locks}')}")
    at_boot, where = arguments[0] == "safe", as_argument(file.resolve())
    text = (_SYSTEMD_SAFE if at_boot else _SYSTEMD_RUN).format(common="\n".join(lines))
    start = [f"systemctl --user link {where}", f"systemctl --user start {file.name}"]
    return text.encode(), [f"systemctl --user enable {where}"] if at_boot else start


def _task(file: Path, arguments: list[str]) -> tuple[bytes, list[str]]:
    at_boot = arguments[0] == "safe"
    values = {
        "user": user_name(),
        "program": sys.executable,
        "arguments": subprocess.list2cmdline(["-P", "-m", "stressbench", *arguments]),
        "folder": str(Path.cwd()),
    }
    text = _TASK.format(triggers=_AT_BOOT if at_boot else "", **{k: escape(v) for k, v in values.items()})
    create = f"schtasks /Create /TN {file.stem} /XML {as_argument(file.resolve())}"
    return text.encode("utf-16"), [create] if at_boot else [create, f"schtasks /Run /TN {file.stem}"]


def _quoted(word: str) -> str:
    return '"' + word.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%") + '"'


def _slug(name: str) -> str:
    """Two names that differ only in what a unit's name can't hold must not share a file."""
    return re.sub(r"[^A-Za-z0-9_-]", lambda match: f"_{ord(match[0]):x}", name)[:150]
