import pytest

from data_adapters._errors import DownloadError, InputError, NotFoundError
from data_adapters._remote.accession import fetch_accession
from data_adapters._remote.geo import fetch_geo_counts, fetch_geo_supplement, fetch_platform
from tests.data_adapters.remote import services as s
from tests.support.server import HTML_PAGE, Reply

MATRIX = s.packed(s.MATRIX)
TWO_PLATFORMS = {f"GSE2034-{gpl}_series_matrix.txt.gz": MATRIX for gpl in ("GPL96", "GPL960")}


@pytest.mark.parametrize(
    ("accession", "bucket"),
    [("GSE2034", "GSE2nnn"), ("gse781", "GSEnnn"), ("GSE1", "GSEnnn"), ("GSE123456", "GSE123nnn")],
)
def test_a_series_is_found_through_the_index_of_its_bucket(server, accession, bucket):
    name, folder = f"{accession.upper()}_series_matrix.txt.gz", f"/geo/series/{bucket}/{accession.upper()}"
    s.serve_series(server, {name: MATRIX}, folder)
    assert fetch_accession(accession).source.read_bytes() == MATRIX
    assert server.paths == [f"{folder}/matrix/", f"{folder}/matrix/{name}"]


def test_several_platforms_are_listed_even_when_one_is_cached(server):
    s.serve_series(server, TWO_PLATFORMS)
    fetch_accession("GSE2034", platform="GPL96")
    with pytest.raises(InputError, match=r"platform=...: GPL96, GPL960"):
        fetch_accession("GSE2034")


@pytest.mark.parametrize(
    ("accession", "platform", "gpl"),
    [("GSE2034", "GPL96", "GPL96"), ("GSE2034", "GPL960", "GPL960"), ("GSE2034-GPL960", None, "GPL960")],
)
def test_a_platform_chooses_its_matrix(server, accession, platform, gpl):
    s.serve_series(server, TWO_PLATFORMS)
    assert fetch_accession(accession, platform=platform).source.name == f"GSE2034-{gpl}_series_matrix.txt.gz"


def test_a_platform_that_the_series_lacks(server):
    s.serve_series(server, TWO_PLATFORMS)
    with pytest.raises(InputError, match=r"no data on GPL570.*GPL96, GPL960"):
        fetch_accession("GSE2034", platform="GPL570")


def test_a_page_without_data_links_is_not_cached_as_the_index(server, cached_files):
    server.route(f"{s.SERIES}/matrix/", HTML_PAGE)
    with pytest.raises(DownloadError, match="private, or NCBI may be showing a CAPTCHA"):
        fetch_accession("GSE2034")
    assert cached_files() == []


def test_a_refused_index_leaves_the_usual_name(server):
    s.serve_series(server, {"GSE2034_series_matrix.txt.gz": MATRIX})
    server.route(f"{s.SERIES}/matrix/", Reply(status=403))
    assert fetch_accession("GSE2034").source.read_bytes() == MATRIX


def test_an_unknown_series(server):
    with pytest.raises(NotFoundError, match=r"404.*If GSE2034 is a public series"):
        fetch_accession("GSE2034")


def test_the_submitters_table_stands_in_for_a_missing_annotation(server):
    server.route(s.RECORD, s.PLATFORM)
    assert fetch_platform("gpl96").read_text() == s.PLATFORM
    assert server.paths == [s.ANNOTATION, s.RECORD]
    assert server.requests[1].query == {"targ": "self", "acc": "GPL96", "form": "text", "view": "full"}


def test_a_sequencing_platform_has_no_table(server, cached_files):
    server.route(s.RECORD, "^PLATFORM = GPL96\n!Platform_data_row_count = 0\n")
    with pytest.raises(NotFoundError, match="no probe table"):
        fetch_platform("GPL96")
    assert cached_files() == []


def test_the_address_of_ncbis_counts(server):
    server.route(s.NCBI_COUNTS, s.packed(s.COUNTS))
    name = "GSE2034_raw_counts_GRCh38.p13_NCBI.tsv.gz"
    assert fetch_geo_counts("GSE2034").name == name
    assert server.requests[0].query == {"type": "rnaseq_counts", "acc": "GSE2034", "format": "file", "file": name}


def test_absent_counts_are_remembered_for_offline_use(server):
    with pytest.raises(DownloadError) as caught:
        fetch_geo_counts("GSE2034", offline=True)
    assert not isinstance(caught.value, NotFoundError)
    for offline in (False, True):
        with pytest.raises(NotFoundError):
            fetch_geo_counts("GSE2034", offline=offline)


@pytest.mark.parametrize("given", ["counts (all) #2.csv", "counts%20%28all%29%20%232.csv"])
def test_a_supplement_with_an_awkward_name(server, given):
    server.route(f"{s.SERIES}/suppl/counts (all) #2.csv", "a,b\n")
    assert fetch_geo_supplement("GSE2034", given).read_text() == "a,b\n"


@pytest.mark.parametrize("name", ["..", "../x.txt", "/x.txt", "a\\b", "", "%2E%2E", "..%2Fx.txt"])
def test_a_supplement_is_never_a_path(server, name):
    with pytest.raises(InputError, match="not the name of a supplementary file"):
        fetch_geo_supplement("GSE2034", name)
    assert not server.requests


@pytest.mark.parametrize("gpl", ["../GPL96", "GPL96&view=brief", "GSE96", ""])
def test_a_malformed_platform_is_not_requested(server, gpl):
    with pytest.raises(InputError, match="not a GEO accession"):
        fetch_platform(gpl)
    assert not server.requests
