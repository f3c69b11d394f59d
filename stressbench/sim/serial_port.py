"""A pseudo-terminal that stands for an instrument's serial cable. Windows has none."""

import os
import select
import sys
from contextlib import suppress

from stressbench.core.errors import InputError


class SerialPort:
    """Clients open `path`, at any baud rate, and may come and go."""

    path: str
    _near: int
    _far: int

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise InputError("Windows has no pseudo-terminals. Leave out --serial, to serve on sockets.")
        else:
            import tty

            try:
                # The far end stays open here too, or the near one would fail between two clients.
                self._near, self._far = os.openpty()
            except OSError as error:
                message = f"No pseudo-terminal can be made ({error.strerror}). Leave out --serial."
                raise InputError(message) from None
            tty.setraw(self._far)
            os.set_blocking(self._near, False)
            self.path = os.ttyname(self._far)

    def receive(self, patience: float) -> bytes:
        with suppress(BlockingIOError):
            if select.select([self._near], [], [], patience)[0]:
                return os.read(self._near, 65536)
        return b""

    def send(self, data: bytes, patience: float) -> None:
        """What nobody reads is lost, as it is on a cable."""
        while data and select.select([], [self._near], [], patience)[1]:
            with suppress(BlockingIOError):
                data = data[os.write(self._near, data) :]

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)
