import shutil
from collections import Counter, defaultdict

import pytest

import pathways
from data_adapters import InputError
from pathways._kegg import collection as reader
from pathways._kegg.network import comembership_edges, relation_edges
from tests.pathways.kgml import BRAF, EGFR, KRAS, MDM2, MYC, TP53, document, edges_of, entry, group, pair, relation


def test_the_reference_archive_gives_the_reference_figures(kegg_archive):
    collection = reader.read_collection(kegg_archive)
    signs = defaultdict(set)
    for first, second, _, sign in relation_edges(collection):
        if first != second:
            signs[frozenset((first, second))] |= {sign} - {0}
    assert (len(collection.maps), len(collection.symbols)) == (338, 8126)
    assert (len(signs), len(frozenset().union(*signs))) == (57_794, 6335)
    kinds = Counter(tuple(sorted(seen)) for seen in signs.values())
    assert kinds == {(1,): 27_026, (-1,): 8354, (-1, 1): 568, (): 21_846}


def test_naming_the_reference_genes_loses_none(kegg_archive):
    graph = pathways.kegg_network(kegg_archive)
    assert (graph.number_of_edges(), len(graph)) == (57_794, 6335)
    assert Counter(sign for *_, sign in graph.edges(data="sign")) == {1: 27_026, -1: 8354, 0: 568 + 21_846}
    assert graph.has_edge("TP53", "MDM2")


def test_reference_gene_sets_match_the_list_of_links(kegg_archive):
    sets = pathways.kegg_gene_sets(kegg_archive)
    links = pathways.load_gene_sets(kegg_archive.with_name("link_pathway_hsa.DERIVED_from_kgml.tsv"))
    assert sorted(sets.values()) == sorted(links.values())
    assert sets["p53 signaling pathway"] == links["path:hsa04115"]


def test_reference_comembership(kegg_archive):
    assert sum(1 for _ in comembership_edges(reader.read_collection(kegg_archive))) == 1_696_200


def test_entries_and_groups_are_expanded_and_only_genes_are_joined(write):
    text = document(
        relation(1, 4, "phosphorylation", "inhibition"),
        entry(1, f"{KRAS} {BRAF}"),
        entry(2, TP53),
        entry(3, MDM2),
        group(4, 2, 7, 5),
        entry(5, "cpd:C00001", "compound"),
        entry(6, f"{EGFR} hsa:999999999"),
        group(7, 3, 4),
        entry(8, MYC),
        relation(6, 6),
        relation(8, 5, "activation", kind="PCrel"),
        relation(5, 2, "activation", kind="PCrel"),
        relation(8, 1, "compound", kind="maplink"),
    )
    path = write("map.xml", text)
    inhibited = {(a, b): (1, -1) for a in ("BRAF", "KRAS") for b in ("MDM2", "TP53")}
    assert edges_of(pathways.kegg_network(path)) == inhibited | {("EGFR", "hsa:999999999"): (1, 0)}
    genes = ["BRAF", "EGFR", "KRAS", "MDM2", "MYC", "TP53", "hsa:999999999"]
    assert pathways.kegg_gene_sets(path) == {"A made-up pathway": genes}


@pytest.mark.parametrize(
    ("subtypes", "sign"),
    [
        ([["expression"], ["binding/association"]], 1),
        ([[], ["repression"]], -1),
        ([["activation", "inhibition"], ["activation"]], 0),
        ([["activation"], ["inhibition"], ["inhibition"]], 0),
    ],
)
def test_signs_of_a_pair_are_pooled_over_maps(write, tmp_path, subtypes, sign):
    for number, names in enumerate(subtypes):
        write(f"{number}.xml", pair(*[TP53, MDM2][:: (-1) ** number], *names, map_id=f"hsa9900{number}"))
    assert edges_of(pathways.kegg_network(tmp_path)) == {("MDM2", "TP53"): (1, sign)}


@pytest.fixture
def folder(write, tmp_path):
    prolog = "<!-- Creation date: Mar 5, 2021 10:00:00 +0900 (GMT+9) -->"
    write("a.xml", pair(TP53, MDM2, "activation", prolog=prolog))
    write("b.KGML", document(entry(1, f"{TP53} {EGFR} {MYC}"), map_id="hsa99002"), "utf-16")
    write("overview.xml", pair(KRAS, BRAF, map_id="hsa01100", title="Overview"))
    write("._a.xml", b"\0\5")
    write("notes.txt", "not a map")
    return tmp_path


@pytest.mark.parametrize("packing", [None, "zip", "gztar"])
def test_folders_and_archives(folder, packing, tmp_path_factory):
    path = shutil.make_archive(tmp_path_factory.mktemp("packed") / "maps", packing, folder) if packing else folder
    graph = pathways.load_network("kegg", kegg=path, edges="comembership")
    assert set(edges_of(graph)) == {("MDM2", "TP53"), ("EGFR", "TP53"), ("MYC", "TP53"), ("EGFR", "MYC")}
    assert graph.graph["release"] == "KGML files created up to 2021-03-05"
    assert pathways.load_gene_sets("kegg", kegg=path) == {
        "A made-up pathway (hsa99001)": ["MDM2", "TP53"],
        "A made-up pathway (hsa99002)": ["EGFR", "MYC", "TP53"],
    }


def test_files_are_parsed_once_until_they_change(folder, write, monkeypatch):
    parsed, parse = [], reader.parse_kgml
    monkeypatch.setattr(reader, "parse_kgml", lambda content, name: parsed.append(name) or parse(content, name))
    pathways.kegg_network(folder).clear()
    pathways.kegg_gene_sets(folder)
    assert pathways.kegg_network(folder).has_edge("TP53", "MDM2")
    assert len(parsed) == 3
    write("a.xml", pair(TP53, KRAS))
    assert list(edges_of(pathways.kegg_network(folder))) == [("KRAS", "TP53")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (pair(TP53, MDM2)[:-20], "truncated"),
        ("", "truncated"),
        ("<!DOCTYPE html><html></html>", "HTML page"),
        ("<graphml/>", "not <pathway>"),
        ("<pathway/>", "does not name its pathway"),
        (document(entry(1, TP53), relation(1, 9)), "refers to entry '9'"),
        (document(entry(1, TP53), entry(1, MDM2)), "missing or repeated"),
        (document(entry(1, "ko:K00001", "ortholog")), "no KGML file"),
        (document(entry(1, TP53)), "no edge"),
    ],
)
def test_bad_files_are_named(write, text, message):
    with pytest.raises(InputError, match=rf"bad\.xml.*{message}"):
        pathways.kegg_network(write("bad.xml", text))


def test_bad_sources_are_refused(folder, write):
    with pytest.raises(InputError, match=r"Cannot read .*nowhere"):
        pathways.kegg_network(folder / "nowhere")
    with pytest.raises(InputError, match="edges must be one of relations, comembership"):
        pathways.kegg_network(folder, edges="all")
    write("newer.xml", pair(TP53, MYC))
    with pytest.raises(InputError, match="two different versions of the map hsa99001"):
        pathways.kegg_network(folder)
