"""Small stand-ins for the services, which follow their published rules."""

import csv
import gzip
import hashlib
import io
import random
import tarfile
from xml.sax.saxutils import escape

from tests.support.server import Reply

TABLE = "gene\tA\tB\n" + "".join(f"G{row}\t{row}.5\t{row}.25\n" for row in range(40))
MATRIX = f'!Series_title\t"A"\n!series_matrix_table_begin\n{TABLE}!series_matrix_table_end\n'
PLATFORM = f"^PLATFORM = GPL96\n!platform_table_begin\n{TABLE}!platform_table_end\n"
COUNTS = TABLE.replace("gene", "GeneID")

SERIES = "/geo/series/GSE2nnn/GSE2034"
ANNOTATION = "/geo/platforms/GPLnnn/GPL96/annot/GPL96.annot.gz"
RECORD = "/geo_web/query/acc.cgi"
NCBI_COUNTS = "/geo_web/download/"
XENA_MATRIX = "/xena/download/TCGA.KIRC.sampleMap/HiSeqV2"
XENA_SURVIVAL = "/xena/download/survival/KIRC_survival.txt"
STUDY = "/cbioportal/kirc_tcga_pan_can_atlas_2018.tar.gz"
_LINKEDOMICS = "/linkedomics/TCGA-KIRC/Human__TCGA_KIRC"
CCT = f"{_LINKEDOMICS}__UNC__RNAseq__HiSeq_RNA__01_28_2016__BI__Gene__Firehose_RSEM_log2.cct"
TSI = f"{_LINKEDOMICS}__MS__Clinical__Clinical__01_28_2016__BI__Clinical__Firehose.tsi"


def packed(text):
    return gzip.compress(text.encode(), compresslevel=1, mtime=0)


def tar_of(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz", compresslevel=1) as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


def serve_series(server, matrices, folder=SERIES):
    """Serve a matrix folder: its Apache index, with the links that are not data, and its files."""
    links = [f"{folder}/", "?C=N;O=D", *matrices, "https://www.hhs.gov/vulnerability-disclosure-policy/index.html"]
    rows = "".join(f'<a href="{link}">{link[:20]}..&gt;</a>   2024-01-01 00:00   14M\n' for link in links)
    server.route(f"{folder}/matrix/", f"<!DOCTYPE HTML>\n<html><body><pre>{rows}</pre></body></html>")
    for name, content in matrices.items():
        server.route(f"{folder}/matrix/{name}", content)


def gdc_case(barcode, days=100, dead=False):
    return {
        "case_id": f"case-{barcode}",
        "submitter_id": barcode,
        "demographic": {"vital_status": "Dead", "days_to_death": days} if dead else {"vital_status": "Alive"},
        "diagnoses": [{"days_to_last_follow_up": None if dead else days, "diagnosis_is_primary_disease": True}],
    }


class Gdc:
    """The GDC API for TCGA-KIRC, given each sample's STAR file and the cases."""

    def __init__(self, server, star_files, cases, largest_page=10_000):
        self.largest_page = largest_page
        self.files, self.contents = [], {}
        for number, (sample, text) in enumerate(star_files.items()):
            file_id = f"{number:08d}-0000-4000-8000-000000000000"
            self.contents[file_id] = text.encode()
            kind = "Primary Tumor" if sample[13] == "0" else "Solid Tissue Normal"
            self.files.append(
                {
                    "file_id": file_id,
                    "file_name": f"run{number}.rna_seq.augmented_star_gene_counts.tsv",
                    "file_size": len(text),
                    "md5sum": hashlib.md5(text.encode()).hexdigest(),
                    "analysis": {"workflow_type": "STAR - Counts"},
                    "cases": [
                        {"submitter_id": sample[:12], "samples": [{"submitter_id": sample, "sample_type": kind}]}
                    ],
                }
            )
        server.route("/gdc/files", lambda request: self.page(request, self.files, "cases.project.project_id"))
        server.route("/gdc/cases", lambda request: self.page(request, cases, "project.project_id"))
        server.route("/gdc/data", lambda request: self.data(request.json["ids"]))
        server.route("/gdc/data/", lambda request: self.data([request.path.rpartition("/")[2]]), prefix=True)

    def page(self, request, records, project_field):
        query = request.json
        filters = {test["content"]["field"]: test["content"]["value"] for test in query["filters"]["content"]}
        records = records if filters[project_field] == ["TCGA-KIRC"] else []
        start, size = query.get("from", 0), min(query.get("size", 10), self.largest_page)
        hits = _only(records[start : start + size], query["fields"].split(","))
        return {"data": {"hits": hits, "pagination": {"count": len(hits), "total": len(records)}}, "warnings": {}}

    def data(self, ids):
        if len(ids) == 1:
            return self.contents[ids[0]]
        names = {file["file_id"]: file["file_name"] for file in self.files}
        return tar_of({"MANIFEST.txt": b"id\tfilename\n"} | {f"{i}/{names[i]}": self.contents[i] for i in ids})


def _only(record, fields):
    """Keep the dotted fields that were asked for."""
    if isinstance(record, list):
        return [_only(item, fields) for item in record]
    kept = {}
    for key, value in record.items():
        if key in fields:
            kept[key] = value
        elif inner := [field.removeprefix(f"{key}.") for field in fields if field.startswith(f"{key}.")]:
            kept[key] = _only(value, inner)
    return kept


def serve_gdc(server, n_files, **options):
    samples = [f"TCGA-AA-{number:04d}-01A" for number in range(n_files)]
    star_files = {sample: f"# gene-model: GENCODE v36\n{TABLE}{sample}\t1\t1\n" for sample in samples}
    return Gdc(server, star_files, [gdc_case(sample[:12]) for sample in samples], **options)


def terms_of(request):
    return next(csv.reader([request.form["q"]]))


def serve_mygene(server, genes):
    """Answer from {(scope, term): [hit, ...]} with a flat list in another order, as far as the 1,000th term."""

    def answer(request):
        if "species" not in request.form:
            return Reply({"success": False, "error": "species would default to all"}, status=400)
        reply = []
        for term in reversed(terms_of(request)[:1000]):
            hits = [hit for scope in request.form["scopes"].split(",") for hit in genes.get((scope, term), [])]
            reply += [{"query": term, **hit} for hit in hits or [{"notfound": True}]]
        return reply

    server.route("/mygene/query/", answer)


def geo_record(*tables):
    """A series in GEO's XML. Each table is tab-separated text with a header."""
    parts = []
    for table in tables:
        header, _, rows = escape(table).partition("\n")
        columns = "".join(
            f'<Column position="{number}">\n<Name>{name}</Name><Description>Words</Description></Column>\n'
            for number, name in enumerate(header.split("\t"), start=1)
        )
        parts.append(
            f"<Data-Table><Title>A table</Title>{columns}<Internal-Data>\n{rows}  </Internal-Data></Data-Table>"
        )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<MINiML xmlns="http://www.ncbi.nlm.nih.gov/geo/info/MINiML">\n'
        f'<Database><Name>GEO</Name></Database><Series iid="GSE2034">{"".join(parts)}</Series></MINiML>\n'
    )


def serve_for_doctor(server):
    """Give each service the reply that is expected of it."""
    serve_series(server, {"GSE2034_series_matrix.txt.gz": b""})
    server.route(RECORD, geo_record())
    server.route(NCBI_COUNTS, packed(COUNTS))
    server.route(XENA_SURVIVAL, "sample\t_PATIENT\tOS\tOS.time\nA-01\tA\t1\t5\n")
    case = gdc_case("TCGA-AA-0000")
    case["demographic"]["sex_at_birth"] = "female"
    Gdc(server, {}, [case])
    server.route(STUDY, tar_of({"study/data.txt": random.Random(0).randbytes(2**19)}))
    server.route(TSI, "attrib_name\tA\nstatus\t1\n")
    serve_mygene(server, {("entrezgene", "7157"): [{"symbol": "TP53", "entrezgene": "7157"}]})
