"""What SCPI supplies share: modes that are read, and changed only if they are wrong."""

import re

from stressbench.core.errors import InstrumentError
from stressbench.instruments.base import Scpi
from stressbench.instruments.replies import garbled
from stressbench.instruments.supply.role import Supply

OFF = ("0", "OFF", "NONE")  # NONE also means that the channel lacks the function


class ScpiSupply(Supply, Scpi):
    def _require(self, mode: str, query: str, accepted: tuple[str, ...], command: str) -> None:
        """Send `command` unless the reply to `query` begins with one of `accepted`, and record the change.

        Args:
            mode: The state that is wanted, in words, such as "tracking off".
        """
        if self._reads(query, accepted) or self._reads(query, accepted):  # a reply may be corrupt
            return
        self.command(command)
        if not self._reads(query, accepted):
            raise InstrumentError(f"{self.label} does not take {command!r}. Set {mode} at its panel.")
        self.rig.on_event("instrument", f"{self.label} was set otherwise, and now has {mode}.")

    def _reads(self, query: str, accepted: tuple[str, ...]) -> bool:
        return self.link.query(query, _word).startswith(accepted)

    @property
    def _model(self) -> str:
        return self.identity.model.upper() if self.identity else ""

    @property
    def _senses_remotely(self) -> bool:
        return self.binding.sense == "remote"

    def _refuse_remote_sense(self) -> None:
        if self._senses_remotely:
            raise InstrumentError(f"{self.label} has no remote sense. Remove `sense` from the station.")


def _word(reply: str) -> str:
    if not re.fullmatch(r'"?\+?[A-Za-z0-9][A-Za-z0-9, ]*"?', reply):
        raise garbled(reply)
    return reply.strip('"+').upper()
