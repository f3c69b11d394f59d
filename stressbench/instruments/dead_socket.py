"""Frees the LAN port of a Keithley whose last client vanished without closing its connection.

Such a port stays taken until the instrument's dead socket termination port is opened and closed. That ends
every LAN connection to the instrument, a live one too.
"""

import contextlib
import ipaddress
import re
import socket

import pyvisa
from pyvisa import rname

from stressbench.instruments.transport import Transport, TransportError

KEITHLEY_PORT = 5030
_OPEN_TIMEOUT_S = 1.0
# Behind any other port or device name may be a gateway, whose port 5030 is not the instrument's.
_OWN_LAN_PORT = re.compile(r"TCPIP\d*::[^,]+(::5025::SOCKET|(,1024)?::INST0::INSTR)")


def termination_address(resource: str, named: int | None, default: int | None) -> tuple[str, int] | None:
    """The resource's own host, with the port that the station `named` (0 for none) or else the model's."""
    parsed = rname.parse_resource_name(resource.upper())
    if not isinstance(parsed, rname.TCPIPSocket | rname.TCPIPInstr):
        return None
    port = default if named is None and _OWN_LAN_PORT.fullmatch(str(parsed).upper()) else named
    return (parsed.host_address.partition(",")[0].lower(), port) if port else None


def is_this_pc(host: str) -> bool:
    """On loopback the model's port would be some other program's."""
    with contextlib.suppress(OSError, ValueError):
        addresses = [ipaddress.ip_address(entry[4][0]) for entry in socket.getaddrinfo(host, None)]
        return any(address.is_loopback or address.is_unspecified for address in addresses)
    return False


def terminate_connections(manager: pyvisa.ResourceManager, host: str, port: int) -> bool:
    """Whether the port could be opened. This goes through VISA, so that a dry run reaches the twin."""
    try:
        Transport(manager, f"TCPIP::{host}::{port}::SOCKET", _OPEN_TIMEOUT_S).close()
    except TransportError:
        return False
    return True
