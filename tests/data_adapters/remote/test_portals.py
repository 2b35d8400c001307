import pytest

from data_adapters._errors import DownloadError, InputError, NotFoundError
from data_adapters._remote.accession import fetch_accession, is_accession
from tests.data_adapters.remote import services as s
from tests.support.server import Reply


def test_accessions():
    assert all(map(is_accession, ["GSE2034", " gse1 ", "GSE14520-GPL571", "TCGA-KIRC", "tcga-ov", "TCGA-COADREAD"]))
    assert not any(
        map(is_accession, ["GSE", "GSE2034.txt", "data/GSE2034", "TCGA-A3-3311", "TCGA-KIRC_zscore", "GPL96"])
    )


@pytest.mark.parametrize(
    ("accession", "portal", "message"),
    [
        ("GSE2034", "xena", "is a GEO series"),
        ("TCGA-KIRC", "firehose", "xena, gdc, cbioportal, linkedomics"),
        ("kirc_tcga", None, 'portal="cbioportal"'),
        ("../study", "cbioportal", "nor a cBioPortal study id"),
        ("TCGA-COAD", "cbioportal", "both colon and rectum"),
    ],
)
def test_a_request_that_cannot_be_met_is_not_sent(server, accession, portal, message):
    with pytest.raises(InputError, match=message):
        fetch_accession(accession, portal=portal)
    assert not server.requests


@pytest.mark.parametrize("missing", [403, 404])
@pytest.mark.parametrize(
    ("portal", "matrix", "clinical"), [(None, s.XENA_MATRIX, s.XENA_SURVIVAL), ("LinkedOmics", s.CCT, s.TSI)]
)
def test_files_are_tried_with_and_without_gz(server, portal, matrix, clinical, missing):
    server.route("/", Reply(status=missing), prefix=True)
    server.route(matrix, s.TABLE)
    server.route(f"{clinical}.gz", s.packed(s.COUNTS))
    fetched = fetch_accession("tcga-kirc", portal=portal)
    assert fetched.source.read_text() == s.TABLE
    assert fetched.clinical.read_bytes() == s.packed(s.COUNTS)
    assert f"{server.url}{matrix}." in fetched.notes[0]


def test_linkedomics_cohorts_from_the_older_sequencer(server):
    server.route(s.CCT.replace("HiSeq", "GA"), s.TABLE)
    fetched = fetch_accession("TCGA-KIRC", portal="linkedomics")
    assert "GA_RNA" in fetched.notes[0]
    assert "clinical=" in str(fetched.clinical_failure)


@pytest.mark.parametrize(
    ("portal", "matrix", "clinical"), [("xena", s.XENA_MATRIX, s.XENA_SURVIVAL), ("linkedomics", s.CCT, s.TSI)]
)
def test_a_project_without_a_clinical_table_stays_readable_offline(server, portal, matrix, clinical):
    server.route(matrix, s.TABLE)
    online = fetch_accession("TCGA-KIRC", portal=portal)
    assert online.clinical is None
    assert fetch_accession("TCGA-KIRC", portal=portal, offline=True) == online
    server.route(clinical, s.COUNTS)
    assert fetch_accession("TCGA-KIRC", portal=portal).clinical.read_text() == s.COUNTS


def test_a_split_project_on_linkedomics_is_warned_of(server):
    for project in ("KIRC", "UCEC"):
        server.route(s.CCT.replace("KIRC", project), s.TABLE)
    assert not fetch_accession("TCGA-KIRC", portal="linkedomics").warnings
    assert "Only part of TCGA-UCEC" in fetch_accession("TCGA-UCEC", portal="linkedomics").warnings[0]


def test_an_unknown_project_lists_what_was_tried(server):
    with pytest.raises(NotFoundError, match=r"HiSeqV2\.gz \(.*404.* or .*HiSeqV2 \(.*another portal="):
        fetch_accession("TCGA-NONE")


def test_a_study_by_its_id(server):
    archive = s.tar_of({"brca_metabric/data.txt": b"x"})
    server.route("/cbioportal/brca_metabric.tar.gz", archive)
    assert fetch_accession("brca_metabric", portal="cbioportal").source.read_bytes() == archive


def test_a_study_must_be_an_archive(server):
    server.route(s.STUDY, s.packed(s.TABLE))
    with pytest.raises(DownloadError, match="not a tar archive"):
        fetch_accession("TCGA-KIRC", portal="cbioportal")
