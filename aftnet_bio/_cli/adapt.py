"""`aftnet adapt`."""

from pathlib import Path
from typing import Any

import click

from aftnet_bio._cli import options
from aftnet_bio._cli.base import Command, say
from aftnet_bio._cli.options import OFFLINE, OVERWRITE, PATH, QUIET, SEED, CommaList, group, option
from aftnet_bio._cli.predict import MAX_MISSING
from data_adapters import InputError


@click.command(cls=Command)
@click.argument("model", type=PATH)
@click.argument("source")
@options.input_options
@group(
    "The assay",
    option(
        "--reference-genes",
        type=CommaList(click.STRING),
        default=(),
        metavar="A,B",
        help="Housekeeping genes, whose mean is subtracted from each sample's log values or cycles.",
    ),
    option("--ct", is_flag=True, help="The values are qPCR cycles (Ct or ΔCt), so more means less expression."),
    option("--name", metavar="TEXT", help="What to call the lab or its assay. Default: the name of SOURCE."),
)
@group(
    "Options",
    option("--out", type=PATH, required=True, metavar="FILE.json", help="The adapted model file to write."),
    option("--no-outcomes", is_flag=True, help="Keep the model's baseline survival, even if SOURCE has outcomes."),
    option(
        "--like",
        metavar="COHORT",
        help="For a model of several cohorts: the one whose genes and baseline apply. Default: all genes, and the "
        "baseline of the cohort with most events.",
    ),
    *(MAX_MISSING, SEED, OFFLINE, OVERWRITE, QUIET),
)
def adapt(model: Path, source: str, out: Path, no_outcomes: bool, overwrite: bool, **given: Any) -> None:
    """Adapt a saved model to your own assay.

    MODEL is a model.json, a panel.json, or the folder of a run. SOURCE holds about 20 or more reference samples:
    consecutive patients like the training cohort's. It needs no survival data, but with it the baseline survival is
    updated too. `aftnet predict` then scores your patients one at a time.

    \b
    Example:
      aftnet adapt results/panel.json reference_samples.tsv --out our_panel.json
    """
    from aftnet_bio import read_model, tl
    from aftnet_bio._report.adaptation import describe_adaptation, is_adapted_model, write_adapted
    from aftnet_bio._report.folder.files import check_replaceable
    from aftnet_bio.datasets._reference_samples import read_reference_samples

    check_replaceable(out, suffixes=(".json",), overwrite=overwrite, is_ours=is_adapted_model)
    settings = options.take(given, ("reference_genes", "ct", "name", "like", "max_missing", "seed"))
    if settings["ct"] and given["scale"] not in (None, "log"):
        raise InputError("Cycles are already logarithms. Leave out --scale when you give --ct.")
    content, reading = read_model(model), given | {"scale": "log" if settings["ct"] else given["scale"]}
    adata, has_outcomes = read_reference_samples(
        source, reading, wants_outcomes=not no_outcomes, has_covariates=content["covariates"]
    )
    adapted = write_adapted(tl.adapt(adata, content, outcomes=has_outcomes, **settings), out)
    say(f"{describe_adaptation(adapted)}\n\nWrote {out}. Give it to `aftnet predict` in place of {model.name}.")
