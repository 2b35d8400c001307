"""Any file gives a valid result or an InputError, and a well-formed one gives back what was written."""

import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pathways
from data_adapters import InputError
from tests.pathways.kgml import EGFR, MDM2, TP53, document, edges_of, entry, group, relation

SYMBOLS = ["TP53", "MDM2", "EGFR", "KRAS", "C1orf43", "HLA-A", "SET", "MAX", "IMPACT"]
WORDS = ["", " ", "source", "target", "weight", "sign", "term", "gene", "description", "combined_score", "pp", "+", "-"]
WORDS += [
    "0",
    "1",
    "-1",
    "7157",
    "0.5",
    "1,5",
    "1.000",
    "1e999",
    "inf",
    "NA",
    "#",
    '"',
    "two words",
    "2-Sep",
    "²",
    "sep=;",
]

cells = st.sampled_from(SYMBOLS) | st.sampled_from(WORDS) | st.text(max_size=3)
separators = st.sampled_from("\t,; ")
tables = st.builds(
    lambda rows, separator: "\n".join(map(separator.join, rows)).encode(),
    st.lists(st.lists(cells, max_size=5), max_size=7),
    separators,
)
small_ids = st.integers(1, 4)
kgml_elements = (
    st.builds(entry, small_ids, st.sampled_from([TP53, f"{MDM2} {EGFR}", "", "x"]), st.sampled_from(["gene", "map"]))
    | st.builds(group, small_ids, small_ids, small_ids)
    | st.builds(relation, small_ids, small_ids, st.sampled_from(["activation", "inhibition", ""]))
)
KGML = document(
    entry(1, TP53), entry(2, f"{MDM2} {EGFR}"), group(3, 1, 2), relation(1, 3, "activation"), relation(2, 1)
)
GRAPHML = (
    '<?xml version="1.0" encoding="UTF-8"?><graphml>'
    '<key id="w" for="edge" attr.name="weight"><default>1</default></key>'
    '<graph><node id="1"><data key="name">TP53</data></node><node id="2"/>'
    '<edge source="1" target="2"><data key="w">0.5</data><data key="sign">-1</data></edge></graph></graphml>'
)
EDGES = "source\ttarget\tweight\tsign\nTP53\tMDM2\t0.5\t-1\nEGFR\tKRAS\t2\t+\n"
GMT = "first\tna\tTP53\tMDM2\tEGFR\nsecond\t\tKRAS\t7157\n"


@st.composite
def damaged(draw, text):
    content = text.encode()
    for _ in range(draw(st.integers(0, 3))):
        start = draw(st.integers(0, len(content)))
        patch = draw(st.binary(max_size=3) | (cells | separators | st.just("\n")).map(str.encode))
        content = content[:start] + patch + content[start + draw(st.integers(0, 12)) :]
    return content


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    def save_file(name, content):
        path = tmp_path_factory.mktemp("example") / name
        path.write_bytes(content)
        return path

    return save_file


def assert_valid_graph(graph):
    assert graph.number_of_edges()
    assert all(isinstance(gene, str) and gene for gene in graph)
    for (first, second), (weight, sign) in edges_of(graph).items():
        assert first != second
        assert 0 < weight < math.inf
        assert sign in (-1, 0, 1)


def assert_valid_sets(sets):
    assert sets
    for term, genes in sets.items():
        assert term
        assert genes == sorted(set(filter(None, genes))) != []


@given(damaged(KGML) | st.lists(kgml_elements, max_size=7).map(lambda parts: document(*parts).encode()))
def test_any_kgml(save, content):
    path = save("map.xml", content)
    with suppress(InputError):
        assert_valid_sets(pathways.kegg_gene_sets(path))
        assert_valid_graph(pathways.kegg_network(path))


@given(tables | damaged(EDGES) | st.binary(max_size=40), st.sampled_from(["edges.txt", "edges.sif"]))
def test_any_edge_list(save, content, name):
    with suppress(InputError):
        assert_valid_graph(pathways.load_network(save(name, content)))


@given(damaged(GRAPHML))
def test_any_graphml(save, content):
    with suppress(InputError):
        assert_valid_graph(pathways.load_network(save("net.graphml", content)))


@given(tables | damaged(GMT) | st.binary(max_size=40))
def test_any_gene_set_file(save, content):
    with suppress(InputError):
        assert_valid_sets(pathways.load_gene_sets(save("sets.gmt", content)))


gene_lists = st.lists(st.sampled_from(SYMBOLS), min_size=2, unique=True).map(sorted)


@given(
    st.dictionaries(gene_lists.map(lambda genes: tuple(genes[:2])), st.floats(0.01, 100), min_size=1),
    separators,
    st.booleans(),
)
def test_a_written_edge_list_reads_back(save, weights, separator, header):
    rows = [("source", "target", "weight")] * header + [(*ends, f"{weight:.17e}") for ends, weight in weights.items()]
    path = save("edges.txt", "\n".join(map(separator.join, rows)).encode())
    assert edges_of(pathways.load_network(path)) == {ends: (weight, 0) for ends, weight in weights.items()}


@given(
    st.dictionaries(
        st.sampled_from(["Apoptosis", "Cell cycle", "module 1", "term", "pathway"]), gene_lists, min_size=1
    ),
    st.sampled_from("\t,;"),
    st.sampled_from(["", "na", "A short description"]),
)
def test_a_written_gmt_reads_back(save, sets, separator, description):
    text = "\n".join(separator.join([term, description, *genes]) for term, genes in sets.items())
    assert pathways.load_gene_sets(save("sets.gmt", text.encode())) == sets
