"""`aftnet run` and `aftnet demo`."""

import shlex
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from aftnet_bio._cli import options
from aftnet_bio._cli.base import Command, say
from aftnet_bio._cli.options import PATH, group, option, take

if TYPE_CHECKING:
    from anndata import AnnData


def _shared_options(command: Callable[..., Any]) -> Callable[..., Any]:
    groups = (options.screening_options, options.model_options, options.validation_options, options.test_options)
    for decorate in reversed((*groups, options.execution_options)):
        command = decorate(command)
    return command


@click.command(cls=Command)
@click.argument("source")
@group("Output", option("--out", type=PATH, required=True, metavar="DIR", help="The folder to write."))
@options.input_options
@options.knowledge_options("kegg", "kegg")
@_shared_options
def run(source: str, **values: Any) -> None:
    """Fit a signature, validate it, and write the report.

    SOURCE is a file, a folder, an archive, or an accession such as GSE2034 or TCGA-KIRC.

    \b
    Examples:
      aftnet run TCGA-KIRC --test-fraction 0.3 --out kirc
      aftnet run expression.tsv --clinical clinical.tsv --covariates age,stage \\
          --network string --gene-sets wikipathways --out results
    """
    from data_adapters import read

    reading = take(values, options.INPUT_NAMES) | {name: values[name] for name in ("species", "offline")}
    _execute(lambda: [read(source, **reading)], values, "kegg", "kegg")


@click.command(cls=Command)
@group("Output", option("--out", type=PATH, default="aftnet-demo", metavar="DIR", help="The folder to write."))
@options.knowledge_options("string, or kegg with --kegg", "wikipathways, or kegg with --kegg")
@_shared_options
def demo(**values: Any) -> None:
    """Run on two bundled breast cancer cohorts, offline.

    Trains on GSE3143 and tests on GSE4335.

    \b
    Example:
      aftnet demo --quick --out demo
    """
    from aftnet_bio.datasets import breast

    defaults = ("kegg", "kegg") if values["kegg"] else ("string", "wikipathways")
    _execute(lambda: [breast("GSE3143"), breast("GSE4335")], values | {"species": "human"}, *defaults)


def _execute(load_own: Callable[[], list["AnnData"]], values: dict[str, Any], network: str, gene_sets: str) -> None:
    from aftnet_bio import describe_results
    from aftnet_bio._cli import analysis
    from aftnet_bio._cli.knowledge import Knowledge
    from data_adapters import read

    context = click.get_current_context()
    tests = _test_sources(values, context.meta["order"])
    common = take(values, ("species", "offline"))
    knowledge = Knowledge(
        values.pop("network") or network,
        values.pop("gene_sets") or gene_sets,
        **take(values, ("kegg", "kegg_edges")),
        **common,
    )
    fit, jobs = take(values, options.FIT_NAMES), options.resolve_jobs(values.pop("jobs"))
    plan = analysis.Plan(knowledge=knowledge, fit=fit, jobs=jobs, command=shlex.join(context.meta["words"]), **values)
    adata = analysis.run(lambda: load_own() + [_read_test(read, test | common) for test in tests], plan)
    say("\n".join(["", describe_results(adata), f"Report: {plan.out / 'report.html'}"]))


def _read_test(read: Callable[..., "AnnData"], reading: dict[str, Any]) -> "AnnData":
    from data_adapters import InputError

    try:
        with options.for_test_cohorts():
            return read(**reading)
    except InputError as error:
        remark = "For a test cohort, the input options start with --test-, as in --test-clinical."
        raise InputError(f"Test cohort {reading['source']}: {error} {remark}") from error


def _test_sources(values: dict[str, Any], order: list[str]) -> list[dict[str, Any]]:
    """Give each --test-... option to the --test before it, or to the first."""
    given = {name: iter(values.pop(f"test_{name}")) for name in options.INPUT_NAMES}
    tests: list[dict[str, Any]] = [{"source": source} for source in values.pop("test")]
    n_seen = 0
    for parameter in order:
        n_seen += parameter == "test"
        name, flag = parameter.removeprefix("test_"), "--" + parameter.replace("_", "-")
        if name == parameter or name not in given:
            continue
        if not tests:
            raise click.UsageError(f"{flag} needs a --test SOURCE to belong to.")
        owner = tests[max(n_seen - 1, 0)]
        if name in owner:
            raise click.UsageError(f"{flag} is given twice for {owner['source']}. Put each after its own --test.")
        owner[name] = next(given[name])
    return tests
