"""STDF V4 files, written byte by byte from the record layouts."""

import struct


def record(kind, sub, layout="", *values, tail=b"", order="<"):
    body = struct.pack(order + layout, *values) + tail
    return struct.pack(f"{order}HBB", len(body), kind, sub) + body


def text(*texts):
    return b"".join(bytes([len(one)]) + one.encode() for one in texts)


def start(lot="L1", minutes=65535, order="<"):
    far = record(0, 10, "BB", 2 if order == "<" else 1, 4, order=order)
    return far + record(
        1, 10, "IIB3sHc", 0, 0, 1, b"P  ", minutes, b" ", tail=text(lot, "KX", "n", "t", "job"), order=order
    )


def pir(site=1, order="<"):
    return record(5, 10, "BB", 1, site, order=order)


def ptr(value, name="fmax", unit="Hz", number=100, site=1, flags=0, order="<"):
    """With no `name`, the short record that follows a test's first."""
    limits = struct.pack(f"{order}Bbbbff", 0xCE, -6, 0, 0, 0, 0)
    tail = text(name, "") + limits + text(unit) if name else b""
    return record(15, 10, "IBBBBf", number, 1, site, flags, 0, value, tail=tail, order=order)


def prr(name, hard_bin=1, flags=None, site=1, order="<"):
    flags = (0 if hard_bin == 1 else 8) if flags is None else flags
    fields = (1, site, flags, 1, hard_bin, hard_bin, -32768, -32768, 10)
    return record(5, 20, "BBBHHHhhI", *fields, tail=text(name), order=order)


def end(order="<"):
    return record(1, 20, "I", 0, order=order)


def part(name, hertz=430e6, hard_bin=1, flags=None, order="<"):
    failed = 0x80 if hertz < 400e6 else 0
    return pir(order=order) + ptr(hertz, flags=failed, order=order) + prr(name, hard_bin, flags, order=order)


def lot(*parts, name="L1", minutes=65535, order="<"):
    return start(name, minutes, order) + b"".join(parts) + end(order)
