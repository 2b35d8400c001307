import dataclasses
import sys

import numpy as np
import pytest

from data_adapters import check_services, check_setup
from data_adapters._remote.accession import fetch_accession
from data_adapters._shared.options import command_line
from tests.data_adapters.remote import services as s
from tests.support.server import HTML_PAGE, Reply

PATHS = {
    "GEO series": f"{s.SERIES}/matrix/",
    "GEO records": s.RECORD,
    "GEO counts": s.NCBI_COUNTS,
    "Xena": s.XENA_SURVIVAL,
    "GDC": "/gdc/cases",
    "cBioPortal": s.STUDY,
    "LinkedOmics": s.TSI,
    "MyGene.info": "/mygene/query/",
}


@pytest.fixture(autouse=True)
def healthy(server):
    s.serve_for_doctor(server)


def failures(table):
    return {row.check: f"{row.detail} {row.remedy}" for row in table.itertuples() if row.status != "ok"}


def test_healthy_services_get_one_request_each_and_nothing_is_cached(server, isolated_cache):
    table = check_services()
    assert dict(zip(table["check"], table["status"], strict=True)) == dict.fromkeys(PATHS, "ok")
    assert sorted(server.paths) == sorted(PATHS.values())
    assert not list(isolated_cache.iterdir())


@pytest.mark.parametrize("check", PATHS)
@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (HTML_PAGE, ["CAPTCHA", "another network"]),
        ("a\tnew layout\n", ["a\\tnew layout", "may have changed"]),
        ("", ["may have changed"]),
        (Reply(status=503), ["503", "Try again later"]),
        (Reply(status=404), ["404", "may have changed"]),
        (b"\x1f\x8bnot gzip at all", ["damaged"]),
    ],
    ids=["captcha", "layout", "empty", "503", "404", "damaged"],
)
def test_a_fault_is_laid_at_its_own_service_with_a_remedy(server, check, reply, words):
    server.route(PATHS[check], reply)
    failed = failures(check_services())
    assert list(failed) == [check], failed
    assert all(word in failed[check] for word in [server.url, *words])
    assert server.paths.count(PATHS[check]) == 1


def test_only_the_start_of_a_large_file_is_waited_for(server):
    right = server.reply_of(s.STUDY)
    server.route(s.STUDY, lambda request: dataclasses.replace(right(request), stall_after=2**18))
    assert not failures(check_services())


def test_a_file_that_exists_only_packed_is_found_as_the_client_finds_it(server):
    server.route(f"{s.TSI}.gz", s.packed("attrib_name\tA\n"))
    server.route(s.TSI, Reply(status=403))
    assert not failures(check_services())


def test_a_field_that_the_gdc_has_removed_is_named(server):
    s.Gdc(server, {}, [s.gdc_case("TCGA-AA-0000")])
    assert "have no sex" in failures(check_services())["GDC"]


def test_without_a_network_remedies_name_what_the_caller_types(server):
    server.close()
    assert "another portal=" in failures(check_services())["Xena"]
    with command_line():
        failed = failures(check_services())
    assert "another --portal" in failed["Xena"]
    assert list(failed) == list(PATHS)
    assert all("cannot be reached" in text and "HTTPS_PROXY" in text for text in failed.values())


def test_offline_sends_nothing(server, monkeypatch):
    assert set(check_services(offline=True)["status"]) == {"skipped"}
    monkeypatch.setenv("AFTNET_OFFLINE", "1")
    assert set(check_services()["status"]) == {"skipped"}
    assert not server.requests


def test_the_setup_shows_versions_cache_and_proxy_but_no_password(server, monkeypatch, isolated_cache):
    fetch_accession("TCGA-KIRC", portal="cbioportal")
    server.requests.clear()
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name)
    monkeypatch.setenv("http_proxy", server.url.replace("//", "//user:se@cret@"))
    table = check_setup()
    details = table.set_index("check")["detail"]
    assert not failures(table)
    assert f"numpy {np.__version__}" in details["Versions"]
    assert str(isolated_cache) in details["Cache"]
    assert "cbioportal (0.5 MB)" in details["Cache"]
    assert details["Proxy"] == f"Requests go through {server.url.replace('//', '//***@')}."
    assert not server.requests


@pytest.mark.parametrize(
    ("variable", "value", "check"),
    [
        ("AFTNET_CACHE", __file__, "Cache"),
        ("SSL_CERT_FILE", "missing.pem", "Certificates"),
        ("AFTNET_TIMEOUT", "soon", "Settings"),
        ("AFTNET_XENA_URL", "xena", "Settings"),
    ],
)
def test_a_bad_setting_is_a_finding_and_no_crash(monkeypatch, variable, value, check):
    monkeypatch.setenv(variable, value)
    assert variable in failures(check_setup())[check]
    assert all(variable in text for text in failures(check_services()).values())


def test_a_library_that_is_installed_but_does_not_import(monkeypatch, tmp_path):
    (tmp_path / "numba.py").write_text("raise OSError('libllvmlite.so is damaged')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "numba", raising=False)
    versions = check_setup().set_index("check").loc["Versions"]
    assert versions["status"] == "failed"
    assert "libllvmlite" in versions["detail"]
    assert "numba" in versions["remedy"]
