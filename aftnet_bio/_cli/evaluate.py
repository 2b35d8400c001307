"""`aftnet evaluate`."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import aftnet_bio
from aftnet_bio import _choices
from aftnet_bio._cli import options
from aftnet_bio._cli.base import import_anndata, say
from aftnet_bio._cli.beside import has_second_core, write_all
from aftnet_bio._cli.cohorts import BUNDLED, Cohorts, Source, Sources, take_sources
from aftnet_bio._cli.options import NAMES, PATH, SHARE, choice, group, option, take
from aftnet_bio._cli.predict import scale_of_assay
from aftnet_bio._cli.question import QUESTION_NAMES, question_options
from aftnet_bio._cli.study_file import EvaluateCommand, study_text


@click.command(cls=EvaluateCommand)
@click.argument("score")
@click.argument("source")
@group("Output", option("--out", type=PATH, required=True, metavar="DIR", help="The folder to write."))
@options.input_options
@group("Cohorts", options.NAME, options.COHORT_COLUMN)
@options.test_options
@question_options
@group(
    "Evaluation",
    option("--adjust", help="Clinical columns. Each cohort is adjusted for those that it has.", **NAMES),
    options.CATEGORICAL,
    options.CHOSEN_ELSEWHERE,
    option("--compare", multiple=True, metavar="SCORE", help="A further score to set beside it. May be repeated."),
    option("--cutoff", type=float, metavar="X", help="The value above which a patient is at high risk."),
    option("--cutoff-quantile", type=SHARE, metavar="X", help="Or that quantile of each cohort. Default: the median."),
    options.HORIZONS,
    option(
        "--max-missing",
        type=click.FloatRange(0, 1),
        metavar="X",
        help="Share of the weight that a cohort may lack. Default: 0.2 for a model, and any for other scores.",
    ),
    choice("--scaling", _choices.SCALINGS, "For a model. Default: cohort, but an adapted model keeps its own scale."),
    option("--same-time-unit", is_flag=True, help="The cohorts and a model's training cohort share a unit of time."),
)
@group("Options", options.SEED, options.OFFLINE, options.OVERWRITE, options.QUIET)
def evaluate(score: str, source: str, **values: Any) -> None:
    """Test whether a gene, a signature or a saved model is prognostic, and write the report. Nothing is trained.

    SCORE is a gene, genes with commas, a signature file, a bundled gene set, a model.json or panel.json, or a clinical
    column of risks. SOURCE is the first cohort, as for `aftnet run`. A study file (.toml) may stand for both.

    \b
    Examples:
      aftnet evaluate MKI67 bundled:GSE4335 --test bundled:GSE3143 --adjust age --out mki67
      aftnet evaluate results/panel.json later_cohort/ --compare HALLMARK_HYPOXIA --out later
    """
    context = click.get_current_context()
    first = {name: value for name, value in take(values, options.COHORT_NAMES).items() if value is not None}
    tests = [{"source": source} | first, *take_sources("test", values, context.meta["order"])]
    if options.is_file(score) and score.lower().endswith(".json"):
        _read_as_its_assay(tests, Path(score).expanduser())
    common = {"species": values["species"], "offline": values.pop("offline"), "require_genes": options.is_file(score)}
    sources = Sources([], tests, common)
    study = study_text(evaluate, sources, values, score)
    with sources.reading(shares=has_second_core()) as read:
        _execute(score, read, values, study, shlex.join(context.meta["words"]))


def _execute(score: str, read: Callable[[], Cohorts], values: dict[str, Any], study: str, command: str) -> None:
    from aftnet_bio import pp, tl
    from aftnet_bio._cli.columns import with_whole_names
    from aftnet_bio._report.folder.contents import STUDY_FILE, results_folder

    out, overwrite, question = values.pop("out"), values.pop("overwrite"), take(values, QUESTION_NAMES)
    with results_folder(out, overwrite=overwrite) as folder:
        cohorts = list(read()[1].values())
        values = with_whole_names(values, cohorts)
        pp.reset(cohorts[0])  # it may be an earlier analysis
        adata, *others = pp.ask(cohorts, **question) if any(question.values()) else cohorts
        tl.evaluate_score(adata, score, tests=others, cohort_key=values.pop("cohort_column"), **values)
        files = [Path(each).expanduser() for each in (score, *values["compare"]) if options.is_file(each)]
        tl.annotate(adata, command=command, files=files)
        (folder.staging / STUDY_FILE).write_text(study, encoding="utf-8")
        write_all(adata, folder.staging, shares=has_second_core())
        folder.publish()
    say("\n".join(["", aftnet_bio.describe_results(adata), f"Report: {out / 'report.html'}"]))


def _read_as_its_assay(sources: list[Source], model: Path) -> None:
    """As `aftnet predict` does, so that an adapted model's cycles are not taken for linear values."""
    import_anndata()
    from aftnet_bio import read_model

    content = read_model(model)
    for each in sources:
        if not each["source"].startswith(BUNDLED) and (scale := scale_of_assay(content, each["source"])):
            each.setdefault("scale", scale)
