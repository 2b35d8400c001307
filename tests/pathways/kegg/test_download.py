import logging
import tarfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import PurePosixPath
from types import SimpleNamespace

import pytest

import pathways
from data_adapters import DownloadError
from pathways._kegg import download
from tests.pathways.kgml import DATED_INFO, EGFR, KRAS, MDM2, MYC, TP53, edges_of, pair
from tests.support.server import HTML_PAGE, Reply

WAYS_ON = 'kegg=PATH.*"string".*"wikipathways"'
LIST, INFO = "/kegg/list/pathway/hsa", "/kegg/info/kegg"
PARTNERS = {"hsa99001": MDM2, "hsa99002": EGFR, "hsa99003": MYC}
MAPS = [f"/kegg/get/{map_id}/kgml" for map_id in PARTNERS]
PACE = download.MIN_INTERVAL


def info(release):
    return f"kegg             A made-up reply\nkegg             Release {release}, Jan 26\n"


@pytest.fixture
def kegg(server, monkeypatch):
    monkeypatch.setattr(download, "MIN_INTERVAL", 0.0)
    rows = ["hsa01100", "path:hsa99001", "hsa99002", "hsa99003"]
    server.route(LIST, "".join(f"{row}\tMap - of sorts - Homo sapiens (human)\n" for row in rows))
    server.route(INFO, info("1.0"))
    for path, (map_id, partner) in zip(MAPS, PARTNERS.items(), strict=True):
        server.route(path, pair(TP53, partner, map_id=map_id, title=map_id))
    return server


def fail_once(server, path, fault):
    server.route(path, fault, server.reply_of(path))


def partners(**options):
    return set(pathways.kegg_network(**options)["TP53"])


def test_rest_gives_the_same_graph_as_the_reference_archive(kegg, kegg_archive):
    expected, expected_sets = pathways.kegg_network(kegg_archive), pathways.kegg_gene_sets(kegg_archive)
    with tarfile.open(kegg_archive) as archive:
        files = {PurePosixPath(file.name).stem: archive.extractfile(file).read() for file in archive if file.isfile()}
    for map_id, content in files.items():
        kegg.route(f"/kegg/get/{map_id}/kgml", content)
    listed = kegg_archive.with_name("list_pathway_hsa.tsv").read_text()
    kegg.route(LIST, listed + "".join(f"path:{map_id}\tRetired\n" for map_id in files if map_id not in listed))
    graph = pathways.kegg_network()
    assert graph.number_of_edges() == 57_794
    assert edges_of(graph) == edges_of(expected)
    assert pathways.kegg_gene_sets() == expected_sets


def test_a_complete_cache_works_offline_and_records_the_release(kegg, caplog):
    graph = pathways.kegg_network()
    assert graph.graph["release"].startswith("Release 1.0, Jan 26 (downloaded 20")
    assert kegg.paths == [LIST, INFO, *MAPS]
    kegg.close()
    assert partners(offline=True) == partners() == {"MDM2", "EGFR", "MYC"}
    assert pathways.kegg_network(pathways.download_kegg()).graph == graph.graph
    assert caplog.text.count("Kanehisa") == 1


def test_at_most_three_calls_fall_in_any_second(kegg, monkeypatch):
    monkeypatch.setattr(download, "MIN_INTERVAL", PACE)
    # The clock is the test's own, so that a busy machine cannot change the outcome.
    now, arrivals = [1e9], []
    monkeypatch.setattr("time.time", lambda: now[0])
    monkeypatch.setattr("time.sleep", lambda seconds: now.__setitem__(0, now[0] + seconds))
    answer = kegg.answer
    monkeypatch.setattr(kegg, "answer", lambda request: arrivals.append(now[0]) or answer(request))
    fail_once(kegg, MAPS[1], Reply(status=429))
    pathways.download_kegg()
    assert len(arrivals) == 6
    assert all(fourth - first > 1 for first, fourth in zip(arrivals, arrivals[3:], strict=False))


@pytest.mark.parametrize(
    "reply", [Reply(status=404), Reply(status=400), "\n", '<pathway name="path:hsa99002"><entry/></pathway>']
)
def test_a_map_without_kgml_is_skipped_and_reported_on_later_use_too(kegg, reply, caplog):
    kegg.route(MAPS[1], reply)
    pathways.download_kegg()
    assert "hsa99002" in caplog.text
    caplog.clear()
    assert partners(offline=True) == {"MDM2", "MYC"}
    assert "hsa99002" in caplog.text


@pytest.mark.parametrize(
    "fault",
    [
        Reply(status=403),
        Reply(status=503),
        Reply(HTML_PAGE),
        Reply(pair(TP53, MYC, map_id="hsa99003"), cut_after=150),
        Reply(pair(TP53, MYC, map_id="hsa99003"), cut_after=150, send_length=False),
        Reply(pair(TP53, KRAS, map_id="hsa99001")),
    ],
    ids=["blocked", "down", "web page", "cut", "cut unseen", "another map"],
)
def test_an_interrupted_download_is_never_used_and_resumes(kegg, fault, caplog):
    kegg.route(MAPS[2], fault)
    with pytest.raises(DownloadError, match=f"hsa99003.*{WAYS_ON}"):
        pathways.kegg_network()
    with pytest.raises(DownloadError, match=WAYS_ON):
        pathways.kegg_network(offline=True)
    kegg.route(MAPS[2], pair(TP53, MYC, map_id="hsa99003"))
    kegg.requests.clear()
    assert partners() == {"MDM2", "EGFR", "MYC"}
    assert kegg.paths == [LIST, INFO, MAPS[2]]
    assert caplog.text.count("Kanehisa") == 1


def test_a_resumed_download_does_not_mix_releases(kegg):
    fail_once(kegg, MAPS[2], Reply(status=403))
    with pytest.raises(DownloadError):
        pathways.download_kegg()
    kegg.route(INFO, info("2.0"))
    kegg.route(MAPS[0], pair(TP53, KRAS))
    assert partners() == {"KRAS", "EGFR", "MYC"}


def test_a_refresh_replaces_the_cache_only_when_it_is_complete(kegg):
    pathways.download_kegg()
    kegg.route(MAPS[0], pair(TP53, KRAS))
    fail_once(kegg, MAPS[2], Reply(status=403))
    with pytest.raises(DownloadError, match="not refreshed"):
        pathways.download_kegg(refresh=True)
    assert "MDM2" in partners()
    pathways.download_kegg(refresh=True)
    assert partners() == {"KRAS", "EGFR", "MYC"}


@pytest.mark.parametrize(
    "reply", ["\n", HTML_PAGE, Reply(status=404), "hsa99001\tMap - Homo sapiens (human)\nhsa99002\tMa", "../x\tMap\n"]
)
def test_a_bad_list_of_maps_stops_the_download(kegg, reply):
    kegg.route(LIST, reply)
    with pytest.raises(DownloadError, match=WAYS_ON):
        pathways.download_kegg()
    assert set(kegg.paths) == {LIST}


def test_a_server_that_lacks_most_maps_is_not_trusted(kegg):
    for path in MAPS[1:]:
        kegg.route(path, Reply(status=404))
    with pytest.raises(DownloadError, match="no KGML for 2 of its 3 maps"):
        pathways.download_kegg()


def test_without_a_stated_release_the_date_is_recorded(kegg, caplog):
    kegg.route(INFO, Reply(status=400))
    with caplog.at_level(logging.WARNING):
        assert pathways.kegg_network().graph["release"].startswith("Release unknown (downloaded 20")
    assert "did not state its release" in caplog.text


def test_the_date_of_the_pathway_database_is_the_release_and_a_download_resumes_days_later(kegg, monkeypatch):
    kegg.route(INFO, DATED_INFO)
    fail_once(kegg, MAPS[2], Reply(status=403))
    with pytest.raises(DownloadError):
        pathways.download_kegg()
    kegg.requests.clear()
    monkeypatch.setattr(download, "date", SimpleNamespace(today=lambda: date(2030, 1, 2)))
    assert pathways.kegg_network().graph["release"] == "pathway maps of 2026/09/25 (downloaded 2030-01-02)"
    assert kegg.paths == [LIST, INFO, MAPS[2]]


def test_an_archive_cached_without_a_release_is_dated_by_its_maps(isolated_cache):
    (folder := isolated_cache / "v1" / "kegg").mkdir(parents=True)
    with zipfile.ZipFile(folder / "kgml_hsa.zip", "w") as archive:
        archive.writestr("kegg_release.txt", "Release unknown (downloaded 2026-10-01)\n")
        archive.writestr("hsa99001.xml", pair(TP53, MDM2, prolog="<!-- Creation date: Sep 3, 2026 10:00:00 -->"))
    assert pathways.kegg_network().graph["release"] == "KGML files created up to 2026-09-03 (downloaded 2026-10-01)"


def test_odd_rows_in_the_list_are_reported_and_spoil_nothing(kegg, caplog):
    kegg.route(LIST, "#Metabolism\nhsa99001\tMap\textra\r\nhsa99002  Map\nhsa99003\nhsa_M0001\tModule\n")
    assert partners() == {"MDM2", "EGFR", "MYC"}
    assert "skipped: 2, such as '#Metabolism'" in caplog.text


def test_offline_or_unreachable_gives_both_ways_on(kegg):
    with pytest.raises(DownloadError, match=WAYS_ON):
        pathways.load_gene_sets("kegg", offline=True)
    assert not kegg.requests
    kegg.close()
    with pytest.raises(DownloadError, match=f"cannot be reached.*{WAYS_ON}"):
        pathways.load_network("kegg")


def test_two_runs_that_share_the_cache_download_once(kegg):
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: pathways.download_kegg(), range(2))
    assert first == second
    assert kegg.paths == [LIST, INFO, *MAPS]


@pytest.mark.live
def test_the_live_service():
    graph = pathways.kegg_network()
    assert graph.number_of_edges() > 50_000
    assert graph.has_edge("TP53", "MDM2")
    assert "unknown" not in graph.graph["release"]
