"""`aftnet enrich`."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from aftnet_bio._cli import options
from aftnet_bio._cli.base import Command, say
from aftnet_bio._cli.options import OFFLINE, OVERWRITE, PATH, QUIET, choice, group, option
from aftnet_bio._wording import counted
from data_adapters import InputError

if TYPE_CHECKING:
    import pandas as pd

    from aftnet_bio._cli.knowledge import Knowledge

_log = logging.getLogger(__name__)


@click.command(cls=Command)
@click.argument("table", type=PATH)
@options.knowledge_options("kegg", "kegg")
@group(
    "Options",
    option("--out", type=PATH, required=True, metavar="FILE", help="The table to write."),
    option(
        "--column", metavar="NAME", help="The column of coefficients. Default: coefficient, coef, beta or estimate."
    ),
    choice("--positive", ("protective", "risk"), "What a positive value is: risk, for Cox.", default="protective"),
    option(
        "--background", type=PATH, metavar="FILE", help="The genes that could have been selected. Default: TABLE's."
    ),
    option(
        "--fraction",
        type=click.FloatRange(0, 1, min_open=True),
        default=0.2,
        metavar="X",
        help="The share taken from each end.",
    ),
    *(options.SPECIES, OFFLINE, OVERWRITE, QUIET),
)
def enrich(
    table: Path, out: Path, overwrite: bool, network: str | None, gene_sets: tuple[str, ...], **values: Any
) -> None:
    """Test pathways in any table of genes and coefficients.

    The p-values are hypergeometric. They are optimistic for genes that a penalised model chose.

    \b
    Example:
      aftnet enrich cox.tsv --positive risk --network none --gene-sets wikipathways --out terms.tsv
    """
    from aftnet_bio._cli.knowledge import Knowledge
    from aftnet_bio._report.folder.files import check_table_replaceable, replace_table
    from pathways._shared.enrichment import enrichment_table

    sources = options.take(values, ("kegg", "kegg_edges", "species", "offline"))
    knowledge = Knowledge(network or "kegg", options.collections(gene_sets) or ("kegg",), **sources)
    check_table_replaceable(out, enrichment_table([], [], [], {}), overwrite=overwrite)
    found = _test(table, knowledge, **values)
    replace_table(found, out)
    n_terms = found["term"][found["adjusted_p_value"] <= 0.05].nunique()
    overlapping = counted(found["term"].nunique(), "overlapping term")
    say(f"Wrote {out}: {overlapping}, {n_terms:,} with an adjusted p-value up to 0.05.")


def _test(
    table: Path,
    knowledge: "Knowledge",
    *,
    column: str | None,
    positive: str,
    background: Path | None,
    fraction: float,
) -> "pd.DataFrame":
    import pathways
    from aftnet_bio import datasets

    coefficients = datasets.gene_values(table, column, species=knowledge.species)
    if (coefficients > 0).all() and coefficients.min() < 1 < coefficients.max():
        _log.warning(
            "All values are positive, and on both sides of 1. If they are hazard ratios, give their logarithms."
        )
    is_assumed = click.get_current_context().get_parameter_source("positive") is click.core.ParameterSource.DEFAULT
    if is_assumed and column and column.casefold() in ("weight", "risk_z"):
        _log.warning(
            "A positive %s was taken as protective, but in aftnet's own tables it is risk. Give --positive risk for "
            "those, or the directions are reversed.",
            column,
        )
    universe = None if background is None else datasets.gene_list(background, species=knowledge.species)
    if universe is None and (coefficients != 0).all():
        _log.warning(
            "The background is the table's own %s. If more could have been selected, list them with a "
            "coefficient of 0, or give --background FILE.",
            counted(len(coefficients), "gene"),
        )
    graph, gene_sets = knowledge.graph(), knowledge.sets()
    if gene_sets is None:
        raise InputError("There is nothing to test with --gene-sets none. Give kegg, wikipathways or a file.")
    gene_sets.check_matches(coefficients.index)
    signed = -coefficients if positive == "risk" else coefficients
    found = pathways.enrich(signed, gene_sets, graph=graph, background=universe, fraction=fraction)
    return found.sort_values(["p_value", "term", "direction"], ignore_index=True)
