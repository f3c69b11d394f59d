"""Entries of an instrument's error queue."""

_STANDARD = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -141: "Invalid character data",
    -151: "Invalid string data",
    -211: "Trigger ignored",
    -213: "Init ignored",
    -214: "Trigger deadlock",
    -221: "Settings conflict",
    -222: "Parameter data out of range",
    -223: "Too much data",
    -224: "Illegal parameter value",
    -225: "Out of memory",
    -230: "Data corrupt or stale",
    -350: "Queue overflow",
    -363: "Input buffer overrun",
    -410: "Query INTERRUPTED",
}


class Refusal(Exception):
    """The instrument does not carry out a command.

    Args:
        code: The number that goes into its error queue.
        text: The message. SCPI's standard codes need none.
    """

    def __init__(self, code: int, text: str = "") -> None:
        self.code = code
        self.text = text or _STANDARD[code]
        super().__init__(code, self.text)

    @property
    def event_bit(self) -> int:
        """In the standard event register: command, execution, device or query error."""
        return {1: 32, 2: 16, 3: 8, 4: 4}.get(-self.code // 100, 16)
