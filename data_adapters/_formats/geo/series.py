"""What a series matrix and a family SOFT file have in common: a series of described samples."""

import re
from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

from data_adapters._clinical.table import Table, text_frame
from data_adapters._errors import InputError
from data_adapters._files.limits import check_text_cells
from data_adapters._files.names import make_unique
from data_adapters._formats.expression import Expression
from data_adapters._formats.geo.platform import Platform
from data_adapters._spelling import option

# A sample's metadata in the file's order. Keys are in lower case, without "!Sample_", and can repeat.
Fields = list[tuple[str, str]]

_KEPT = {
    "geo_accession": "geo_accession",
    "title": "title",
    "source_name_ch1": "source_name",
    "organism_ch1": "organism",
    "platform_id": "platform_id",
}
_NO_KEY = "characteristics"
# The colon of a legend in brackets, as in "status (0:alive): 1", does not end the key.
_COLON_PAIR = re.compile(r"((?:[^:(]|\([^()]*\)){1,200}):(.*)", re.S)
_PLAIN_PAIRS = (re.compile(r"([^:]{1,200}):(.*)", re.S), re.compile(r"([^=]{1,200})=([^=]*)"))


@dataclass
class Series:
    """A GEO series on one platform. `expression` is None where the file has no values."""

    samples: Table
    expression: Expression | None = None
    platform: Platform | None = None
    supplements: list[str] = field(default_factory=list)


def _pair(text: str) -> tuple[str, str] | None:
    for pattern in (_COLON_PAIR, *_PLAIN_PAIRS):
        if (match := pattern.fullmatch(text)) and match[1].strip():
            return " ".join(match[1].split()), match[2].strip()
    return None


def _pairs(cell: str) -> Fields:
    """Older series pack several `key: value` into one cell."""
    for separator in ";,":
        parts = [part for part in re.split(rf"{separator}(?![^()]{{0,200}}\))", cell) if part.strip()]
        pairs = list(map(_pair, parts))
        # Commas also occur within values.
        if sum(map(bool, pairs)) > 1 and (separator == ";" or all(pairs)):
            return [pair or (_NO_KEY, part.strip()) for pair, part in zip(pairs, parts, strict=True)]
    return [_pair(cell) or (_NO_KEY, cell)]


def _characteristics(fields: Fields, channel: str) -> Fields:
    cells = [value for key, value in fields if key == f"characteristics_{channel}" and value]
    pairs = [pair for cell in cells for pair in _pairs(cell)]
    # As in "Clinical info: Follow up years: 2.7", where the outer key is only a heading, or the sample's title.
    uses = Counter(key for key, _ in pairs)
    headings = {key for key in uses if uses[key] > 1} | {value for key, value in fields if key == "title"}
    return [(_pair(value) if key in headings else None) or (key, value) for key, value in pairs]


def describe_sample(fields: Fields, spellings: dict[str, str]) -> dict[str, str]:
    """A sample's facts by their keys. `spellings` keeps the first spelling of each key, for all samples."""
    pairs = [(_KEPT[key], value) for key, value in fields if key in _KEPT]
    pairs += _characteristics(fields, "ch1")
    # On two-colour arrays the patient can be in either channel.
    first_channel = {key.lower() for key, _ in pairs}
    pairs += [(f"{k} (ch2)" if k.lower() in first_channel else k, v) for k, v in _characteristics(fields, "ch2")]
    # Before GEO had characteristics, submitters wrote them into the description.
    descriptions = [value for key, value in fields if key == "description"]
    pairs += [pair for text in descriptions if len(found := _pairs(text)) > 1 for pair in found]
    pairs += [("description", text) for text in descriptions[:1]]
    pairs = list(dict.fromkeys((spellings.setdefault(key.lower(), key), value) for key, value in pairs))
    return dict(zip(make_unique(key for key, _ in pairs), (value for _, value in pairs), strict=True))


def sample_table(samples: list[Fields], name: str) -> Table:
    """One row for each sample. Characteristics are read by the key in each cell, since their rows are ragged."""
    spellings: dict[str, str] = {}
    rows = [describe_sample(fields, spellings) for fields in samples]
    if not rows or not all(row.get("geo_accession") for row in rows):
        raise InputError(f"{name} does not give an accession for every sample, so it is damaged. Download it again.")
    check_text_cells(len(rows) * len({key for row in rows for key in row}), name)
    return Table(name, text_frame(pd.DataFrame(rows, dtype=object)))


def choose_platform(counts: Counter[str], wanted: str | None, name: str) -> str:
    """Return the one platform to read. Values from different arrays are not comparable, so they are never pooled."""
    if wanted in counts or (wanted is None and len(counts) == 1):
        return wanted or next(iter(counts))
    problem = f"has no samples on {wanted}, only on" if wanted else "holds several platforms:"
    choices = ", ".join(f"{platform} ({count:,} samples)" for platform, count in counts.items())
    raise InputError(f"{name} {problem} {choices}. Choose one, as in {option('platform', min(counts))}.")


def platform_of(sample: Fields) -> str:
    return dict(sample).get("platform_id", "").upper()


def array_of(sample: Fields) -> str | None:
    """The platform of a sample that was hybridised, not sequenced."""
    return None if dict(sample).get("type", "").upper() == "SRA" else platform_of(sample) or None
