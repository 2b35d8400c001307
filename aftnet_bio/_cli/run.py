"""`aftnet run` and `aftnet demo`."""

import shlex
from collections.abc import Callable
from typing import Any

import click

import aftnet_bio
from aftnet_bio._cli import options
from aftnet_bio._cli.base import Command, say
from aftnet_bio._cli.cohorts import BUNDLED, Source, Sources, take_sources
from aftnet_bio._cli.options import PATH, group, option, take
from aftnet_bio._cli.question import QUESTION_NAMES, question_options, training_question_options
from aftnet_bio._cli.study_file import RunCommand, study_text

_DEMO_FACTORS = ("age", "er_status", "grade", "tumor_size", "node_status")


def _shared_options(command: Callable[..., Any]) -> Callable[..., Any]:
    groups = (options.screening_options, options.model_options, options.panel_options, options.validation_options)
    for decorate in reversed((*groups, options.test_options, options.execution_options)):
        command = decorate(command)
    return command


@click.command(cls=RunCommand)
@click.argument("source")
@group("Output", option("--out", type=PATH, required=True, metavar="DIR", help="The folder to write."))
@options.input_options
@options.training_options
@question_options
@training_question_options
@options.knowledge_options("kegg", "kegg")
@_shared_options
def run(source: str, **values: Any) -> None:
    """Find the genes, pathways and panel that predict survival, validate them, and write the report.

    SOURCE is a file, a folder, an archive, an accession such as GSE2034 or TCGA-KIRC, or a study file (.toml) that
    lists several cohorts and their options. Every run writes the study file that repeats it.

    \b
    Examples:
      aftnet run TCGA-KIRC --test-fraction 0.3 --out kirc
      aftnet run expression.tsv --clinical clinical.tsv --covariates age,stage \\
          --network string --gene-sets hallmark,reactome --out results
      aftnet run cohort_a/ --train cohort_b/ --train GSE2034 --test cohort_d/ --out results
    """
    first = {name: value for name, value in take(values, options.COHORT_NAMES).items() if value is not None}
    further = take_sources("train", values, click.get_current_context().meta["order"])
    _execute([{"source": source} | first, *further], [], values, "kegg", ("kegg",))


@click.command(cls=Command)
@group("Output", option("--out", type=PATH, default="aftnet-demo", metavar="DIR", help="The folder to write."))
@options.knowledge_options("string, or kegg with --kegg", "hallmark and wikipathways, or with --kegg hallmark and kegg")
@_shared_options
def demo(**values: Any) -> None:
    """Run on three bundled breast cancer cohorts, offline.

    Trains on GSE3143 and GSE4335, and tests on GSE1992. Unless you name other factors, each cohort is adjusted for
    those that it has of age, ER status, grade, tumour size and nodes.

    \b
    Example:
      aftnet demo --quick --out demo
    """
    *training, test = ({"source": f"{BUNDLED}{name}"} for name in ("GSE3143", "GSE4335", "GSE1992"))
    network, collection = ("kegg", "kegg") if values["kegg"] else ("string", "wikipathways")
    fixed: dict[str, Any] = {"species": "human", "cohort_column": None, "duplicates": "refuse"}
    fixed |= dict.fromkeys([*QUESTION_NAMES, "genes", "test_where"]) | {"where": ()}
    if not values["adjust"] and not values["covariates"]:
        fixed["adjust"] = _DEMO_FACTORS
    _execute(training, [test], values | fixed, network, ("hallmark", collection))


def _execute(
    training: list[Source], tests: list[Source], values: dict[str, Any], network: str, gene_sets: tuple[str, ...]
) -> None:
    from aftnet_bio._cli import analysis
    from aftnet_bio._cli.knowledge import Knowledge

    context = click.get_current_context()
    tests = tests + take_sources("test", values, context.meta["order"])
    values |= {
        "network": values["network"] or network,
        "gene_sets": options.collections(values["gene_sets"]) or gene_sets,
    }
    sources = Sources(training, tests, {name: values[name] for name in ("species", "offline")})
    study = study_text(run, sources, values)
    knowledge = Knowledge(**take(values, ("network", "gene_sets", "kegg", "kegg_edges", "species", "offline")))
    fit, jobs = take(values, options.FIT_NAMES), options.resolve_jobs(values.pop("jobs"))
    values["question"] = take(values, (*QUESTION_NAMES, "genes"))
    command = shlex.join(context.meta["words"])
    plan = analysis.Plan(knowledge=knowledge, fit=fit, jobs=jobs, command=command, study=study, **values)
    adata = analysis.run(sources, plan)
    say("\n".join(["", aftnet_bio.describe_results(adata), f"Report: {plan.out / 'report.html'}"]))
