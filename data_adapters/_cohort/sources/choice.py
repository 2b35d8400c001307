"""Choose among several files by what the portals and people call them. A tie is for the user to settle."""

import re
from collections.abc import Sequence

from data_adapters._cohort.sources.kinds import Kind
from data_adapters._cohort.sources.workspace import Contents, File, how_to_separate
from data_adapters._errors import InputError
from data_adapters._files.names import listing
from data_adapters._files.record import Record
from data_adapters._files.text import read_text
from data_adapters._spelling import option

_PROTEIN = re.compile(r"rppa|protein_quant|phospho|proteom", re.I)
_NOT_MRNA = re.compile(rf"{_PROTEIN.pattern}|mirna", re.I)
_RESULTS = re.compile(r"significant|differential|(?<![a-z])(degs?|diff|results?)(?![a-z])", re.I)
_EXPRESSION = re.compile(r"expr|count|tpm|[fr]pkm|cpm|rpm|rsem|hiseq|rna|matrix|normali[sz]ed|log2|\.(cct|gct)", re.I)


def expression_rank(name: str) -> tuple[bool, ...]:
    """Lower is better: mRNA, not a list of results, named as expression, not z-scores, sequenced, counts, TPM."""
    lower = name.lower()
    return (
        bool(_NOT_MRNA.search(name)),
        bool(_RESULTS.search(name)),
        not _EXPRESSION.search(name),
        bool(re.search(r"z[-_]?scores?", lower)),
        not re.search(r"^data_(mrna|rna)_seq", lower),
        not re.search("raw_counts|read_counts", lower),
        not lower.startswith("data_mrna_seq_tpm"),
    )


def best_names(names: Sequence[str]) -> list[str]:
    """The names that rank best as expression tables."""
    best = min(map(expression_rank, names), default=None)
    return [name for name in names if expression_rank(name) == best]


def _study_mrna(metas: list[File], tables: list[File]) -> list[File]:
    """The tables that a cBioPortal study's meta files declare as mRNA expression, or else those named like it."""
    names = set()
    for file in metas:
        entries = (line.partition(":") for line in read_text(file.path).splitlines())
        meta = {key.strip(): value.strip() for key, _, value in entries}
        if meta.get("genetic_alteration_type") == "MRNA_EXPRESSION" and "data_filename" in meta:
            names.add(meta["data_filename"])
    declared = [file for file in tables if file.path.name.removesuffix(".gz") in names]
    # The study's other tables are copy numbers, methylation and the like.
    return declared or [file for file in tables if re.search(rf"expr|rna|{_PROTEIN.pattern}", file.path.name, re.I)]


def shallowest(files: list[File]) -> list[File]:
    """Subfolders hold originals and by-products, so the files nearest the top win."""
    top = min((file.depth for file in files), default=0)
    return [file for file in files if file.depth == top]


def choose_matrix(contents: Contents, record: Record) -> File | None:
    """Return the one expression table among a source's files."""
    everything = contents.of(Kind.MATRIX, Kind.COMBINED, Kind.H5AD)
    metas = contents.of(Kind.STUDY_META)
    files = shallowest(_study_mrna(metas, everything) if metas else everything)
    best = best_names([file.path.name for file in files])
    if len(best) > 1:
        raise InputError(
            f"{contents.name} holds several tables that could be the expression data: {listing(best, 10)}. "
            f"Give one of them as the source, and {contents.name} with {option('clinical')}.{how_to_separate(files)}"
        )
    chosen = next((file for file in files if file.path.name in best), None)
    if chosen and (others := [file.path.name for file in everything if file is not chosen]):
        record.note(f"Expression comes from {chosen.path.name}. Not used: {listing(others)}.")
    if chosen and _NOT_MRNA.search(chosen.path.name):
        record.warn(f"{contents.name} has no mRNA table, so {chosen.path.name} (protein or miRNA) was read.")
    return chosen


def clinical_rank(file: File) -> tuple[int, bool, bool]:
    """Lower is better: Xena's curated survival, Firehose's picked table, cBioPortal's patients, anything clinical."""
    name = file.path.name.lower()
    return file.depth, not re.search(r"survival|picked|clinical_patient", name), "clinical" not in name
