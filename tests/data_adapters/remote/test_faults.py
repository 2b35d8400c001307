"""Every request of every client, under every fault."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pytest

from data_adapters._errors import DownloadError
from data_adapters._genes import map_genes
from data_adapters._remote.accession import fetch_accession
from data_adapters._remote.geo import fetch_geo_counts, fetch_geo_supplement, fetch_platform
from data_adapters._remote.transport import RoutingTransport
from tests.data_adapters.remote import services as s
from tests.support.server import HTML_PAGE, Reply

MATRIX_NAME = "GSE2034_series_matrix.txt.gz"
SUPPLEMENT = f"{s.SERIES}/suppl/table.txt.gz"


def serve_everything(server, gdc_files):
    s.serve_series(server, {MATRIX_NAME: s.packed(s.MATRIX)})
    s.serve_mygene(server, {("reporter", "1053_at"): [{"symbol": "RFC2", "entrezgene": 5982}]})
    gdc = s.serve_gdc(server, gdc_files)
    server.route(f"/gdc/data/{gdc.files[0]['file_id']}", gdc.contents[gdc.files[0]["file_id"]])
    for path in (SUPPLEMENT, f"{s.XENA_MATRIX}.gz", f"{s.CCT}.gz"):
        server.route(path, s.packed(s.TABLE))
    for path in (s.XENA_SURVIVAL, s.TSI):
        server.route(path, s.TABLE)
    server.route(s.ANNOTATION, s.packed(s.PLATFORM))
    server.route(s.RECORD, lambda request: s.PLATFORM if request.query["acc"] == "GPL97" else Reply(status=404))
    server.route(s.NCBI_COUNTS, s.packed(s.COUNTS))
    server.route(s.STUDY, s.tar_of({"study/data.txt": s.TABLE.encode()}))


class Call(NamedTuple):
    path: str
    run: Callable
    gdc_files: int = 2


def cohort(accession, portal=None):
    def run(**options):
        fetched = fetch_accession(accession, portal=portal, **options)
        return [fetched.source, fetched.clinical]

    return run


CALLS = {
    "geo matrix": Call(f"{s.SERIES}/matrix/{MATRIX_NAME}", cohort("GSE2034")),
    "geo annotation": Call(s.ANNOTATION, lambda **options: [fetch_platform("GPL96", **options)]),
    "geo record": Call(s.RECORD, lambda **options: [fetch_platform("GPL97", **options)]),
    "geo counts": Call(s.NCBI_COUNTS, lambda **options: [fetch_geo_counts("GSE2034", **options)]),
    "geo supplement": Call(SUPPLEMENT, lambda **options: [fetch_geo_supplement("GSE2034", "table.txt.gz", **options)]),
    "xena matrix": Call(f"{s.XENA_MATRIX}.gz", cohort("TCGA-KIRC")),
    "xena survival": Call(s.XENA_SURVIVAL, cohort("TCGA-KIRC")),
    "linkedomics matrix": Call(f"{s.CCT}.gz", cohort("TCGA-KIRC", "linkedomics")),
    "linkedomics clinical": Call(s.TSI, cohort("TCGA-KIRC", "linkedomics")),
    "cbioportal": Call(s.STUDY, cohort("TCGA-KIRC", "cbioportal")),
    "gdc files": Call("/gdc/files", cohort("TCGA-KIRC", "gdc")),
    "gdc cases": Call("/gdc/cases", cohort("TCGA-KIRC", "gdc")),
    "gdc batch": Call("/gdc/data", cohort("TCGA-KIRC", "gdc")),
    "gdc one file": Call("/gdc/data/00000000-0000-4000-8000-000000000000", cohort("TCGA-KIRC", "gdc"), gdc_files=1),
    "mygene": Call("/mygene/query/", lambda **options: map_genes(["1053_at"], lookup=True, **options).symbols),
}
# Each fault as a change to the right reply, and the words that must name it.
FAULTS = {
    "truncated": ({"cut_after": -20}, "truncated"),
    "truncated without a length": ({"cut_after": -10, "send_length": False}, "truncated|MD5"),
    "stalled": ({"stall_after": 20, "headers": {"X-Stalls": "yes"}}, "sent nothing for 7 s"),
    "429": ({"status": 429, "headers": {"Retry-After": "0"}}, "429"),
    "500": ({"status": 500}, "500"),
    "html": ({"body": HTML_PAGE}, "HTML page"),
    "empty": ({"body": ""}, "empty|is not a|truncated|MD5"),
    "404": ({"status": 404}, "404"),
}
PASSING_FAULTS = ["truncated", "truncated without a length", "stalled", "429", "500"]


@pytest.fixture(autouse=True)
def short_stalls(monkeypatch):
    """Check that a stalling reply is under AFTNET_TIMEOUT, then shorten its wait. Other replies may be slow."""
    send = RoutingTransport.handle_request

    def send_and_shorten(self, request):
        response = send(self, request)
        if "X-Stalls" in response.headers:
            assert request.extensions["timeout"]["read"] == 7
            request.extensions["timeout"]["read"] = 0.01
        return response

    monkeypatch.setenv("AFTNET_TIMEOUT", "7")
    monkeypatch.setattr(RoutingTransport, "handle_request", send_and_shorten)


@pytest.fixture(params=CALLS)
def call(request, server):
    serve_everything(server, CALLS[request.param].gdc_files)
    return CALLS[request.param]


def contents(results):
    """Replace each path by the bytes in or under it."""
    return [
        [file.read_bytes() for file in sorted([item, *item.rglob("*")]) if file.is_file()]
        if isinstance(item, Path)
        else item
        for item in results
    ]


@pytest.fixture
def expected(call, server, monkeypatch, tmp_path):
    """The result without a fault, fetched into another cache."""
    with monkeypatch.context() as patch:
        patch.setenv("AFTNET_CACHE", str(tmp_path))
        result = contents(call.run())
    server.requests.clear()
    return result


def faulty(server, path, fault):
    right = server.reply_of(path)
    return lambda request: dataclasses.replace(right(request), **FAULTS[fault][0])


@pytest.mark.parametrize("fault", PASSING_FAULTS)
def test_a_passing_fault_is_retried(server, call, expected, fault):
    server.route(call.path, faulty(server, call.path, fault), server.reply_of(call.path))
    assert contents(call.run()) == expected
    assert server.paths.count(call.path) == 2


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_fault_is_named_and_poisons_nothing(server, call, expected, fault, cached_files):
    right = server.reply_of(call.path)
    server.route(call.path, faulty(server, call.path, fault))
    if fault == "404" and call.path in (s.XENA_SURVIVAL, s.TSI):
        assert call.run()[1] is None  # the user may bring a clinical table
    else:
        with pytest.raises(DownloadError, match=FAULTS[fault][1]) as caught:
            call.run()
        assert server.url in str(caught.value)
    assert server.paths.count(call.path) <= 4
    assert not [name for name in cached_files() if name.endswith(".part")]
    server.route(call.path, right)
    assert contents(call.run()) == expected


def test_the_cache_serves_with_the_network_gone(server, call):
    first = contents(call.run())
    server.close()
    assert contents(call.run()) == contents(call.run(offline=True)) == first


def test_an_unreachable_service_gives_the_address(server, call):
    server.close()
    with pytest.raises(DownloadError, match="cannot be reached") as caught:
        call.run()
    assert server.url in str(caught.value)


def test_offline_sends_nothing(server, call):
    if "mygene" in call.path:
        assert call.run(offline=True) == ["1053_at"]
    else:
        with pytest.raises(DownloadError, match=f"{server.url}.* forbids network use"):
            call.run(offline=True)
    assert not server.requests
