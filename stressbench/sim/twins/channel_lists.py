"""SCPI's channel lists, such as `(@101:104,201)`."""

import re
from functools import lru_cache

from stressbench.sim.twins.errors import Refusal

_LIST = re.compile(r"\(\s*@([\d\s:,]*)\)", re.ASCII)
_ITEM = re.compile(r"\s*(\d{1,6})\s*(?::\s*(\d{1,6})\s*)?")


@lru_cache(maxsize=256)
def channel_list(text: str, fitted: frozenset[int] | range) -> tuple[int, ...]:
    """A range passes over the numbers between its ends that are not `fitted`."""
    if not (match := _LIST.fullmatch(text)):
        raise Refusal(-104)
    channels: list[int] = []
    for item in match[1].split(",") if match[1].strip() else ():
        if not (ends := _ITEM.fullmatch(item)):
            raise Refusal(-102)
        first, last = int(ends[1]), int(ends[2] or ends[1])
        if first not in fitted or last not in fitted:
            raise Refusal(-222)
        channels += [number for number in range(min(first, last), max(first, last) + 1) if number in fitted]
    return tuple(channels)
