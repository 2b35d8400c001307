"""What the readers, the cache and the writers of results all need of a file."""

import hashlib
import os
from pathlib import Path


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def flush(path: Path) -> None:
    """Put a file's content on the disk, before a rename makes it visible."""
    # Only Windows needs write access for this, which a write-protected result does not give.
    with path.open("rb+" if os.name == "nt" else "rb") as stream:
        os.fsync(stream.fileno())
