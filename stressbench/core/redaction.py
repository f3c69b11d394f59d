"""Keeping passwords and tokens out of what is stored or shown. They reach us only inside URLs."""

import re
from typing import Any

NOT_STORED = "NOT-STORED"

_URL = re.compile(r"""\b[a-z][a-z0-9+]{1,20}://[^\s"']*[^\s"',\]})]""", re.IGNORECASE)
_PASSWORD = re.compile(r"""(?<=://)([^\s"'/:@]*):[^\s"'/]+(?=@)""")
# A notification service's token can be in any part of its URL. Only these have a plain host, and no token.
_HOST_ONLY = re.compile(r"(json|xml|form)s?://[\w.-]+(:\d+)?/?", re.IGNORECASE)
_LINK = re.compile(r"(https?|s?ftp|file|smb)://", re.IGNORECASE)
_SECRET_IN_LINK = re.compile(r"@|hook|[?&][^=&]*(key|token|pass|secret|sig|auth)", re.IGNORECASE)


def may_hold_secret(notify_entry: str) -> bool:
    is_variable = re.fullmatch(r"\$[^\s:/]+", notify_entry)
    return not (is_variable or notify_entry == NOT_STORED or _HOST_ONLY.fullmatch(notify_entry))


def hide_urls(text: str) -> str:
    """Replace every URL that may hold a secret. An ordinary link, as to a data sheet, stays."""

    def hide(url: re.Match[str]) -> str:
        is_secret = _SECRET_IN_LINK.search(url[0]) if _LINK.match(url[0]) else may_hold_secret(url[0])
        return NOT_STORED if is_secret else url[0]

    return _URL.sub(hide, text)


def hide_passwords(text: str) -> str:
    """For text whose URLs belong in the record: only the password of `user:password@host` goes."""
    return _PASSWORD.sub(rf"\1:{NOT_STORED}", text)


def secret_entries(data: Any) -> list[str]:
    """The entries that may hold a secret, of every `notify` key in a stations file's unvalidated data."""
    if not isinstance(data, dict):
        return []
    notify = data.get("notify")
    entries = notify if isinstance(notify, list) else [notify]
    secrets = [entry for entry in entries if isinstance(entry, str) and entry and may_hold_secret(entry)]
    return secrets + [entry for value in data.values() for entry in secret_entries(value)]
