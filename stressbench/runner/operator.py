"""Who answers a procedure's questions."""

import json
import socket
import time
from collections.abc import Callable
from typing import Any

from stressbench.core.errors import RunStopped
from stressbench.core.stations import Station
from stressbench.instruments.rig import Request
from stressbench.runner.terminal import NoOperator, Terminal
from stressbench.sim.bench import Bench
from stressbench.sim.sheets import SHEETS, work_sheet
from stressbench.sim.twins.by_hand import NOT_YET

_LOOK_AGAIN_S, _LOOK_AGAIN_SERVED_S = 20.0, 0.2


def simulated_answer(bench: Bench, request: Request) -> str:
    if request.action in SHEETS:
        work_sheet(request.action, request.details, bench.operate, overwrite=True)
        return ""
    done = None
    while request.action and (done := bench.operate(request.action, request.details)) == NOT_YET:
        bench.advance(_LOOK_AGAIN_S)
    return _or_default(done, request)


def operator_answer(
    terminal: Terminal, request: Request, station: Station, while_waiting: Callable[[], None]
) -> str:
    """With no terminal, a real run waits for `stressbench answer`, on which `while_waiting` raises."""
    try:
        answer: str | None = terminal.ask(request, while_waiting)
    except NoOperator:
        answer, waits = None, station.wait_at_prompts or not (station.simulated and station.operator_port)
        if waits:
            terminal.say("There is no terminal here, so the run waits for `stressbench answer`.", "bold")
        while waits:
            while_waiting()
            time.sleep(0.1)
    return acted_on(answer, request, station, while_waiting)


def acted_on(
    answer: str | None, request: Request, station: Station, while_waiting: Callable[[], None]
) -> str:
    """The parts of `sim serve` must be changed as the operator says. None is nobody's answer."""
    port = station.operator_port if station.simulated else None
    if port and request.action in SHEETS:

        def operate(action: str, details: dict[str, Any]) -> str | None:
            while_waiting()
            return _tell_server(port, Request("", action, details))

        work_sheet(request.action, request.details, operate, overwrite=False)
        return answer or ""
    done = _tell_server(port, request) if port and request.action else None
    while port and done == NOT_YET and answer is None:
        while_waiting()
        time.sleep(_LOOK_AGAIN_SERVED_S)
        done = _tell_server(port, request)
    return answer or _or_default(None if done == NOT_YET else done, request)


def _or_default(answer: str | None, request: Request) -> str:
    return answer or (request.choices[0] if request.choices else "")


def _tell_server(port: int, request: Request) -> str | None:
    try:
        with socket.create_connection(("127.0.0.1", port), timeout=5.0) as connection:
            connection.sendall(
                json.dumps({"action": request.action, "details": request.details}).encode() + b"\n"
            )
            with connection.makefile("rb") as replies:
                return json.loads(replies.readline()).get("answer")
    except (OSError, ValueError) as error:
        raise RunStopped(
            f"The simulated bench does not answer on port {port} ({error}). Is it running?"
        ) from None
