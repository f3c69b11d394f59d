"""What an amendment leaves for the operator to do before more stress: put units back, or move them."""

from collections.abc import Mapping
from typing import Any

from stressbench.runner.amendment import HANDLING
from stressbench.runner.conditions import Soak
from stressbench.runner.run import Run


def handle_units(run: Run, soak: Soak | None, batch: int | None = None) -> None:
    """With no `soak`, the chamber is not cooled first: probes are moved on a hot chuck."""
    for number, task in run.read_back().findings(HANDLING).items():
        if task.get("batch") == batch:
            run.once(f"handling {number}", _ask, run, soak, task)


def _ask(run: Run, soak: Soak | None, task: Mapping[str, Any]) -> None:
    if soak and "chamber" in run:
        run.cool_for_handling(soak)
    details = {key: value for key, value in task.items() if key not in ("text", "action", "batch")}
    run.ask(f"{task['text']} The sources are off.", task["action"], **details)
