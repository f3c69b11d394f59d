"""The commands and replies on the wire, as DEBUG records of the logger `stressbench.wire`."""

import logging
import re

from stressbench.core.clock import Clock

_LOGGER = logging.getLogger("stressbench.wire")
_MAX_TEXT_BYTES = 500
_MAX_HEX_BYTES = 32
_TEXT = re.compile(rb"[ -~\t\xa0-\xff]*[\r\n]*")


class WireLog:
    """Each record has `role`, and `utc` by the run's clock, which in a dry run is virtual."""

    def __init__(self, clock: Clock) -> None:
        self.roles: list[str] = []  # all that share the link
        self._clock = clock

    def transfer(self, direction: str, content: bytes) -> None:
        """`direction` is ">" for what was sent and "<" for what was received."""
        if _LOGGER.isEnabledFor(logging.DEBUG):
            self.note(f"{direction} {show_bytes(content)}")

    def note(self, text: str) -> None:
        role = "+".join(self.roles)
        _LOGGER.debug("%s %s", role, text, extra={"role": role, "utc": self._clock.utc()})


def show_bytes(content: bytes) -> str:
    """One line with no control characters: text as text, a short frame in hex, and a block by its size."""
    if not _TEXT.fullmatch(content):
        is_short = len(content) <= _MAX_HEX_BYTES
        return f"[{content.hex(' ')}]" if is_short else f"[{len(content):,} bytes of binary data]"
    text = content[:_MAX_TEXT_BYTES].rstrip(b"\r\n").decode("ascii", "backslashreplace")
    return text if len(content) <= _MAX_TEXT_BYTES else f"{text}... [{len(content):,} bytes]"
