import errno
import gzip
import io
import itertools
import os
import socket
import subprocess
import sys
import threading
import time
import zipfile
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from data_adapters._errors import DownloadError, InputError, NotFoundError
from data_adapters._files import limits
from data_adapters._remote import download as layer
from data_adapters._remote import transport
from data_adapters._remote.cache import cache_dir, cache_path
from data_adapters._remote.download import download
from data_adapters._remote.settings import base_url, is_offline
from tests.data_adapters.remote.services import TABLE, packed
from tests.support.server import Reply


@pytest.fixture
def fetch(server):
    return lambda name="file", **options: download(f"{server.url}/{name}", cache_path("test", name), **options)


@pytest.fixture
def pauses(server, monkeypatch):
    """Record the pauses between attempts, and do not make them."""
    made = []
    monkeypatch.setattr(transport, "RETRY_PAUSES", (1.0, 2.0, 4.0))
    monkeypatch.setattr(transport, "time", SimpleNamespace(sleep=made.append))
    return made


def test_a_file_is_fetched_once_and_then_works_offline(server, fetch):
    server.route("/file", TABLE)
    assert fetch().read_text() == TABLE
    assert fetch() == fetch(offline=True)
    assert server.paths == ["/file"]


@pytest.mark.parametrize("by_variable", [False, True])
def test_offline_says_what_to_fetch_and_where_to_put_it(server, fetch, monkeypatch, by_variable):
    server.route("/file", TABLE)
    monkeypatch.setenv("AFTNET_OFFLINE", str(int(by_variable)))
    with pytest.raises(DownloadError, match="offline") as caught:
        fetch(offline=not by_variable)
    assert f"{server.url}/file" in str(caught.value)
    assert str(caught.value).endswith(str(cache_path("test", "file")))
    assert not server.requests


@pytest.mark.parametrize(
    ("value", "expected"), [("1", True), ("yes", True), ("0", False), ("False", False), ("", False)]
)
def test_offline_variable(monkeypatch, value, expected):
    monkeypatch.setenv("AFTNET_OFFLINE", value)
    assert is_offline(False) is expected
    assert is_offline(True)


def test_base_urls(monkeypatch):
    assert base_url("kegg") == "https://rest.kegg.jp"
    monkeypatch.setenv("AFTNET_KEGG_URL", "http://127.0.0.1:8000/mirror/")
    assert base_url("kegg") == "http://127.0.0.1:8000/mirror"


@pytest.mark.parametrize("value", ["mirror.invalid", "file:///data", "http://", "http://127.0.0.1:port"])
def test_a_malformed_base_url_names_its_variable(monkeypatch, value):
    monkeypatch.setenv("AFTNET_KEGG_URL", value)
    with pytest.raises(InputError, match="AFTNET_KEGG_URL"):
        base_url("kegg")


@pytest.mark.parametrize("value", ["soon", "0", "-1", "nan", "inf"])
def test_a_malformed_time_out_names_its_variable(server, fetch, monkeypatch, value):
    monkeypatch.setenv("AFTNET_TIMEOUT", value)
    with pytest.raises(InputError, match="AFTNET_TIMEOUT"):
        fetch()


def test_the_layout_is_versioned(isolated_cache):
    assert cache_path("geo", "GSE1", "a b.txt") == isolated_cache / "v1" / "geo" / "GSE1" / "a%20b.txt"


@given(st.text() | st.sampled_from(["..", ".", "", "../x", "/x", "..\\x", "C:\\x", "x" * 400, "a\0b"]))
def test_no_name_leaves_the_cache(name):
    path = cache_path("geo", name)
    assert path.resolve().parent == (cache_dir() / "geo").resolve()
    assert len(path.name) < 200


def test_redirects_are_followed(server, fetch):
    server.route("/file", Reply(status=302, headers={"Location": "/elsewhere"}))
    server.route("/elsewhere", TABLE)
    assert fetch().read_text() == TABLE


def test_a_redirect_loop_ends(server, fetch):
    server.route("/file", Reply(status=302, headers={"Location": "/file"}))
    with pytest.raises(DownloadError, match="redirects"):
        fetch()


def test_retries_are_bounded_and_back_off(server, fetch, pauses):
    server.route("/file", Reply(status=503))
    with pytest.raises(DownloadError, match="503"):
        fetch()
    assert pauses == [1, 2, 4]
    assert len(server.requests) == 4


@pytest.mark.parametrize(("header", "pause"), [("7", 7), ("0", 1), ("whenever", 1), ("nan", 1)])
def test_retry_after_in_seconds(server, fetch, pauses, header, pause):
    server.route("/file", Reply(status=429, headers={"Retry-After": header}), TABLE)
    assert fetch().read_text() == TABLE
    assert pauses == [pause]


def test_retry_after_as_a_date(server, fetch, pauses):
    when = format_datetime(datetime.now(UTC) + timedelta(seconds=100), usegmt=True)
    server.route("/file", Reply(status=429, headers={"Retry-After": when}), TABLE)
    fetch()
    assert 30 < pauses[0] <= 100


def test_a_long_retry_after_is_reported_and_not_cut_short(server, fetch, pauses):
    server.route("/file", Reply(status=429, headers={"Retry-After": "3600"}), TABLE)
    with pytest.raises(DownloadError, match="pause of 3,600 s"):
        fetch()
    assert not pauses


@pytest.mark.parametrize("status", [400, 403, 404])
def test_a_lasting_status_is_not_retried(server, fetch, status):
    server.route("/file", Reply(status=status))
    with pytest.raises(DownloadError, match=str(status)) as caught:
        fetch()
    assert isinstance(caught.value, NotFoundError) == (status == 404)
    assert len(server.requests) == 1


def test_a_stall_gets_one_more_try(server, fetch, monkeypatch):
    monkeypatch.setenv("AFTNET_TIMEOUT", "0.2")
    server.route("/file", Reply(TABLE, delay=60))
    with pytest.raises(DownloadError, match=r"sent nothing for 0\.2 s"):
        fetch()
    assert len(server.requests) == 2


def test_a_hanging_name_look_up_is_given_up(server, fetch, monkeypatch):
    monkeypatch.setattr(transport, "CONNECT_SECONDS", 0.05)
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_: server.closing.wait() and [])
    transport._require_reachable.cache_clear()
    with pytest.raises(DownloadError, match=r"cannot be reached \(timed out\)\. Fetch it by hand"):
        fetch()


def _zip():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("table.tsv", TABLE)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("\ufeff\n <HTML><body>Down for maintenance", "HTML page"),
        ('<?xml version="1.0"?>\n<!-- x --><!DOCTYPE html><html>', "HTML page"),
        ("<html>reCAPTCHA", "CAPTCHA"),
        (packed("<!doctype html>"), "HTML page"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n", "Git LFS pointer"),
        (packed(TABLE)[:-8] + bytes(8), "damaged"),
        (_zip()[:-30], "truncated"),
    ],
    ids=itertools.count(),
)
def test_what_is_not_data_is_named_and_not_cached(server, fetch, cached_files, body, cause):
    server.route("/file", body)
    with pytest.raises(DownloadError, match=cause):
        fetch()
    assert cached_files() == []


def test_xml_is_data(server, fetch):
    kgml = '<?xml version="1.0"?>\n<!DOCTYPE pathway SYSTEM "KGML.dtd">\n<!-- date -->\n<pathway/>'
    server.route("/file", kgml)
    assert fetch().read_text() == kgml


def test_a_content_encoding_is_undone(server, fetch):
    server.route("/file", Reply(packed(TABLE), headers={"Content-Encoding": "gzip"}))
    assert fetch().read_text() == TABLE


def test_the_callers_check_runs_before_the_file_is_visible(server, fetch, cached_files):
    def refuse(path):
        assert path.read_text() == TABLE
        assert not cache_path("test", "file").exists()
        raise InputError(f"{path.name} is no good.")

    server.route("/file", TABLE)
    with pytest.raises(DownloadError, match=r": file is no good\. Fetch it by hand"):
        fetch(check=refuse)
    assert cached_files() == []


@pytest.mark.parametrize(
    "reply", [Reply("x" * 5000), Reply("x" * 5000, send_length=False), packed("x" * 5000)], ids=type
)
def test_the_size_limit_holds_however_the_bytes_come(server, fetch, monkeypatch, cached_files, reply):
    monkeypatch.setattr(limits, "MAX_DECOMPRESSED_BYTES", 1000)
    server.route("/file", reply)
    with pytest.raises(DownloadError, match="limit of 1,000 bytes"):
        fetch()
    assert cached_files() == []


@pytest.mark.parametrize("send_length", [True, False])
def test_the_bar_of_a_large_file_counts_every_byte(server, fetch, monkeypatch, send_length):
    totals, steps = [], []

    @contextmanager
    def bar(_description, total):
        totals.append(total)
        yield steps.append

    monkeypatch.setattr(layer, "progress", bar)
    server.route("/file", Reply(b"x" * 3_000_000, send_length=send_length))
    fetch()
    assert totals == [3_000_000 if send_length else None]
    assert sum(steps) == 3_000_000


def test_a_full_disk_is_explained(server, fetch, monkeypatch, cached_files):
    def no_space(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", no_space)
    server.route("/file", TABLE)
    with pytest.raises(InputError, match=r"No space left.*AFTNET_CACHE"):
        fetch()
    assert cached_files() == []


def test_a_cache_that_is_no_folder_is_explained(server, fetch, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("AFTNET_CACHE", str(tmp_path / "file"))
    with pytest.raises(InputError, match="AFTNET_CACHE"):
        fetch()


def test_the_rate_limit_covers_retries_and_parallel_callers(server, fetch):
    server.route("/", Reply(status=500), TABLE, prefix=True)
    callers = [threading.Thread(target=fetch, args=(name,), kwargs={"min_interval": 0.15}) for name in "abc"]
    start = time.monotonic()
    for caller in callers:
        caller.start()
    for caller in callers:
        caller.join()
    arrivals = sorted(request.time - start for request in server.requests)
    assert len(arrivals) == 4
    assert all(arrival >= 0.149 * number for number, arrival in enumerate(arrivals))


def _start_run(server):
    script = (
        "import logging, sys; logging.basicConfig(level=logging.INFO, stream=sys.stdout)\n"
        "from data_adapters._remote.cache import cache_path\n"
        "from data_adapters._remote.download import download\n"
        "download(sys.argv[1], cache_path('test', 'file'))"
    )
    return subprocess.Popen([sys.executable, "-uc", script, f"{server.url}/file"], stdout=subprocess.PIPE, text=True)


def test_two_processes_share_one_download(server, fetch, cached_files):
    runs = []

    def answer_once_another_run_waits(_request):
        if not runs:
            runs.append(_start_run(server))
            runs.append(runs[0].stdout.readline())
        return packed(TABLE)

    server.route("/file", answer_once_another_run_waits)
    assert gzip.decompress(fetch().read_bytes()).decode() == TABLE
    other, its_first_line = runs
    other.communicate()
    assert other.returncode == 0
    assert "Waiting for another run" in its_first_line
    assert len(server.requests) == 1
    assert cached_files() == ["file"]


def test_a_killed_run_leaves_no_file_and_no_lock(server, fetch, cached_files):
    server.route("/file", Reply(TABLE, stall_after=100), TABLE)
    with _start_run(server) as run:
        while not cached_files() and run.poll() is None:
            time.sleep(0.02)
        run.kill()
    assert [name.rpartition(".")[2] for name in cached_files()] == ["part"]
    assert fetch().read_text() == TABLE
    assert cached_files() == ["file"]
