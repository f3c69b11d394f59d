"""Telling the owner of a hold, a stop, a failed part and the end, through Apprise."""

import logging
import os
import threading
import time
from collections.abc import Callable
from typing import Any

from stressbench.core.stations import StationSource

NOTIFIED = {"hold", "stopped", "guardian", "failure", "unconfirmed", "finished", "prompt", "recovered"}
_FLUSH_S = 15.0


class Notifier:
    """Sends in the background: a slow or dead service never delays a run."""

    def __init__(self, source: StationSource, title: str, on_failure: Callable[[str], None]) -> None:
        self._title = title
        self._on_failure = on_failure
        self._services = _services(source) if source.station.notify else None
        self._threads: list[threading.Thread] = []

    def send(self, kind: str, message: str) -> None:
        if self._services is not None and kind in NOTIFIED:
            thread = threading.Thread(target=self._deliver, args=(kind, message), daemon=True)
            self._threads = [*(earlier for earlier in self._threads if earlier.is_alive()), thread]
            thread.start()

    def flush(self) -> None:
        deadline = time.monotonic() + _FLUSH_S
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _deliver(self, kind: str, message: str) -> None:
        assert self._services is not None
        if not self._services.notify(title=f"{self._title}: {kind}", body=message, body_format="text"):
            self._on_failure(f"The notice of '{kind}' could not be delivered.")


def _services(source: StationSource) -> Any:
    try:
        import apprise
    except ImportError:
        raise source.error("this needs Apprise. Install it: pip install apprise", "notify") from None
    logging.getLogger("apprise").propagate = False  # its messages quote the URLs
    services = apprise.Apprise()
    for index, entry in enumerate(source.station.notify):
        url = os.environ.get(entry[1:]) if entry.startswith("$") else entry
        if url is None:
            raise source.error(f"the environment variable {entry[1:]} is not set. Set it", "notify", index)
        if not services.add(url):
            raise source.error("Apprise does not know this URL. See its list of services", "notify", index)
    return services
