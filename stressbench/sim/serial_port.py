"""A pseudo-terminal that stands for an instrument's serial cable. Windows has none."""

import os
import select
import sys
from contextlib import suppress

from stressbench.core.errors import InputError


class SerialPort:
    """Clients open `path`, at any baud rate, and may come and go."""

    path: str
    _master: int
    _slave: int

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise InputError("Windows has no pseudo-terminals. Leave out --serial, to serve on sockets.")
        else:
            import tty

            try:
                # The slave end stays open here too, or the master would fail between two clients.
                self._master, self._slave = os.openpty()
            except OSError as error:
                message = f"No pseudo-terminal can be made ({error.strerror}). Leave out --serial."
                raise InputError(message) from None
            tty.setraw(self._slave)
            os.set_blocking(self._master, False)
            self.path = os.ttyname(self._slave)

    def receive(self, timeout_s: float) -> bytes:
        with suppress(BlockingIOError):
            if select.select([self._master], [], [], timeout_s)[0]:
                return os.read(self._master, 65536)
        return b""

    def send(self, data: bytes, timeout_s: float) -> None:
        """What nobody reads is lost, as it is on a cable."""
        while data and select.select([], [self._master], [], timeout_s)[1]:
            with suppress(BlockingIOError):
                data = data[os.write(self._master, data) :]

    def close(self) -> None:
        os.close(self._master)
        os.close(self._slave)
