import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import pathways
from data_adapters import InputError
from pathways._networks.laplacian import adjacency, laplacian_of
from pathways._networks.rewire import rewire


@pytest.fixture
def graph():
    rng = np.random.default_rng(0)
    made = nx.relabel_nodes(nx.barabasi_albert_graph(300, 3, seed=0), "g{}".format)
    for *_, data in made.edges(data=True):
        data.update(weight=rng.uniform(0.1, 2), sign=int(rng.integers(-1, 2)))
    return made


@pytest.fixture
def genes(graph):
    return [*np.random.default_rng(1).permutation(list(graph))[:120].tolist(), "absent"]


def test_laplacians_of_the_cut_graph_agree_with_networkx(graph, genes):
    cut = graph.subgraph(genes).copy()
    cut.add_node("absent")
    plain = pathways.laplacian(graph, genes)
    assert plain.format == "csr"
    np.testing.assert_allclose(plain.toarray(), nx.laplacian_matrix(cut, genes).toarray())
    expected = nx.normalized_laplacian_matrix(cut, genes).toarray()
    np.fill_diagonal(expected, 1)
    np.testing.assert_allclose(pathways.laplacian(graph, genes, normalized=True).toarray(), expected)


def test_the_signed_laplacian_pulls_inhibiting_pairs_to_opposite_signs(graph, genes):
    beta = dict(zip(genes, np.random.default_rng(2).normal(size=len(genes)), strict=True))
    edges = graph.subgraph(genes).edges(data=True)
    expected = sum(data["weight"] * (beta[a] - (data["sign"] or 1) * beta[b]) ** 2 for a, b, data in edges)
    vector = np.array(list(beta.values()))
    assert vector @ pathways.laplacian(graph, genes, signed=True) @ vector == pytest.approx(expected)
    normalized = pathways.laplacian(graph, genes, signed=True, normalized=True)
    assert (normalized != normalized.T).nnz == 0
    assert np.linalg.eigvalsh(normalized.toarray()).min() > -1e-12


def test_bare_edges_weigh_one_and_loops_are_ignored():
    assert pathways.laplacian(nx.Graph(["ab", "aa"]), "ba").toarray().tolist() == [[1, -1], [-1, 1]]


def test_genes_without_edges_between_them():
    matrix = adjacency(nx.Graph(["ab"]), "ac")
    assert laplacian_of(matrix).nnz == 0
    assert laplacian_of(matrix, normalized=True).toarray().tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(
    ("network", "names", "message"),
    [
        (nx.Graph(["ab"]), "xy", "matches no gene"),
        (nx.Graph(["ab"]), "aba", "'a' occurs 2 times"),
        (nx.DiGraph(["ab"]), "ab", "undirected"),
        (nx.Graph([("a", "b", {"weight": -1})]), "ab", "not positive"),
        (nx.Graph([("a", "b", {"weight": np.nan})]), "ab", "not a finite number"),
        (nx.Graph([("a", "b", {"weight": "high"})]), "ab", "not a finite number"),
    ],
)
def test_unusable_graphs_are_refused(network, names, message):
    with pytest.raises(InputError, match=message):
        pathways.laplacian(network, names)


def test_rewiring_keeps_degrees_and_weights_but_not_the_wiring(graph):
    before = adjacency(graph, graph, signed=True)
    untouched = before.copy()
    after = rewire(before, np.random.default_rng(0))
    np.testing.assert_array_equal(np.diff(after.indptr), np.diff(before.indptr))
    np.testing.assert_array_equal(np.sort(after.data), np.sort(before.data))
    assert (after != after.T).nnz == 0
    assert not after.diagonal().any()
    assert (after * before).nnz < 0.1 * before.nnz
    assert (before != untouched).nnz == 0
    assert (after != rewire(before, np.random.default_rng(0))).nnz == 0


def test_rewiring_breaks_up_cliques_as_thoroughly_as_networkx():
    cliques = nx.caveman_graph(6, 20)
    before = adjacency(cliques, cliques)
    swapped = nx.double_edge_swap(cliques.copy(), nswap=6000, max_tries=10**6, seed=0)
    kept = (rewire(before, np.random.default_rng(0)) * before).nnz / before.nnz
    assert kept == pytest.approx((adjacency(swapped, cliques) * before).nnz / before.nnz, abs=0.04)


@pytest.mark.parametrize("rigid", [nx.empty_graph(3), nx.path_graph(2), nx.star_graph(5), nx.complete_graph(6)])
def test_a_graph_that_its_degrees_determine_is_unchanged(rigid):
    before = sparse.csr_array(nx.to_numpy_array(rigid))
    assert (rewire(before, np.random.default_rng(0)) != before).nnz == 0
