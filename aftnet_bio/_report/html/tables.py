"""The rows of the gene and pathway tables, within the room that the page has for them."""

import json
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import ArrayLike

from aftnet_bio import get
from aftnet_bio._results import slots
from aftnet_bio._results.schema import Results
from aftnet_bio._wording import UNDEFINED, number, one_line, some, with_interval
from aftnet_bio.pl._drawing.effects import N_THEMES
from aftnet_bio.pl._drawing.enrichment import N_TERMS, ranked_terms
from aftnet_bio.pl._drawing.signature import ranked_genes
from aftnet_bio.pl._drawing.subnetwork import Excerpt, listed_genes
from aftnet_bio.pl._held_out import independent_tests
from pathways._shared.gene_sets import readable_term

JSON_OPTIONS: dict[str, Any] = {"separators": (",", ":"), "ensure_ascii": False}
HELD_MARKS = {"yes": "✓", "no": "✗", "not measured": UNDEFINED}
_MAX_GENE_BYTES, _GENES_PER_PAGE, _MAX_ID = 2_600_000, 20, 80
_MAX_TEST_COLUMNS = 3
_MAX_TERMS, _GENES_PER_TERM, _N_OTHER_SETS = 60, 30, 4
# The characters that take six bytes each in a script element.
_ESCAPED = "<>&'"


class Column(NamedTuple):
    """The cells as they are shown, and the unrounded numbers that they sort by."""

    texts: list[str]
    values: ArrayLike


def gene_table(adata: AnnData, key: str) -> dict[str, Any]:
    """`headings`; `rows` of cell texts; and for each column of numbers, each row's place in their `orders`."""
    genes, tests = get.genes(adata, key=key), independent_tests(slots.results(adata, key), "genes")
    columns = effect_columns(genes, "q", tests)
    if "in_panel" in genes:
        columns["Panel"] = Column(np.where(genes["in_panel"], "yes", "").tolist(), genes["in_panel"])
    rows, orders = _gene_rows(genes, columns), [_places(column.values) for column in columns.values()]
    while (size := _bytes_in_page([rows, orders])) > _MAX_GENE_BYTES:
        n_kept = len(rows) * _MAX_GENE_BYTES // size
        rows, orders = rows[:n_kept], [order[:n_kept] for order in orders]
    return {
        "headings": ["Gene", "Direction", *columns],
        "rows": rows,
        "orders": orders,
        "n_left_out": len(genes) - len(rows),
        "per_page": _GENES_PER_PAGE,
    }


def named_gene_table(adata: AnnData, key: str, named: Sequence[str]) -> dict[str, Any]:
    """The evidence for the genes that a finding names."""
    genes = get.genes(adata, key=key).set_index("gene", drop=False).loc[list(named)]
    columns = effect_columns(genes, "q", independent_tests(slots.results(adata, key), "genes"))
    return {"headings": ["Gene", "Direction", *columns], "rows": _gene_rows(genes, columns)}


def _gene_rows(genes: pd.DataFrame, columns: Mapping[str, Column]) -> list[tuple[str, ...]]:
    names = [one_line(gene, _MAX_ID) for gene in genes["gene"].tolist()]
    return list(zip(names, genes["direction"].tolist(), *(each.texts for each in columns.values()), strict=True))


def _places(values: ArrayLike) -> list[int]:
    """From 1 for the smallest, and 0 for what is undefined. These take a third of the room of the numbers."""
    return pd.Series(np.asarray(values, dtype=float)).rank(method="dense").fillna(0).astype(int).tolist()


def largest_weights(adata: AnnData, key: str) -> list[dict[Hashable, Any]]:
    return ranked_genes(adata, key).head(_GENES_PER_PAGE).to_dict("records")


def _bytes_in_page(content: object) -> int:
    text = json.dumps(content, **JSON_OPTIONS)
    return len(text.encode()) + 5 * sum(map(text.count, _ESCAPED))


def _numbers(values: pd.Series, spec: str) -> Column:
    return Column([number(value, spec) for value in values.tolist()], values)


def _ratios(table: pd.DataFrame, prefix: str) -> Column:
    intervals = table[[f"{prefix}{name}" for name in ("hazard_ratio", "lower", "upper")]].to_numpy()
    return Column([with_interval(*each) for each in intervals.tolist()], intervals[:, 0])


def _counts(counts: np.ndarray) -> Column:
    return Column([f"{some_} of {of}" for some_, of in counts.tolist()], counts[:, 0])


def effect_columns(table: pd.DataFrame, q: str, tests: Sequence[str]) -> dict[str, Column]:
    """The cells that genes and gene sets share, by heading."""
    columns = {"Hazard ratio": _ratios(table, ""), "q": _numbers(table[q], ".2g")}
    if "adjusted_q" in table:
        columns["Adjusted hazard ratio"] = _ratios(table, "adjusted_")
        columns["Adjusted q"] = _numbers(table["adjusted_q"], ".2g")
    if "n_cohorts" in table:
        columns["Cohorts agreeing"] = _counts(table[["n_same_direction", "n_cohorts"]].to_numpy())
        columns["I²"] = _numbers(table["i2"], ".0%")
    columns |= _test_columns(table, tests, "", "In", "Held in tests", one_each=len(tests) <= _MAX_TEST_COLUMNS)
    adjusted = [test for test in tests if f"adjusted_held_in_{test}" in table]
    return columns | _test_columns(
        table, adjusted, "adjusted_", "Adjusted in", "Held, adjusted", one_each=len(tests) < 2
    )


def _test_columns(
    table: pd.DataFrame, tests: Sequence[str], prefix: str, of_one: str, of_all: str, *, one_each: bool
) -> dict[str, Column]:
    """Each test cohort's hazard ratio with its mark or, where there is no room for that, a count of the marks."""
    held, columns = table[[f"{prefix}held_in_{test}" for test in tests]].to_numpy(dtype=object), {}
    if tests and not one_each:
        return {of_all: _counts(np.column_stack([(held == "yes").sum(axis=1), (held != "not measured").sum(axis=1)]))}
    for test, verdicts in zip(tests, held.T, strict=True):
        ratios = _numbers(table[f"{prefix}hazard_ratio_in_{test}"], ".2f")
        texts = [
            UNDEFINED if verdict == "not measured" else f"{ratio} {HELD_MARKS[verdict]}"
            for ratio, verdict in zip(ratios.texts, verdicts, strict=True)
        ]
        columns[f"{of_one} {test}"] = Column(texts, ratios.values)
    return columns


def theme_table(adata: AnnData, key: str) -> dict[str, Any] | None:
    stored = slots.results(adata, key)
    if "activity" not in stored or not stored["activity"]["n_themes"]:
        return None
    themes, sets = get.themes(adata, key=key).head(N_THEMES), stored["activity"]["table"]
    effects = effect_columns(themes, "adjusted_p_value", independent_tests(stored, "activity"))
    columns = {heading: column.texts for heading, column in effects.items()}
    columns["Beats random sets"] = np.where(themes["stands_out"], "yes", "no").tolist()
    rows = []
    for theme, *cells in zip(themes.itertuples(), *columns.values(), strict=True):
        others = [one_line(readable_term(term), 60) for term in sets["term"][sets["theme"] == theme.theme].iloc[1:]]
        rows.append({"theme": theme, "cells": cells, "others": some(others, _N_OTHER_SETS, "; ")})
    return {"headings": list(columns), "rows": rows}


def enrichment_table(stored: Results) -> dict[str, Any]:
    """The top pathways, and all significant ones up to a limit, each with what the test of its activity found."""
    enrichment, active = stored["enrichment"], {}
    if "activity" in stored:
        sets = stored["activity"]["table"].itertuples()
        active = {each.term: f"yes, {each.direction}" if each.significant else "no" for each in sets}
    ranked = ranked_terms(enrichment)
    rows = ranked.head(min(max(N_TERMS, ranked["significant"].sum()), _MAX_TERMS)).to_dict("records")
    for row in rows:
        genes = sorted(listed_genes(enrichment["nodes"], row["genes"]))
        row["genes"] = some([one_line(gene, 24) for gene in genes], _GENES_PER_TERM)
        row["active"] = active.get(row["term"], "not tested")
    return {"rows": rows, "n_terms": len(ranked)}


def highlights(pathways: Mapping[str, Sequence[str]], part: Excerpt) -> list[dict[str, Any]]:
    """The named pathways that have genes in the drawing, with those genes' node numbers."""
    choices = [
        {"term": term, "n_genes": len(genes), "nodes": np.flatnonzero(part.nodes["gene"].isin(genes)).tolist()}
        for term, genes in list(pathways.items())[:_MAX_TERMS]
    ]
    return [choice for choice in choices if choice["nodes"]]
