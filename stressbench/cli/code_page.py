"""Output that is piped or redirected on Windows is in a code page, which may have no β and no minus sign."""

import codecs
import io
import sys
import unicodedata

_ASCII_SPELLINGS = {
    "−": "-",
    "–": "-",
    "—": "-",
    "×": "x",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "→": "->",
    "∝": "~",
    "∞": "infinity",
    "Ω": "ohm",
    "µ": "u",
    "Å": "angstrom",
    "°": "deg",
    "²": "^2",
}


def transliterate_output() -> None:
    codecs.register_error("spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell-out")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    """A character with no ASCII spelling is escaped, so that two lots' names can still be told apart."""
    if character in _ASCII_SPELLINGS:
        return _ASCII_SPELLINGS[character]
    if (name := unicodedata.name(character, "")).startswith("GREEK SMALL LETTER "):
        return name.split()[3].lower()
    return unicodedata.normalize("NFKC", character).encode("ascii", "backslashreplace").decode()
