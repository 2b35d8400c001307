"""What every client returns."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Fetched:
    """A cohort in the cache.

    Attributes
    ----------
    source
        The expression file, or the folder or archive that holds it.
    clinical
        The clinical table, where the portal has a separate one.
    notes
        Sentences on where the data came from.
    """

    source: Path
    clinical: Path | None = None
    notes: list[str] = field(default_factory=list)
