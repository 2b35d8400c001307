"""What every client returns."""

from dataclasses import dataclass, field
from pathlib import Path

from data_adapters._errors import DownloadError


@dataclass(frozen=True)
class Fetched:
    """A cohort in the cache.

    Attributes
    ----------
    source
        The expression file, or the folder or archive that holds it.
    clinical
        The clinical table, where the portal has a separate one.
    notes, warnings
        Sentences on where the data came from, and on what is missing from it.
    batches
        Where the portal splits the cohort by sequencer: the matrix of each, `source` first.
    clinical_failure
        Why there is no clinical table. It is an error only if survival is needed and the user brings none.
    """

    source: Path
    clinical: Path | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    batches: dict[str, Path] = field(default_factory=dict)
    clinical_failure: DownloadError | None = field(default=None, compare=False)
