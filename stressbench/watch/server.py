"""`watch`: serving the live page."""

import logging
import math
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from waitress import wasyncore
from waitress.server import create_server

from stressbench.core.errors import InputError
from stressbench.report.page import Page, Text
from stressbench.report.result import Result
from stressbench.watch.access import Access, is_loopback
from stressbench.watch.app import create_app
from stressbench.watch.folder import Folder

_DEFAULT_PORT = 8765


@dataclass(frozen=True)
class LivePage(Result):
    url: str  # with the token, if there is one
    folder: Path
    host: str
    port: int

    def to_dict(self) -> dict[str, Any]:
        return {"url": self.url, "folder": str(self.folder), "host": self.host, "port": self.port}

    def _page(self) -> Page:
        blocks = [Text(self.url)]
        if not is_loopback(self.host):
            blocks.append(Text("Anyone with this address can see the runs. The connection is not encrypted."))
        return Page(f"Watching {self.folder}", blocks)


@contextmanager
def watch_folder(
    folder: Path | str, *, host: str = "127.0.0.1", port: int | None = None, token: str | None = None
) -> Iterator[LivePage]:
    """Serve a live page of the runs in a folder, until the `with` block ends.

    Args:
        folder: The folder with the run files. Subfolders are not searched.
        host: The address to listen on. Any but loopback needs a `token`.
        port: By default 8765, or a free port if that is taken. 0 is always a free port.
        token: The access token. It needs at least 12 characters unless `host` is loopback.

    Yields:
        The page's `url`, `host` and `port`.

    Raises:
        InputError: The folder can't be read, the token is missing or invalid, or the port can't be used.
    """
    access, runs = Access(host, token), Folder(Path(folder).absolute())
    runs.entries()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # queued requests are normal here
    channels: dict[int, Any] = {}
    with _listen(host, port) as listener:
        server: Any = create_server(
            create_app(runs, access),
            channels,
            sockets=[listener],
            ident="stressbench",
            max_request_body_size=1024,
        )
        closing = threading.Event()
        thread = threading.Thread(
            target=_serve, args=(channels, closing), name="stressbench watch", daemon=True
        )
        thread.start()
        try:
            bound = listener.getsockname()[1]
            yield LivePage(access.url(bound), runs.path, host, bound)
        finally:
            server.task_dispatcher.shutdown(timeout=math.inf)  # a worker pulls the trigger as it ends
            closing.set()
            server.pull_trigger()
            thread.join()
            wasyncore.close_all(channels)  # last, when no thread can still write to the trigger's pipe


def _serve(channels: dict[int, Any], closing: threading.Event) -> None:
    while not closing.is_set():
        wasyncore.loop(timeout=1, map=channels, count=1)


def _listen(host: str, port: int | None) -> socket.socket:
    if port is None:
        try:
            return _listen(host, _DEFAULT_PORT)
        except InputError:
            return _listen(host, 0)
    if not 0 <= port <= 65535:
        raise InputError(f"There is no port {port}. Give --port from 1 to 65535, or 0 for any that is free.")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:  # the latter for a name that can't be encoded
        number = getattr(error, "errno", None) or 0
        raise InputError(
            f"{host}, port {port}, can't be listened on: {os.strerror(number) if number > 0 else error}. "
            "Choose another --port, or a --host that is an address of this PC."
        ) from None
