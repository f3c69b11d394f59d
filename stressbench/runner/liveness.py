"""Whether a runner is alive, without communicating with it."""

import platform
from collections.abc import Mapping
from typing import Any, Literal

import psutil

SILENT_AFTER_S = 90.0  # a live runner commits at least every 30 s
_SAME_START_S = 2.0

Process = Literal["alive", "gone", "replaced", "unknown"]


def find_process(session: Mapping[str, Any]) -> Process:
    """What has become of the process that recorded this `started` or `resumed` event."""
    if session.get("host") != platform.node():
        return "unknown"
    try:
        process = psutil.Process(session["pid"])
        if process.status() == psutil.STATUS_ZOMBIE:
            return "gone"
        same = abs(process.create_time() - session["process_started"]) < _SAME_START_S
    except psutil.NoSuchProcess:
        return "gone"
    except psutil.AccessDenied:
        return "unknown"
    return "alive" if same else "replaced"
