import pytest

from pathways import check_kegg
from pathways._kegg import download
from tests.pathways.kgml import MDM2, TP53, document, pair, serve_kegg
from tests.support.server import HTML_PAGE, Reply


@pytest.fixture
def kegg(server, monkeypatch):
    monkeypatch.setattr(download, "MIN_INTERVAL", 0.0)
    serve_kegg(server)
    return server


def test_a_healthy_service(kegg, isolated_cache):
    table = check_kegg()
    assert list(table["status"]) == ["ok"] * 3
    assert "2026/09/25" in table["detail"][1]
    assert len(kegg.requests) == 3
    assert not list(isolated_cache.iterdir())


@pytest.mark.parametrize(
    ("path", "reply", "statuses"),
    [
        ("list/pathway/hsa", Reply(status=403), ["failed"]),
        ("list/pathway/hsa", '[{"id": "hsa99001"}]\n', ["failed"]),
        ("info/kegg", "kegg\tA new layout\n", ["ok", "failed", "ok"]),
        ("get/hsa99001/kgml", HTML_PAGE, ["ok", "ok", "failed"]),
        ("get/hsa99001/kgml", document(), ["ok", "ok", "failed"]),
        ("get/hsa99001/kgml", pair(TP53, MDM2, map_id="hsa99002"), ["ok", "ok", "failed"]),
    ],
)
def test_each_reply_is_judged(kegg, path, reply, statuses):
    kegg.route(f"/kegg/{path}", reply)
    table = check_kegg()
    assert list(table["status"]) == statuses
    failed = table[table["status"] == "failed"].iloc[0]
    assert path in failed["detail"]
    assert failed["remedy"]


def test_offline_sends_nothing(kegg):
    assert list(check_kegg(offline=True)["status"]) == ["skipped"]
    assert not kegg.requests
