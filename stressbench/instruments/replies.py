"""Strict readers of replies. What is not exactly the expected answer is never turned into a value."""

import re

from stressbench.instruments.link import BadReply

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_SENTINEL = 9.9e37  # and above: overflow, infinity or not-a-number


def garbled(reply: str) -> BadReply:
    return BadReply(f"the reply {reply[:80]!r} makes no sense")


def fields(reply: str, count: int, separators: str = ",;\t") -> list[str]:
    parts = [part.strip() for part in re.split(f"[{separators}]", reply)]
    if len(parts) != count:
        raise garbled(reply)
    return parts


def number(reply: str) -> float:
    """A reply that is one decimal number. Raises BadReply for any other."""
    if not _NUMBER.fullmatch(reply.strip()):
        raise garbled(reply)
    return float(reply)


def whole_number(reply: str) -> int:
    if not re.fullmatch(r"\+?[0-9]{1,9}", reply.strip()):
        raise garbled(reply)
    return int(reply)


def numbers(reply: str, count: int) -> list[float]:
    """A reply of `count` numbers, between commas, semicolons or tabs. Raises BadReply for any other."""
    parts = fields(reply, count)
    if not all(map(_NUMBER.fullmatch, parts)):
        raise garbled(reply)
    return list(map(float, parts))


def boolean(reply: str) -> bool:
    """A reply of 1 or 0, ON or OFF, TRUE or FALSE, YES or NO. Raises BadReply for any other."""
    word = reply.strip().upper()
    if word in ("ON", "TRUE", "YES", "OFF", "FALSE", "NO"):
        return word in ("ON", "TRUE", "YES")
    if number(reply) not in (0, 1):
        raise garbled(reply)
    return number(reply) == 1


def choice(reply: str, *words: str) -> str:
    """Which of `words` the reply is, or is the long form of. Raises BadReply if none."""
    typed = reply.strip().strip('"').upper()
    for word in words:
        if typed.startswith(word) and typed.isalpha():
            return word
    raise garbled(reply)


def unless_sentinel(value: float) -> float | None:
    return value if abs(value) < _SENTINEL else None
