"""Sample ids: TCGA and TARGET barcodes, and matching ids that were spelled differently."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from data_adapters._clinical.file_names import renamings

_SAMPLE_PART = r"(\d\d?)[A-Z]?(?:[-._ ][A-Z\d._-]*)?"
_TCGA = re.compile(rf"(TCGA)[-._ ]?([A-Z\d]{{2}})[-._ ]?([A-Z\d]{{4}})(?:[-._ ]?{_SAMPLE_PART})?")
# TARGET's patient codes vary in length, and words such as "Sorted" may follow them.
_TARGET = re.compile(rf"(TARGET)[-._ ](\d\d)[-._ ]([A-Z\d]{{6,14}})(?:(?:[-._ ][A-Z][A-Z\d]*)*[-._ ]{_SAMPLE_PART})?")
_GEO_SAMPLE = re.compile(r"(?<![A-Z\d])GSM\d+", re.I)
_FILE_ENDING = re.compile(r"(\.(cel|bam|sam|txt|gz|idat|fastq|counts))+$")
_BRACKETED_ENDING = re.compile(r"\s*[\[(][^\[\]()]*[\])]$")


class Barcode(NamedTuple):
    """A TCGA or TARGET barcode in its usual spelling."""

    patient: str
    code: int | None  # the sample type


def parse_barcode(sample_id: str) -> Barcode | None:
    """Read a barcode of any length, case and separator."""
    text = sample_id.strip().upper()
    if not (match := _TCGA.fullmatch(text) or _TARGET.fullmatch(text)):
        return None
    programme, site, participant, code = match.groups()
    return Barcode(f"{programme}-{site}-{participant}", None if code is None else int(code))


def usual_spelling(sample_id: str) -> str:
    """A barcode in capitals and with hyphens. Any other id stays as it is."""
    if parse_barcode(sample_id) and (separator := re.match(r"(?:TCGA|TARGET)([._ -])", sample_id, re.I)):
        return sample_id.upper().replace(separator[1], "-")
    return sample_id


@lru_cache(maxsize=2**14)
def loose_key(sample_id: str) -> str:
    """An id without what R, a spreadsheet or a file name may have done to it."""
    if accession := _GEO_SAMPLE.search(sample_id):
        return accession[0].upper()
    key = _FILE_ENDING.sub("", unicodedata.normalize("NFKC", sample_id).strip().casefold())
    key = re.sub(r"^x(?=[\d_.])|(?<=\d)\.0$", "", key)
    if key.isdecimal():
        return key.lstrip("0") or "0"
    # Separators between digits count: 1-11 is not 11-1.
    return re.sub(r"(?<!\d)-|-(?!\d)", "", re.sub(r"[\W_]+", "-", key))


def patient_key(sample_id: str) -> str:
    """A key that is equal for two samples whose ids show them to be of one patient."""
    return _barcode_patient(sample_id) or loose_key(sample_id)


def _barcode_sample(sample_id: str) -> str:
    return f"{barcode.patient} {barcode.code}" if (barcode := parse_barcode(sample_id)) else ""


def _barcode_patient(sample_id: str) -> str:
    return barcode.patient if (barcode := parse_barcode(sample_id)) else ""


def _without_remark(sample_id: str) -> str:
    return loose_key(_BRACKETED_ENDING.sub("", sample_id))


# From strict to loose. True where different ids with one key are still the same patient.
_KEYS: tuple[tuple[Callable[[str], str], bool], ...] = (
    (str, False),
    (_barcode_sample, True),
    (_barcode_patient, True),
    (loose_key, False),
    (_without_remark, False),
)


def _groups(ids: Sequence[str], key: Callable[[str], str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for item in sorted(set(ids)):
        if value := key(item):
            groups.setdefault(value, []).append(item)
    return groups


def _match_spellings(samples: Sequence[str], candidates: Sequence[str]) -> list[str]:
    matches: dict[str, str] = {}
    for key, same_patient in _KEYS:
        if matches.keys() >= set(samples):
            break
        theirs = _groups(candidates, key)
        for value, ours in _groups(samples, key).items():
            found = theirs.get(value, [])
            if found and (same_patient or len(ours) == len(found) == 1):
                for sample in ours:
                    matches.setdefault(sample, found[0])
    return [matches.get(sample, "") for sample in samples]


def _count(matches: list[str]) -> int:
    return len(matches) - matches.count("")


def match_ids(samples: Sequence[str], candidates: Sequence[str]) -> list[str]:
    """For each sample, the candidate that names it or its patient, or "". A looser spelling counts only if unique."""
    best = _match_spellings(samples, candidates)
    files = list(dict.fromkeys(filter(None, candidates))) if "" in best else []
    for names in renamings(files):
        file_of = dict(zip(names, files, strict=True))
        best = max(best, [name and file_of[name] for name in _match_spellings(samples, names)], key=_count)
    return best


def sample_names(samples: list[str], known: Sequence[Sequence[str]]) -> list[str]:
    """The samples without their folders and a tool's suffixes, if more of them are then in a `known` column."""

    def found(names: list[str]) -> int:
        return max((_count(_match_spellings(names, column)) for column in known), default=0)

    others = renamings(samples)
    return max([samples, *others], key=found) if others else samples
