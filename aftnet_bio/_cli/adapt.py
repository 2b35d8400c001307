"""`aftnet adapt`."""

import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from aftnet_bio._cli import options
from aftnet_bio._cli.base import Command, say
from aftnet_bio._cli.options import OFFLINE, OVERWRITE, PATH, QUIET, SEED, CommaList, group, option
from aftnet_bio._cli.predict import MAX_MISSING
from data_adapters import InputError

if TYPE_CHECKING:
    from anndata import AnnData

_log = logging.getLogger(__name__)
_ASK_FOR_OUTCOMES = ("endpoint", "time", "event", "event_value", "competing_value", "time_unit", "dates")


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
    from aftnet_bio._model.json_format import from_json, to_json
    from aftnet_bio._report.adaptation import describe_adaptation
    from aftnet_bio._report.folder.files import atomic, check_replaceable

    check_replaceable(out, suffixes=(".json",), overwrite=overwrite, is_ours=_is_adapted_model)
    settings = options.take(given, ("reference_genes", "ct", "name", "like", "max_missing", "seed"))
    if settings["ct"] and given["scale"] not in (None, "log"):
        raise InputError("Cycles are already logarithms. Leave out --scale when you give --ct.")
    content, reading = read_model(model), given | {"scale": "log" if settings["ct"] else given["scale"]}
    adata, has_outcomes = _read(source, reading, wants_outcomes=not no_outcomes, has_covariates=content["covariates"])
    adapted = from_json(json.dumps(tl.adapt(adata, content, outcomes=has_outcomes, **settings)), "The adapted model")
    with atomic(out) as draft:
        draft.write_text(to_json(adapted), encoding="utf-8")
    say(f"{describe_adaptation(adapted)}\n\nWrote {out}. Give it to `aftnet predict` in place of {model.name}.")


def _read(
    source: str, reading: dict[str, Any], *, wants_outcomes: bool, has_covariates: bool
) -> tuple["AnnData", bool]:
    """All samples, with the outcomes of those that have one, and whether any has."""
    from aftnet_bio._results.slots import reading_of, store_reading
    from data_adapters import read
    from data_adapters._shared.cohort import NoOutcomeError

    if not wants_outcomes:
        return read(source, survival=False, **reading), False
    try:
        followed = read(source, **reading)
    except NoOutcomeError as absence:
        if any(reading.get(name) for name in _ASK_FOR_OUTCOMES) or (reading["clinical"] and not has_covariates):
            raise InputError(f"{absence} To adapt without outcomes, add --no-outcomes.") from absence
        _log.info("No outcomes were found, so only the scale is adapted.")
        return read(source, survival=False, **reading), False
    record = reading_of(followed)
    if followed.n_obs == record.n_samples_read:
        return followed, True
    _log.info("Samples without an outcome still help to fix the scale, so all are read again.")
    everyone = read(source, survival=False, **reading)
    outcomes = followed.obs.filter(["time", "event", "competing"])
    everyone.obs = everyone.obs.drop(columns=outcomes.columns, errors="ignore").join(outcomes)
    store_reading(everyone, record)
    return everyone, True


def _is_adapted_model(path: Path) -> bool:
    """The model that was handed over is never replaced."""
    from aftnet_bio._model.json_format import read_model

    try:
        return read_model(path).adaptation is not None
    except InputError:
        return False
