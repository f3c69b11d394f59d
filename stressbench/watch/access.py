"""Who may see the page: the Host header's check, and the token."""

import hmac
import ipaddress
import platform
import re
from dataclasses import dataclass, field

from stressbench.core.errors import InputError

_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d{1,5})?")
_TOKEN = re.compile(r"[A-Za-z0-9._~-]{1,200}")
_MIN_TOKEN_LENGTH = 12
_MAKE_TOKEN = 'python -c "import secrets; print(secrets.token_urlsafe())"'


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    """Names are not resolved, since a name's address can change after the check."""
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


@dataclass(frozen=True)
class Access:
    host: str  # what the server is bound to
    token: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not self.host.strip():
            raise InputError("--host is empty. Give an address, or leave it out for this PC alone.")
        if self.token is not None and not _TOKEN.fullmatch(self.token):
            raise InputError(
                f"A token is up to 200 letters, digits and . _ ~ -. Make one with: {_MAKE_TOKEN}"
            )
        if not is_loopback(self.host) and len(self.token or "") < _MIN_TOKEN_LENGTH:
            raise InputError(
                f"Other machines could reach {self.host}, so it needs a --token of at least "
                f"{_MIN_TOKEN_LENGTH} characters. Make one with: {_MAKE_TOKEN}"
            )

    def allows_host(self, header: str) -> bool:
        """Guard against DNS rebinding: another site's page has to send its own name as the Host."""
        match = _HOST_HEADER.fullmatch(header.lower())
        if not match:
            return False
        name = match[1] or match[2].removesuffix(".")
        if is_loopback(name) or is_loopback(self.host):
            return is_loopback(name)
        hostname = platform.node().lower()
        return _address(name) is not None or name in (self.host.lower(), hostname, f"{hostname}.local")

    def allows_token(self, offered: str | None) -> bool:
        if self.token is None:
            return True
        return hmac.compare_digest((offered or "").encode(errors="replace"), self.token.encode())

    def url(self, port: int) -> str:
        address = _address(self.host)
        if address and address.is_unspecified:
            name = platform.node()
        else:
            name = f"[{self.host}]" if ":" in self.host else self.host
        return f"http://{name}:{port}/" + (f"?token={self.token}" if self.token else "")
