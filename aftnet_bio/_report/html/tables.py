"""The rows of the gene and pathway tables, within the room that the page has for them."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from aftnet_bio._wording import number, one_line
from aftnet_bio.pl._drawing.enrichment import N_TERMS, ranked_terms
from aftnet_bio.pl._drawing.subnetwork import Excerpt, members

JSON_OPTIONS: dict[str, Any] = {"separators": (",", ":"), "ensure_ascii": False}
_MAX_GENE_BYTES = 1_500_000
# The first page, which is what gets printed, grows to hold the core genes.
_GENES_PER_PAGE, _MAX_PER_PAGE = 20, 40
_MAX_ID = 80
_MAX_TERMS, _GENES_PER_TERM = 60, 30
# The characters that take six bytes each in a script element.
_ESCAPED = "<>&'"


def gene_table(genes: pd.DataFrame) -> dict[str, Any]:
    """Rows of cell texts: gene, direction, coefficient, time ratio, perhaps stability and core, and q."""
    rows, room = [], _MAX_GENE_BYTES
    for gene in genes.itertuples():
        row = [
            one_line(gene.gene, _MAX_ID),
            "protective" if gene.coefficient > 0 else "risk",
            number(gene.coefficient, ".5f" if abs(gene.coefficient) >= 1e-4 else ".1e"),
            number(gene.time_ratio, ".4f"),
        ]
        if "core" in genes:
            row += [number(gene.stability), "yes" if gene.core else "no"]
        row.append(f"{gene.marginal_q:.2g}")
        room -= len(json.dumps(row, **JSON_OPTIONS).encode()) + 1 + 5 * sum(map(row[0].count, _ESCAPED))
        if room < 0:
            break
        rows.append(row)
    per_page = min(max(_GENES_PER_PAGE, sum(genes.get("core", ()))), _MAX_PER_PAGE)
    return {"rows": rows, "n_left_out": len(genes) - len(rows), "per_page": per_page}


def pathway_table(enrichment: Mapping[str, Any], part: Excerpt | None) -> dict[str, Any]:
    """The top pathways, and all significant ones up to a limit. `nodes` are those of their genes that are drawn."""
    ranked = ranked_terms(enrichment)
    rows = ranked.head(min(max(N_TERMS, ranked["significant"].sum()), _MAX_TERMS)).to_dict("records")
    for row in rows:
        genes = sorted(enrichment["nodes"]["gene"].iloc[members(enrichment["nodes"], row["genes"])])
        row["nodes"] = members(part.nodes, row["genes"]) if part else []
        row["genes"] = ", ".join(one_line(gene, 24) for gene in genes[:_GENES_PER_TERM])
        if len(genes) > _GENES_PER_TERM:
            row["genes"] += f" and {len(genes) - _GENES_PER_TERM:,} more"
    return {"rows": rows, "n_terms": len(ranked)}
