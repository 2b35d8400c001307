"""`aftnet predict`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from aftnet_bio import _choices
from aftnet_bio._cli import options
from aftnet_bio._cli.base import Command, say
from aftnet_bio._cli.beside import are_small_files, has_second_core
from aftnet_bio._cli.cohorts import read_parts, reading_beside
from aftnet_bio._cli.options import OFFLINE, OVERWRITE, PATH, QUIET, choice, group, option
from aftnet_bio._wording import counted
from data_adapters._shared.options import DAYS_PER, SCALES

if TYPE_CHECKING:
    import pandas as pd

# A name of its own, as SOURCE may hold an analysis under the usual one.
_KEY = "aftnet_predict_command"
_FIRST_COLUMNS = ("sample", "risk", "risk_group", "median_time")
MAX_MISSING = option(
    "--max-missing",
    type=click.FloatRange(0, 1),
    default=0.2,
    metavar="X",
    help="Share of the model's weight that may be missing.",
)


@click.command(cls=Command)
@click.argument("model", type=PATH)
@click.argument("source")
@options.input_options
@group(
    "Options",
    option("--out", type=PATH, required=True, metavar="FILE", help="The table to write."),
    choice(
        "--scaling",
        _choices.SCALINGS,
        "Standardise genes on the model's own scale, within this cohort, or after quantile normalisation. Default: "
        "the model's scale. Samples that are not on it are refused, but 10 or more get cohort, with a warning.",
    ),
    option(
        "--like",
        metavar="COHORT",
        help="For a model of several cohorts: the one whose platform and baseline apply. Default: detected.",
    ),
    option(
        "--cohort-column",
        metavar="COLUMN",
        help="The clinical column that names cohorts or batches, each scored by itself. Default: the model's.",
    ),
    option(
        "--horizons",
        type=options.TIMES,
        default=(),
        metavar="T,U",
        help="Times at which to give survival, in the model's unit or with one. Default: 1y,3y,5y.",
    ),
    *(MAX_MISSING, OFFLINE, OVERWRITE, QUIET),
)
def predict(
    model: Path,
    source: str,
    out: Path,
    scaling: str | None,
    like: str | None,
    cohort_column: str | None,
    horizons: tuple[float | str, ...],
    max_missing: float,
    overwrite: bool,
    **reading: Any,
) -> None:
    """Score patients with a saved model.

    MODEL is a model.json, a panel.json, the folder of a run, or a file from `aftnet adapt`, which patients from another
    platform need. SOURCE needs no survival data.

    \b
    Example:
      aftnet predict results/model.json new_patients.tsv --out risks.tsv
    """
    read = partial(read_parts, source, survival=False, **reading)
    files = filter(None, (source, reading["clinical"], reading["platform"]))
    with reading_beside(read, apart=has_second_core() and are_small_files(map(str, files))) as as_asked:
        from anndata import AnnData

        from aftnet_bio import read_model
        from aftnet_bio._question.follow_up import horizons_in
        from aftnet_bio._report.folder.files import check_replaceable, replace_table
        from aftnet_bio.get import predictions
        from aftnet_bio.tl import predict as score

        check_replaceable(out, suffixes=(".tsv", ".txt"), overwrite=overwrite, is_ours=_holds_predictions)
        content = read_model(model)
        times = horizons_in(content["training"]["time_unit"], horizons, "the model")
        scale = None if reading["scale"] else scale_of_assay(content, source)
        adata = AnnData(**(read(scale=scale) if scale else as_asked()))
    given = model if model.is_file() else content  # a file's text is not checked a second time
    score(adata, given, scaling=scaling, like=like, cohort_key=cohort_column, max_missing=max_missing, key_added=_KEY)
    table = predictions(adata, horizons=times, key=_KEY)
    replace_table(table, out)
    say(f"Wrote {out}: {_groups(table)}. {_time_unit(content['training']['time_unit'])}")
    if "baseline" not in content.get("adaptation", {}).get("updated", ()) and (table["scaling"] != "training").any():
        say(
            "The survival times and probabilities are those of the training cohort, and often do not carry over. "
            "`aftnet adapt` updates them with your patients' outcomes."
        )


def _groups(table: "pd.DataFrame") -> str:
    n_high = (table["risk_group"] == "high").sum()
    group = f"in the {table['risk_group'].iloc[0]}" if len(table) == 1 else f"{n_high:,} in the high"
    counts = {"too close to the cut-off to call": table["borderline"].sum(), "flagged": table["flag"].ne("").sum()}
    doubts = "".join(f"; {count:,} {what}" for what, count in counts.items() if count)
    return f"{counted(len(table), 'sample')}, {group}-risk group{doubts}"


def _time_unit(unit: str) -> str:
    named = unit if unit in DAYS_PER else "the training data's unit"
    return f"median_time is in {named}, and is extrapolated where it exceeds the training patients' follow-up."


def scale_of_assay(content: dict[str, Any], source: str) -> str | None:
    """How an adapted model's reference samples were read. One patient's few values cannot show their scale."""
    assay = content.get("adaptation", {}).get("assay", {})
    if assay.get("ct"):
        return "log"
    # An .h5ad may be normalised already.
    return assay["scale"] if assay.get("scale") in SCALES and not source.lower().endswith(".h5ad") else None


def _holds_predictions(path: Path) -> bool:
    """This release's table or an earlier one's, with no column that the user added."""
    with path.open("rb") as stream:
        names = stream.readline(4096).decode(errors="replace").removesuffix("\n").split("\t")
    added = [name for name in names[4:] if not name.startswith(("survival_", "incidence_"))]
    return tuple(names[:4]) == _FIRST_COLUMNS and added in ([], ["percentile", "borderline", "scaling", "flag"])
