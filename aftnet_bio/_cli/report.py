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

    if out is not None:
        write_results(read_results(run, key=key, check=False), out, key=key, overwrite=overwrite)
    elif run.is_dir():
        _rebuild_in_place(run, key)
    else:
        read_results(run, key=key)  # a fault in the file is the first thing to mend
        raise InputError("A report from a single file needs a folder to go to. Give it with --out DIR.")
    say(f"Report: {(out or run) / 'report.html'}")


def _rebuild_in_place(run: Path, key: str) -> None:
    from aftnet_bio import read_results
    from aftnet_bio._model.json_format import from_json, to_json
    from aftnet_bio._report.folder.contents import INCOMPLETE, presentation_files, write_presentation
    from aftnet_bio._report.folder.staging import read_manifest, run_folder
    from aftnet_bio._results.slots import stored_model
    from data_adapters._shared.text import read_text

    # Read only once the folder is claimed, which first undoes a swap that was cut short.
    with run_folder(run, overwrite=True) as folder:
        adata, model = read_results(run, key=key), run / "model.json"
        # Not `read_model`, which refuses the empty model of a run that found nothing.
        if model.is_file() and to_json(from_json(read_text(model), str(model))) != to_json(stored_model(adata, key)):
            raise InputError(
                f"{model} is not the model that cohort.h5ad holds under {key!r}, so the report would contradict the "
                "files beside it. Write a whole new folder with --out DIR."
            )
        replaced = presentation_files(run)
        folder.check_free(replaced)
        write_presentation(adata, folder.staging, key)
        folder.publish(keep=read_manifest(run).keys() - {*replaced, INCOMPLETE})
