"""Files that claim or hold far more than real data are refused, in a process with little memory and time."""

import gzip
import io
import json
import subprocess
import sys
import tarfile
import tempfile
import zipfile

import h5py
import pytest
from anndata import AnnData
from scipy import sparse

from data_adapters import InputError, read
from data_adapters._files.archives import iter_members
from data_adapters._files.rows import read_rows
from tests.data_adapters import samples as made
from tests.data_adapters.samples import write

MEGABYTE = 2**20
CAPPED_READER = """
import json, resource, sys
from data_adapters import InputError, read, read_survival
from data_adapters._files import limits

used = int(open("/proc/self/statm").read().split()[5]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_DATA, (used + 1536 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (90, 90))
defaults = dict(vars(limits))
for name, (path, is_clinical, lowered) in json.load(sys.stdin).items():
    vars(limits).update(defaults | lowered)
    try:
        read_survival(path) if is_clinical else read(path, survival=False)
        print(json.dumps([name, "was read"]), flush=True)
    except InputError as error:
        print(json.dumps([name, str(error)]), flush=True)
"""


def repeated(head, line, megabytes):
    """A gzip file of many members, which is quick to make."""
    return gzip.compress(head.encode()) + gzip.compress(line.encode() * (MEGABYTE // len(line))) * megabytes


def tar(members, **attributes):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            for key, value in attributes.items():
                setattr(info, key, value)
            archive.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


def zip_of(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tar_header(size, kind=tarfile.REGTYPE):
    info = tarfile.TarInfo("expression.tsv")
    info.size, info.type = size, kind
    return info.tobuf(tarfile.GNU_FORMAT) + bytes(10_240)


def workbook(cells, strings=None, prologue=""):
    """A real workbook with its sheet replaced."""
    buffer = io.BytesIO()
    made.clinical().to_excel(buffer, engine="openpyxl")
    with zipfile.ZipFile(buffer) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts["xl/worksheets/sheet1.xml"] = f"{prologue}<worksheet><sheetData>{cells}</sheetData></worksheet>"
    return zip_of(parts | ({"xl/sharedStrings.xml": strings} if strings else {}))


def h5ad(change, layout=lambda values: values):
    def make(path):
        AnnData(layout(made.VALUES)).write_h5ad(path)
        with h5py.File(path, "r+") as file:
            change(file)

    return make


def huge_dense(file):
    del file["X"]
    file.create_dataset("X", (200_000, 200_000), "f8", chunks=True)


def bad_index(file):
    file["X/indices"][0] = 2**30


def outside_link(file):
    file["uns/other"] = h5py.ExternalLink("other.h5", "/")


def outside_values(file):
    file.create_dataset("uns/other", (1,), "f8", external=[("other.bin", 0, 8)])


def circle(file):
    file["uns/again"] = file["/"]


FIRST_CELL = '<row r="1"><c r="A1"><v>1</v></c></row>'
WIDE = "gene" + "".join(f"\ts{number}" for number in range(500)) + "\n"
# name: (content, what the refusal says, lowered limits)
CASES = {
    "endless line": (lambda: repeated("gene\ta\n", "x", 2000), "line beyond the limit", {}),
    "clinical bomb": (lambda: repeated("id\ttime\tevent\n", "a\t1\t0\n", 2000), "once decompressed", {}),
    "clinical rows": (lambda: repeated("id\ttime\tevent\n", "a\t1\t0\n", 40), "cells of text", {}),
    "matrix cells": (
        lambda: repeated(WIDE, "g" + "\t0" * 500 + "\n", 2000),
        "1,000,000 cells",
        {"MAX_MATRIX_CELLS": 10**6},
    ),
    "matrix bytes": (
        lambda: repeated(WIDE, "g" + "\t0" * 500 + "\n", 2000),
        "once decompressed",
        {"MAX_DECOMPRESSED_BYTES": 4 * MEGABYTE},
    ),
    "matrix words": (
        lambda: repeated(WIDE, "g" + "\tx" * 500 + "\n", 2000),
        "The text in",
        {"MAX_TEXT_BYTES": MEGABYTE},
    ),
    "short rows": (
        lambda: repeated(WIDE + ("g" + "\t0" * 500 + "\n") * 300, "g\t0\n", 1),
        "shorter than the header",
        {},
    ),
    "series metadata": (lambda: repeated("!Series_title\ta\n!Sample_x", "\t" * 1023 + "x", 30), "The metadata", {}),
    "members": (lambda: tar({f"{n}.tsv": b"" for n in range(101)}), "limit of 100 files", {"MAX_ARCHIVE_MEMBERS": 100}),
    "zip members": (
        lambda: zip_of({f"{n}.tsv": "" for n in range(101)}),
        "limit of 100 files",
        {"MAX_ARCHIVE_MEMBERS": 100},
    ),
    "tar size": (lambda: tar_header(2**40), "once decompressed", {}),
    "tar name": (lambda: tar_header(2**36, tarfile.GNUTYPE_LONGNAME), "damaged", {}),
    "zip size": (
        lambda: zip_of({"a.tsv": "0" * 5 * MEGABYTE}),
        "once decompressed",
        {"MAX_DECOMPRESSED_BYTES": MEGABYTE},
    ),
    "nested archives": (lambda: tar({"a.tar": tar({"b.tar": tar({"c.tar": tar({"d.tsv": b"1"})})})}), "nests", {}),
    "xlsx far cell": (
        lambda: workbook(FIRST_CELL + '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'),
        "spans",
        {},
    ),
    "xlsx no references": (
        lambda: workbook("<row>" + "<c><v>1</v></c>" * 16_000 + "</row>" + "<row><c><v>1</v></c></row>" * 9000),
        "spans",
        {},
    ),
    "xlsx shared text": (
        lambda: workbook(
            ("<row>" + '<c t="s"><v>0</v></c>' * 100 + "</row>") * 100, f"<sst><si><t>{'x' * MEGABYTE}</t></si></sst>"
        ),
        "once decompressed",
        {},
    ),
    "xlsx entities": (lambda: workbook(FIRST_CELL, prologue='<!DOCTYPE w [<!ENTITY a "b">]>'), "entities", {}),
    "h5ad dense": (h5ad(huge_dense), "1,000,000,000 cells", {}),
    "h5ad sparse": (h5ad(lambda file: file["X"].attrs.create("shape", (10**6, 10**6)), sparse.csr_matrix), "cells", {}),
    "h5ad layer": (
        h5ad(lambda file: file.create_dataset("layers/big", (10**6, 10**6), "f8", chunks=True)),
        "bytes",
        {},
    ),
    "h5ad index": (h5ad(bad_index, sparse.csr_matrix), "damaged", {}),
    "h5ad link": (h5ad(outside_link), "links to data elsewhere", {}),
    "h5ad outside values": (h5ad(outside_values), "links to data elsewhere", {}),
    "h5ad circle": (h5ad(circle), "links to data elsewhere", {}),
}


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("the memory cap needs Linux")
    folder, jobs = tmp_path_factory.mktemp("limits"), {}
    for number, (name, (make, _, limits)) in enumerate(CASES.items()):
        path = folder / f"input{number}"
        make(path) if name.startswith("h5ad") else write(path, make())
        jobs[name] = (str(path), name.startswith("clinical"), limits)
    command = [sys.executable, "-c", CAPPED_READER]
    result = subprocess.run(command, input=json.dumps(jobs), capture_output=True, text=True, check=False)
    return dict.fromkeys(CASES, f"crashed: {result.stderr[-500:]}") | dict(map(json.loads, result.stdout.splitlines()))


@pytest.mark.parametrize("name", CASES)
def test_past_a_limit_a_file_is_refused(refusals, name):
    assert not refusals[name].startswith("crashed"), refusals[name]
    assert CASES[name][1] in refusals[name]


def test_the_empty_rows_that_libreoffice_writes_are_no_cells(tmp_path):
    rows = f'{FIRST_CELL}<row r="2"><c r="AH2"><v>2</v></c></row><row r="1048576"><c r="AH1048576" s="1"/></row>'
    assert [[*filter(None, row)] for row in read_rows(write(tmp_path / "book.xlsx", workbook(rows)))] == [["1"], ["2"]]


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Where archives are unpacked."""
    (folder := tmp_path / "a/b/scratch").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.mark.parametrize("pack", [tar, zip_of])
@pytest.mark.parametrize("name", ["../../../out.tsv", "study/../../../../out.tsv", "..\\..\\..\\out.tsv", "{}/out.tsv"])
def test_archives_are_never_unpacked_outside_their_folder(tmp_path, scratch, pack, name):
    archive = write(tmp_path / "study", pack({name.format(tmp_path): b"gene\ta\n"}))
    with pytest.raises(InputError, match="leads out of the archive"):
        read(archive)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [archive]
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("kind", [tarfile.SYMTYPE, tarfile.LNKTYPE])
def test_links_in_archives_are_not_followed(tmp_path, scratch, kind):
    target = write(tmp_path / "private.tsv", made.expression())
    archive = write(tmp_path / "study.tar", tar({"expression.tsv": b""}, type=kind, linkname=str(target)))
    assert list(iter_members(archive)) == []
    with pytest.raises(InputError, match="no expression table"):
        read(archive, survival=False)


def test_members_of_folders_and_archives(tmp_path):
    members = {"maps/a.XML": b"1", "maps/b.txt": b"2", "maps/._a.xml": b"3"}
    for name, content in members.items():
        write(tmp_path / "folder" / name, content)
    packed = gzip.compress(tar(members))
    for source in (tmp_path / "folder", write(tmp_path / "t", packed), write(tmp_path / "z", zip_of(members))):
        assert list(iter_members(source, [".xml"])) == [("maps/a.XML", b"1")]
    with pytest.raises(InputError, match="truncated"):
        list(iter_members(write(tmp_path / "cut", packed[:-6])))


def test_a_plain_tar_that_ends_between_members_is_truncated(tmp_path):
    whole = tar({"a.tsv": b"1", "b.tsv": b"2"})
    for end in (1024, 1100):
        with pytest.raises(InputError, match="truncated"):
            list(iter_members(write(tmp_path / "cut.tar", whole[:end])))
