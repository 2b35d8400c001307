import logging

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control, fisher_exact, hypergeom

import pathways
from data_adapters import InputError
from pathways._gene_sets.enrichment import SetIndex, enrichment_table
from pathways._gene_sets.ranking import extreme_genes

COLUMNS = ["term", "direction", "overlap", "set_size", "n_query", "n_background", "fold_enrichment"]
COLUMNS += ["p_value", "adjusted_p_value", "genes"]
GENES = [f"GENE{number}" for number in range(400)]


@pytest.fixture
def gene_sets():
    rng = np.random.default_rng(0)
    pool = GENES + [f"UNMEASURED{number}" for number in range(100)]
    sets = {f"set {number}": rng.choice(pool, rng.integers(2, 90), replace=False).tolist() for number in range(40)}
    return sets | {"planted": GENES[:12], "empty": []}


def both(table):
    return table[table["direction"] == "both"].set_index("term")


@pytest.mark.parametrize(
    ("coefficients", "top", "bottom"),
    [
        ([0, 3, -1, 2, 0, -4, 1], [1], [5]),
        ([6, 5, 4, 3, 2, -1], [0, 1], [5]),
        (range(1, 16), [12, 13, 14], []),
        ([-1, -1, -1], [], [0]),
        ([0, 0], [], []),
    ],
)
def test_extreme_genes(coefficients, top, bottom):
    assert [np.flatnonzero(mask).tolist() for mask in extreme_genes(np.array(coefficients))] == [top, bottom]


def test_a_runs_own_p_values_are_those_of_gseapy(gene_sets):
    coefficients = pd.Series([1.0] * 8 + [0.0] * 387 + [-1.0] * 5, GENES)
    own = enrichment_table(GENES[:8], GENES[-5:], GENES, gene_sets)
    pd.testing.assert_frame_equal(own, pathways.enrich(coefficients, gene_sets, fraction=1.0), rtol=1e-9, atol=0)


def test_p_values_agree_with_fishers_test_and_are_corrected_over_all_eligible_sets(gene_sets):
    top, bottom = GENES[:8], GENES[-5:]
    table = enrichment_table(top, bottom, GENES, gene_sets, 5, 60)
    eligible = {term: inside for term, genes in gene_sets.items() if 5 <= len(inside := set(genes) & set(GENES)) <= 60}
    assert list(table) == COLUMNS
    for direction, query in {"both": {*top, *bottom}, "protective": set(top), "risk": set(bottom)}.items():
        p_values = {}
        for term, genes in eligible.items():
            cells = [[len(query & genes), len(query - genes)], [len(genes - query), 400 - len(query | genes)]]
            p_values[term] = fisher_exact(cells, alternative="greater").pvalue
        adjusted = dict(zip(p_values, false_discovery_control(list(p_values.values())), strict=True))
        rows = table[table["direction"] == direction]
        assert set(rows["term"]) == {term for term, genes in eligible.items() if genes & query} != set(eligible)
        assert rows["p_value"].is_monotonic_increasing
        for row in rows.itertuples():
            hits, size = sorted(eligible[row.term] & query), len(eligible[row.term])
            assert row.p_value == pytest.approx(p_values[row.term], rel=1e-9, abs=0)
            assert row.adjusted_p_value == pytest.approx(adjusted[row.term], rel=1e-9, abs=0)
            assert (row.overlap, row.set_size, row.n_query, row.n_background) == (len(hits), size, len(query), 400)
            assert row.fold_enrichment == pytest.approx((len(hits) / len(query)) / (size / 400))
            assert row.genes == ";".join(hits)


@pytest.mark.parametrize("query_share", [0, 0.03, 0.5, 1])
def test_the_index_agrees_with_scipy_in_any_background(gene_sets, query_share):
    rng = np.random.default_rng(1)
    query, background = rng.random(400) < query_share, rng.random(400) < 0.6
    index = SetIndex(gene_sets, GENES, 5, 30)
    member = np.array([np.isin(GENES, gene_sets[term]) for term in index.terms]) & background
    sizes = member.sum(axis=1)
    expected = hypergeom.sf((member & query).sum(axis=1) - 1, background.sum(), sizes, (query & background).sum())
    expected[(sizes < 5) | (sizes > 30)] = np.nan
    np.testing.assert_allclose(index.p_values(query, background), expected, rtol=1e-9)


def test_sets_without_a_hit_count_in_the_correction():
    sets = {f"set {number}": GENES[8 * number : 8 * number + 8] for number in range(50)}
    row = both(enrichment_table(GENES[:2], [], GENES, sets)).loc["set 0"]
    assert row["adjusted_p_value"] == pytest.approx(50 * hypergeom.sf(1, 400, 8, 2))


@pytest.mark.parametrize(
    "names",
    [
        pytest.param([str(number) for number in range(100)], id="digits"),
        pytest.param(list(range(100)), id="integers"),
        pytest.param(["C1orf1", "C2orf2", *GENES[:98]], id="mixed case"),
        pytest.param(["abc", "ABC", " a;b ", *GENES[:97]], id="case and punctuation differ"),
    ],
)
def test_the_spelling_of_ids_changes_nothing(names):
    sets = {"a": names[:30], "b": names[50:80]}
    row = both(enrichment_table(names[:3], [], pd.Index(names), sets)).loc["a"]
    assert (row["overlap"], row["set_size"], row["n_background"]) == (3, 30, 100)
    assert row["p_value"] == pytest.approx(hypergeom.sf(2, 100, 30, 3))


def test_a_single_query_gene_and_genes_in_no_set():
    assert both(enrichment_table(GENES[:1], [], GENES, {"a": GENES[:10]})).loc["a", "p_value"] == pytest.approx(
        10 / 400
    )
    row = both(enrichment_table(GENES[:1], GENES[-1:], GENES, {"a": GENES[:10]})).loc["a"]
    assert row["p_value"] == pytest.approx(1 - (390 / 400) * (389 / 399))


@pytest.mark.parametrize(
    ("top", "background", "sets"),
    [
        ([], GENES, {"a": GENES[:9]}),
        (GENES[-3:], GENES, {"a": GENES[:9]}),
        (GENES[:3], GENES, {}),
        ([], [], {"a": GENES}),
    ],
    ids=["no query", "no hit", "no set", "no background"],
)
def test_an_empty_result_is_a_table_with_its_columns(top, background, sets, capfd):
    table = enrichment_table(top, [], background, sets)
    assert table.empty
    pd.testing.assert_series_equal(table.dtypes, enrichment_table(GENES[:3], [], GENES, {"a": GENES[:9]}).dtypes)
    assert "No hits" not in capfd.readouterr().err


def test_sets_on_other_ids_draw_a_warning(caplog):
    with caplog.at_level(logging.WARNING):
        enrichment_table(GENES[:3], [], GENES, {"a": list("abcdefg")})
    assert "none was tested" in caplog.text


@pytest.fixture
def coefficients():
    values = pd.Series(0.0, index=GENES[:100])
    values.iloc[:20] = np.arange(20, 0, -1) - 10.5
    return values


def test_enrich_takes_the_ends_of_the_signature_against_the_whole_index(coefficients):
    rows = pathways.enrich(coefficients, {"a": GENES[:30]}).set_index("direction")
    assert rows.loc["protective", "genes"] == "GENE0;GENE1;GENE2;GENE3"
    assert rows.loc["risk", "genes"] == "GENE16;GENE17;GENE18;GENE19"
    assert rows.loc["both", "p_value"] == pytest.approx(hypergeom.sf(7, 100, 30, 8))
    given = pathways.enrich(coefficients[:20], {"a": GENES[:30]}, background=np.array(GENES[:100]))
    pd.testing.assert_frame_equal(given, pathways.enrich(coefficients, {"a": GENES[:30]}))


def test_query_and_background_are_both_cut_to_genes_connected_inside_the_background(coefficients):
    graph = nx.path_graph(GENES[2:60])
    graph.add_edges_from([("GENE0", "UNMEASURED"), ("GENE1", "GENE1")])
    row = both(pathways.enrich(coefficients, {"a": GENES[:30]}, graph=graph)).loc["a"]
    assert (row["n_query"], row["set_size"], row["n_background"]) == (6, 28, 58)
    assert row["p_value"] == pytest.approx(hypergeom.sf(5, 58, 28, 6))
    assert pathways.enrich(coefficients, {"a": GENES[:30]}, graph=nx.empty_graph(GENES)).empty


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"background": GENES[5:]}, "background lacks 5"),
        ({"fraction": 20}, "fraction"),
        ({"min_size": 9, "max_size": 3}, "min_size"),
        ({"gene_sets": {"a": "GENE1"}}, "one string"),
        ({"gene_sets": "KEGG_2021_Human"}, "load_gene_sets"),
        ({"coefficients": pd.Series([1.0, np.nan], index=["a", "b"])}, "missing or infinite"),
        ({"coefficients": pd.Series(["up", "down"], index=["a", "b"])}, "must be numbers"),
        ({"coefficients": pd.Series([1.0, 2.0], index=["a", "a"])}, "unique"),
    ],
)
def test_bad_arguments_are_refused(coefficients, change, message):
    with pytest.raises(InputError, match=message):
        pathways.enrich(**{"coefficients": coefficients, "gene_sets": {"a": GENES[:30]}} | change)
