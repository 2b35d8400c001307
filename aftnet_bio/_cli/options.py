"""Options, in the groups that commands share."""

import os
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import click

from aftnet_bio import _choices
from aftnet_bio._cli.base import Option
from data_adapters._shared.options import DAYS_PER, ORIENTATIONS, SCALES, command_line

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
PATH = click.Path(path_type=Path, readable=False)
SHARE = click.FloatRange(0, 1, min_open=True, max_open=True)


class CommaList(click.ParamType):
    name = "list"

    def __init__(self, item: click.ParamType) -> None:
        self.item = item

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[Any, ...]:
        parts = [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value
        return tuple(self.item.convert(part, param, ctx) for part in parts)


class _Time(click.ParamType):
    """A positive number. With a unit, as in 5y, it stays text until the cohort's unit is known."""

    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float | str:
        has_unit = isinstance(value, str) and value[:1] in "0123456789." and value[-1:].isalpha()
        return value if has_unit else click.FloatRange(0, min_open=True).convert(value, param, ctx)


TIMES = CommaList(_Time())


def option(*names: str, **settings: Any) -> dict[str, Any]:
    return {"names": names, **settings}


def choice(name: str, choices: Iterable[str], help: str, **settings: Any) -> dict[str, Any]:
    return option(name, type=click.Choice(list(choices), case_sensitive=False), help=help, **settings)


def group(section: str, *options: dict[str, Any]) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for entry in reversed(options):
            settings = {"show_default": entry.get("default") not in (None, ())} | entry
            command = click.option(*settings.pop("names"), cls=Option, section=section, **settings)(command)
        return command

    return decorate


# Named as the arguments of data_adapters.read.
_INPUT: dict[str, dict[str, Any]] = {
    "clinical": {"metavar": "FILE", "help": "Survival and covariates, if SOURCE lacks them."},
    "id_column": {"metavar": "COLUMN", "help": "The clinical column of sample or patient ids. Default: detected."},
    "platform": {"metavar": "FILE|GPL", "help": "GEO platform, or a table of probes and genes."},
    "endpoint": {"metavar": "NAME", "help": "OS, RFS, PFI and so on. Default: overall survival."},
    "time": {"metavar": "COLUMN", "help": "The column of follow-up times."},
    "event": {"metavar": "COLUMN", "help": "The column of statuses."},
    "event_value": {"metavar": "VALUE", "help": "The status that means the event happened."},
    "competing_value": {"metavar": "VALUE", "help": "The status that means a competing event, in every cohort."},
    "time_unit": {
        "type": click.Choice(list(DAYS_PER), case_sensitive=False),
        "help": "The unit, if the column's name does not give it.",
    },
    "dates": {"metavar": "START,END", "help": "Columns of dates, in place of --time. Or START,EVENT,LAST_CONTACT."},
    "scale": {
        "type": click.Choice(SCALES, case_sensitive=False),
        "help": "The scale of the values. Default: detected.",
    },
    "orientation": {
        "type": click.Choice(ORIENTATIONS, case_sensitive=False),
        "help": "Default: detected from the ids.",
    },
    "portal": {
        "type": click.Choice(_choices.PORTALS, case_sensitive=False),
        "help": "Where to fetch a TCGA accession. Default: xena.",
    },
    "separator": {"metavar": "SIGN", "help": "Between cells: a sign, or tab, comma, semicolon or space."},
    "decimal": {"metavar": "point|comma", "help": "The decimal mark, where numbers such as 1,234 do not show it."},
    "encoding": {"metavar": "NAME", "help": "The code page, if not Unicode or Windows-1252: cp1251, say."},
    "sheet": {"metavar": "NAME", "help": "The sheet of a workbook or the table of an R file, where several fit."},
}
INPUT_NAMES = tuple(_INPUT)

OVERWRITE = option("--overwrite", is_flag=True, help="Replace an earlier result. Other files are never replaced.")
QUIET = option("--quiet", "-q", is_flag=True, help="Print only warnings and errors.")
OFFLINE = option("--offline", is_flag=True, help="Never use the network.")
SPECIES = option("--species", default="human", metavar="NAME", help="The species of the gene ids.")
SEED = option("--seed", type=click.IntRange(0, 2**63 - 1), default=0, metavar="N", help="Fixes every random choice.")
JOBS = option("--jobs", type=int, metavar="N", help="Threads, or -1 for all cores. Default: all cores, up to 8.")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


input_options = group("Input", *(option(_flag(name), **settings) for name, settings in _INPUT.items()), SPECIES)
_NAME = {"metavar": "TEXT", "help": "What to call the cohort in the results. Default: its file or accession."}
COHORT_NAMES = (*INPUT_NAMES, "name")
NAME = option("--name", **_NAME)
COHORT_COLUMN = option(
    "--cohort-column", metavar="COLUMN", help="The clinical column that names cohorts or batches in one table."
)


def _options_of(role: str) -> list[dict[str, Any]]:
    named = (_INPUT | {"name": _NAME}).items()
    return [
        option(_flag(f"{role}_{name}"), multiple=True, **settings | {"help": f"As {_flag(name)}."})
        for name, settings in named
    ]


training_options = group(
    "Several training cohorts (each --train-... option belongs to the --train before it)",
    *(NAME, COHORT_COLUMN),
    choice("--duplicates", ("refuse", "drop"), "What to do about a patient who is in two cohorts.", default="refuse"),
    option("--train", multiple=True, metavar="SOURCE", help="A further cohort to train on. May be repeated."),
    *_options_of("train"),
)

test_options = group(
    "Test cohorts (each --test-... option belongs to the --test before it)",
    option("--test", multiple=True, metavar="SOURCE", help="A cohort to test on. May be repeated."),
    *_options_of("test"),
)


def knowledge_options(network: str, gene_sets: str) -> Decorator:
    return group(
        "Network and pathways",
        option(
            "--network",
            metavar="kegg|string|none|FILE",
            help=f"A file is an edge list, SIF or GraphML. Default: {network}.",
        ),
        option(
            "--gene-sets",
            multiple=True,
            metavar="NAME|FILE",
            help="kegg, hallmark, reactome, wikipathways, none, or a GMT or table. Give several with commas, or repeat "
            f"the option. Default: {gene_sets}.",
        ),
        option("--kegg", type=PATH, metavar="PATH", help="A folder or archive of KGML files, instead of a download."),
        choice("--kegg-edges", _choices.KEGG_EDGES, "Join related genes, or all genes of a map.", default="relations"),
    )


screening_options = group(
    "Screening",
    choice(
        "--screen",
        _choices.SCREENS,
        "Data-driven, by association with survival (dad); biomedical-driven, by disease scores (bmd); or both.",
        default="dad",
    ),
    option(
        "--n-genes", type=click.IntRange(1), metavar="N", help="Genes that each ranking keeps. Default: the preset's."
    ),
    option("--disease-genes", type=PATH, metavar="FILE", help="Disease-gene scores, for bmd."),
    option("--disease", metavar="TEXT", help="Keep that table's diseases with a word that starts with TEXT."),
)

# Named as the arguments of tl.fit, but for the weights' file.
NAMES = {"type": CommaList(click.STRING), "default": (), "metavar": "A,B"}
CATEGORICAL = option("--categorical", help="Those of these columns whose numbers are codes.", **NAMES)
CHOSEN_ELSEWHERE = option(
    "--chosen-elsewhere",
    is_flag=True,
    help="Declare that the genes, weights or scores were chosen without the survival of any of these patients.",
)
_MODEL = (
    choice("--preset", _choices.PRESETS, "The best that we measured, or the published settings.", default="auto"),
    option("--covariates", help="Clinical columns to include without a penalty.", **NAMES),
    option("--adjust", help="Further clinical columns, to adjust the score, genes and pathways for.", **NAMES),
    CATEGORICAL,
    CHOSEN_ELSEWHERE,
    choice("--distribution", _choices.DISTRIBUTIONS, "The distribution of survival times.", default="weibull"),
    choice("--penalty", _choices.PENALTIES, "The sparsity penalty.", default="lasso"),
    option("--l1-ratio", type=CommaList(click.FloatRange(0, 1)), metavar="X,Y", help="Its share of the whole penalty."),
    choice("--laplacian", _choices.LAPLACIANS, "The form of the network penalty. Default: the preset's."),
    option("--signed", is_flag=True, help="Let inhibiting edges pull coefficients to opposite signs."),
    option("--equal-genes", is_flag=True, help="Do not trust genes by how much they vary, as for mixed assays."),
    choice("--rule", _choices.RULES, "The best λ, or the largest within one standard error.", default="min"),
    option("--folds", "n_folds", type=click.IntRange(2), default=5, metavar="N", help="Folds for tuning."),
    choice("--solver", _choices.SOLVERS, "The fast solver, or the paper's algorithm.", default="newton"),
    option(
        "--cutoff-quantile", type=SHARE, default=0.5, metavar="X", help="Divides the training risks into two groups."
    ),
)
FIT_NAMES = ("seed", *(entry["names"][-1].removeprefix("--").replace("-", "_") for entry in _MODEL))
model_options = group(
    "Model",
    *_MODEL,
    option(
        "--penalty-weights", type=PATH, metavar="FILE", help="A table of gene and weight, for the sparsity penalty."
    ),
)

HORIZONS = option(
    "--horizons",
    type=TIMES,
    default=(),
    metavar="T,U",
    help="Times for risks, ROC curves and calibration: in the first cohort's unit, or with one. Default: 1y,3y,5y.",
)
validation_options = group(
    "Validation",
    option(
        "--quick", is_flag=True, help="Fit the same model, but skip cross-validation, the core genes and permutations."
    ),
    option("--test-fraction", type=SHARE, metavar="X", help="Hold out this share of the cohort for testing."),
    choice("--test-scaling", _choices.SCALINGS, "How the test cohorts' genes are standardised.", default="cohort"),
    HORIZONS,
    option(
        "--pathway-permutations", type=click.IntRange(19), default=99, metavar="N", help="For the pathways' p-values."
    ),
)

panel_options = group(
    "Panel",
    option("--panel", type=click.IntRange(1), default=30, metavar="N", help="The number of genes in the panel."),
    option("--panel-genes", type=PATH, metavar="FILE", help="Choose it among these genes, which your assay measures."),
    option(
        "--compare",
        type=PATH,
        multiple=True,
        metavar="FILE",
        help="A published signature to compare it with: genes with weights or directions, or a model.json.",
    ),
)

execution_options = group(
    "Options",
    SEED,
    JOBS,
    option("--scheduler", metavar="ADDRESS", help="Run the resampling on this Dask cluster."),
    OFFLINE,
    OVERWRITE,
    QUIET,
)


def for_role(role: str) -> AbstractContextManager[None]:
    """Within this, a message names --test-time-unit, say, where it would have named --time-unit."""
    return command_line(f"{role}-", (*INPUT_NAMES, "scaling"))


def collections(given: Iterable[str]) -> tuple[str, ...]:
    """The values of --gene-sets, one by one. A comma may also be part of a file's name."""
    parts = (
        part.strip() for text in given for part in ([text] if Path(text).expanduser().exists() else text.split(","))
    )
    return tuple(dict.fromkeys(filter(None, parts)))


def is_file(text: str) -> bool:
    """Whether a SCORE names a file or a run's folder, and not a gene, a set or a column."""
    path = os.path.expanduser(text)  # noqa: PTH111  # Path raises on a name that is too long
    return os.path.isfile(path) or os.path.isfile(f"{path}/model.json")  # noqa: PTH113


def take(values: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Remove some options from a command's values, and return them."""
    return {name: values.pop(name) for name in names}


def resolve_jobs(jobs: int | None) -> int:
    from joblib import cpu_count

    if jobs == 0:
        raise click.BadParameter("give a positive number, or -1 for all cores.", param_hint="--jobs")
    return min(cpu_count(), 8) if jobs is None else jobs
