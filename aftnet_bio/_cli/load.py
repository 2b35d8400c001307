"""`aftnet load`."""

from pathlib import Path
from typing import Any

import click

from aftnet_bio._cli import options
from aftnet_bio._cli.base import Command, say
from aftnet_bio._cli.options import OFFLINE, OVERWRITE, PATH, QUIET, group, option


@click.command(cls=Command)
@click.argument("source")
@options.input_options
@group(
    "Options",
    option("--out", type=PATH, metavar="FILE", help="The .h5ad to write. Without it, only describe the cohort."),
    option("--no-survival", is_flag=True, help="Read expression alone, as for patients who are only to be scored."),
    *(OFFLINE, OVERWRITE, QUIET),
)
def load(source: str, out: Path | None, no_survival: bool, overwrite: bool, **reading: Any) -> None:
    """Read a cohort, and say what was understood.

    SOURCE is a file, a folder, an archive, or an accession such as GSE2034 or TCGA-KIRC.

    \b
    Example:
      aftnet load GSE2034 --clinical outcomes.tsv --out cohort.h5ad
    """
    from aftnet_bio._report.folder.files import check_replaceable
    from aftnet_bio._report.folder.h5ad import write_h5ad
    from data_adapters import describe, read

    if out:
        check_replaceable(out, suffixes=(".h5ad",), overwrite=overwrite, is_ours=_is_only_loaded)
    adata = read(source, survival=not no_survival, **reading)
    if out:
        write_h5ad(adata, out)
    say(describe(adata))
    if out:
        say(f"Wrote {out}")


def _is_only_loaded(path: Path) -> bool:
    """Whether a file is a cohort as `load` writes it, with no results added."""
    import h5py

    from data_adapters._shared.cohort import has_record, is_h5ad

    if not (is_h5ad(path) and has_record(path)):
        return False
    with h5py.File(path) as file:
        return list(file["uns"]) == ["cohort"] and not any(
            len(file.get(slot, ())) for slot in ("layers", "obsm", "varm")
        )
