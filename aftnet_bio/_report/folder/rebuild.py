"""Writing a run's report again from its stored results."""

from pathlib import Path

from aftnet_bio._model.json_format import from_json, to_json
from aftnet_bio._report.folder.contents import INCOMPLETE, presentation_files, write_presentation
from aftnet_bio._report.folder.reading import read_results
from aftnet_bio._report.folder.staging import read_manifest, run_folder
from aftnet_bio._results.slots import stored_model
from data_adapters import InputError
from data_adapters._shared.text import read_text


def rebuild_in_place(run: Path, key: str) -> None:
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
