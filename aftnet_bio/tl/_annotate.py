"""`tl.annotate`."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from anndata import AnnData

from aftnet_bio._results import slots
from aftnet_bio._wording import Notice
from data_adapters._shared.files import sha256


def annotate(
    adata: AnnData,
    *,
    command: str | None = None,
    files: Sequence[str | os.PathLike[str]] = (),
    warnings: Sequence[str] = (),
    key: str = slots.KEY,
    copy: bool = False,
) -> AnnData | None:
    """Add to the report what the steps cannot know: how the analysis was started, and from which other files.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    command
        The command or the script that ran the analysis.
    files
        Files or folders to list with their checksums, such as your network. The cohorts' own are already listed.
    warnings
        Sentences to add to the report's warnings.
    key
        The `key_added` of `tl.fit`.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. Adds to `uns[key]["provenance"]` and `uns[key]["warnings"]`.

    Examples
    --------
    >>> adata = aft.example()
    >>> aft.tl.annotate(adata, command="python analysis.py", warnings=["Treatment was not recorded."])
    """
    target = slots.working_copy(adata, copy)
    stored = slots.evaluation(target, key)
    provenance = stored["provenance"].copy()
    if command is not None:
        provenance["command"] = command
    if files:
        paths = [Path(file).expanduser() for file in files]
        rows = [(path.name, _checksum(path)) for path in paths]
        provenance["inputs"] = pd.DataFrame(rows, columns=["file", "sha256"], dtype=object)
    added = [each if isinstance(each, Notice) else Notice("user", each) for each in warnings]
    slots.store(target, key, "annotate", provenance=provenance, warnings=[*stored.get("warnings", ()), *added])
    return target if copy else None


def _checksum(path: Path) -> str:
    """SHA-256 of a file, or of the checksums of a folder's files in the order of their paths."""
    if path.is_dir():
        parts = (sha256(file) for file in sorted(path.rglob("*")) if file.is_file())
        return hashlib.sha256("".join(parts).encode()).hexdigest()
    return sha256(path)
