"""Files built to exhaust memory or to reach outside are refused."""

import gzip
import random
import subprocess
import sys

import pytest

import pathways
from data_adapters import InputError
from data_adapters._shared.files import limits
from tests.pathways.kgml import MDM2, TP53, document, edges_of, entry, group, pair, relation

GRAPHML = '<graphml><graph><node id="TP53"/><node id="{}"/><edge source="TP53" target="{}"/></graph></graphml>'
LAUGHS = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(10))

UNDER_CAPS = """
import resource, sys
import networkx, pathways._networks.load
from data_adapters import InputError

in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 600 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sys.argv[1:]:
    try:
        if path.endswith(("xml", "xml.gz")):
            pathways.kegg_network(path, edges="comembership" if "clique" in path else "relations")
        else:
            pathways.load_network(path)
        print("accepted")
    except InputError as error:
        print(error)
"""


def repeated(start, unit, size):
    """Compress a long text cheaply: a gzip file may be a series of members."""
    return gzip.compress(start) + gzip.compress(unit * (2**20 // len(unit) + 1)) * (size // 2**20 + 1)


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_each_real_limit_refuses_under_a_cap_on_memory_and_time(write):
    crowd = entry(1, " ".join(f"hsa:{number}" for number in range(7000)))
    groups = [group(number, 1) + relation(number, number) for number in range(2, 4000)]
    too_many, too_large = f"{limits.MAX_NETWORK_EDGES:,} edges", f"{limits.MAX_XML_BYTES:,} bytes"
    # Text that hardly compresses, so that the limit on expansion does not refuse the file before the XML limit.
    noise = random.Random(0).randbytes(2**20).hex().encode()
    files = {
        "product.xml": (document(crowd, relation(1, 1)), too_many),
        "clique.xml": (document(crowd), too_many),
        "groups.xml": (document(crowd, *groups), too_many),
        "rows.tsv.gz": (repeated(b"", b"A\tB\n", 4 * limits.MAX_NETWORK_EDGES), too_many),
        "targets.sif.gz": (repeated(b"", b"A\tpp" + b"\tB" * 999 + b"\n", 3 * limits.MAX_NETWORK_EDGES), too_many),
        "wide.tsv": ("A\tB\n" * 30_000 + "A\t" * 30_000, "not a table"),
        "large.xml.gz": (repeated(b"<pathway>" + noise, b"<a/>", 4 * limits.MAX_XML_BYTES), too_large),
        "large.graphml.gz": (repeated(b"<graphml>" + noise, b"<a/>", 4 * limits.MAX_XML_BYTES), too_large),
        "tag.graphml.gz": (repeated(b'<graphml a="', b"a", 2**25), "tag beyond the limit"),
        "deep.xml": ("<pathway>" + "<a>" * 10**6, "deeper than the limit"),
        "deep.graphml": ("<graphml>" + "<graph>" * 10**6, "deeper than the limit"),
        "laughs.xml": (pair("&e10;", MDM2, prolog=f'<!DOCTYPE p [<!ENTITY e0 "ha">{LAUGHS}]>'), "never expanded"),
        "laughs.graphml": (f'<!DOCTYPE g [<!ENTITY e0 "ha">{LAUGHS}]>' + GRAPHML.format("&e10;", ""), "never expanded"),
        "defaults.graphml": ('<!DOCTYPE g [<!ATTLIST node x CDATA "ha">]>' + GRAPHML, "never expanded"),
    }
    paths = [write(name, content) for name, (content, _) in files.items()]
    lines = subprocess.check_output([sys.executable, "-c", UNDER_CAPS, *paths], text=True).splitlines()
    for line, (name, (_, cause)) in zip(lines, files.items(), strict=True):
        assert name in line
        assert cause in line


def test_the_edge_limit_holds_for_graphml_and_over_all_maps(write, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_NETWORK_EDGES", 2)
    with pytest.raises(InputError, match="limit of 2 edges"):
        pathways.load_network(write("net.graphml", "<graphml>" + '<edge source="a" target="b"/>' * 3 + "</graphml>"))
    for number in range(3):
        write(f"{number}.xml", pair(TP53, MDM2, map_id=f"hsa9900{number}"))
    with pytest.raises(InputError, match="limit of 2 edges"):
        pathways.kegg_network(tmp_path)


def test_no_dtd_or_external_entity_is_fetched(server, write):
    doctype = f'<!DOCTYPE x SYSTEM "{server.url}/x.dtd">'
    assert edges_of(pathways.kegg_network(write("a.xml", pair(TP53, MDM2, prolog=doctype))))
    assert edges_of(pathways.load_network(write("a.graphml", doctype + GRAPHML.format("MDM2", "MDM2"))))
    for address in (f"{server.url}/entity", write("local.txt", "MDM2").as_uri()):
        doctype = f'<!DOCTYPE x [<!ENTITY e SYSTEM "{address}">]>'
        with pytest.raises(InputError, match="never expanded"):
            pathways.kegg_network(write("b.xml", document("&e;", prolog=doctype)))
        with pytest.raises(InputError, match="never expanded"):
            pathways.load_network(write("b.graphml", doctype + "<graphml>&e;</graphml>"))
    assert not server.requests
