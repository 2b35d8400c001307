"""`aftnet report`."""

from pathlib import Path

import click

from aftnet_bio._cli.base import Command, say
from aftnet_bio._cli.options import OVERWRITE, PATH, QUIET, group, option
from data_adapters import InputError


@click.command(cls=Command)
@click.argument("run", type=PATH)
@group(
    "Options",
    option("--out", type=PATH, metavar="DIR", help="Write all results to this folder, instead of updating RUN."),
    option("--key", default="aftnet", metavar="NAME", help="The key_added of tl.fit, for results from a notebook."),
    *(OVERWRITE, QUIET),
)
def report(run: Path, out: Path | None, key: str, overwrite: bool) -> None:
    """Rebuild the report and figures from stored results.

    RUN is the folder of a run, or an .h5ad with results.

    \b
    Example:
      aftnet report results
    """
    from aftnet_bio import read_results, write_results
    from aftnet_bio._report.folder.rebuild import rebuild_in_place

    if out is not None:
        write_results(read_results(run, key=key, check=False), out, key=key, overwrite=overwrite)
    elif run.is_dir():
        rebuild_in_place(run, key)
    else:
        read_results(run, key=key)  # a fault in the file is the first thing to mend
        raise InputError("A report from a single file needs a folder to go to. Give it with --out DIR.")
    say(f"Report: {(out or run) / 'report.html'}")
