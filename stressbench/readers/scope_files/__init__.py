"""Files saved by oscilloscopes. The content decides how a file is read, not its name."""

from pathlib import Path

from stressbench.core.errors import InputError
from stressbench.core.files import decode, read_bytes
from stressbench.readers.scope_files import binary, isf, text
from stressbench.readers.scope_files.scope_file import ScopeFile

__all__ = ["ScopeFile", "read_scope_file"]

MAX_BYTES = 300_000_000


def read_scope_file(path: Path | str) -> ScopeFile:
    """Every channel and segment of a file."""
    path = Path(path)
    content = read_bytes(path, MAX_BYTES)
    if not content or content.isspace():
        raise InputError(f"{path} is empty. Save the capture again.")
    if isf.is_isf(content):
        return isf.read(content, str(path))
    if binary.is_binary(content):
        return binary.read(content, path)
    decoded, _ = decode(content, str(path))
    del content
    return text.read(decoded, str(path))
