"""`aftnet predict`."""

from pathlib import Path
from typing import Any

import click

from aftnet_bio import _choices
from aftnet_bio._cli import options
from aftnet_bio._cli.base import Command, say
from aftnet_bio._cli.options import OFFLINE, OVERWRITE, PATH, QUIET, choice, group, option
from aftnet_bio._wording import counted

# A name of its own, as SOURCE may hold an analysis under the usual one.
_KEY = "aftnet_predict_command"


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
        "Standardise genes as in training, within this cohort, or after quantile normalisation. "
        "Default: training, but cohort (with a warning) if the values are plainly on another scale.",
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
        "--max-missing",
        type=click.FloatRange(0, 1),
        default=0.2,
        metavar="X",
        help="Share of the model's weight that may be missing.",
    ),
    *(OFFLINE, OVERWRITE, QUIET),
)
def predict(
    model: Path,
    source: str,
    out: Path,
    scaling: str | None,
    like: str | None,
    cohort_column: str | None,
    max_missing: float,
    overwrite: bool,
    **reading: Any,
) -> None:
    """Score patients with a saved model.

    MODEL is a model.json, a panel.json, or the folder of a run. SOURCE needs no survival data.

    \b
    Example:
      aftnet predict results/model.json new_patients.tsv --out risks.tsv
    """
    from aftnet_bio import get, read_model, tl
    from aftnet_bio._report.folder.files import check_table_replaceable, replace_table
    from data_adapters import read

    check_table_replaceable(out, ("sample", "risk", "risk_group", "median_time"), overwrite=overwrite)
    content, adata = read_model(model), read(source, survival=False, **reading)
    tl.predict(
        adata, content, scaling=scaling, like=like, cohort_key=cohort_column, max_missing=max_missing, key_added=_KEY
    )
    table = get.predictions(adata, key=_KEY)
    replace_table(table, out)
    n_high = (table["risk_group"] == "high").sum()
    say(f"Wrote {out}: {counted(len(table), 'sample')}, {n_high:,} in the high-risk group.")
