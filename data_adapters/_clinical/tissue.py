"""Tell primary tumours from later ones and from normal tissue."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from data_adapters._clinical.sample_ids import parse_barcode
from data_adapters._files.names import squash

PRIMARY, OTHER_TUMOUR, NORMAL = range(3)
# Primary solid tumour, and primary blood cancer from blood and from marrow.
_PRIMARY_CODES = (1, 3, 9)
_NORMAL_CODES = range(10, 30)
_TISSUE_COLUMN = re.compile(r"(sample|tissue|specimen)type|tissue|tumou?r(or|vs)?normal|normal(or|vs)?tumou?r")
_SOURCE_COLUMN = re.compile(r"(sample|tissue)?source(name)?(ch1)?|disease(state)?")
# These can say "cancer" and "non-cancer", or "normal", of something other than the sample.
_OTHER_SUBJECT = re.compile(
    r"death|died|dead|cause|outcome|vital|surviv|histor|prior|previous|family|comorb|margin|adjacent|matched"
    r"|subtype|pam50|karyo|cytogen|ch2"
)
_NORMAL_TISSUE = re.compile(
    r"(?<!vs )(?<!versus )\bnormal\b(?! (breast )?like| karyotype| cytogenetic| weight| reference| pool)"
    r"|\bnon ?(tumou?r|cancer|malignant|neoplas)|\b(para|peri) ?(tumou?r|cancer|carcinoma|neoplas)"
    r"|\bhealthy\b|\badjacent\b(?! to)|^adjacent|^(nat|ant|nt|control)$"
)
_TUMOUR = re.compile(
    r"tumou?r|cancer|malignan|neoplas|primary|metasta|recurr|leuka?emia|\w{3}omas?\b|\b(hcc|crc|gbm|aml|n?sclc)\b|^t$"
)
_LATER_TUMOUR = re.compile(r"metasta|recurr|relapse|xenograft|cell line")
_BREAST_SUBTYPE = re.compile(r"\blum ?[ab]\b|luminal")


def _normal_labels(labels: Collection[str]) -> set[str]:
    normal = {label for label in labels if _NORMAL_TISSUE.search(label) or (label == "n" and "t" in labels)}
    return normal - {"normal"} if any(map(_BREAST_SUBTYPE.search, labels)) else normal


def _column_ranks(name: str, cells: list[str]) -> list[int] | None:
    """The rank that a column gives each sample, or None if neither its name nor its values are about the tissue."""
    key = squash(name)
    is_named = bool(_TISSUE_COLUMN.fullmatch(key))
    if not is_named and _OTHER_SUBJECT.search(key):
        return None
    label_of = {cell: re.sub(r"[\W_]+", " ", cell.lower()).strip() for cell in set(cells)}
    labels = set(label_of.values()) - {""}
    normal = _normal_labels(labels)
    if not is_named:
        if not normal or normal == labels:
            return None
        others = [label_of[cell] for cell in cells if cell and label_of[cell] not in normal]
        # A lab value is normal or high; a tissue is normal or a tumour.
        if not _SOURCE_COLUMN.fullmatch(key) and sum(bool(_TUMOUR.search(o)) for o in others) < 0.8 * len(others):
            return None
    rank_of = {label: OTHER_TUMOUR for label in labels if _LATER_TUMOUR.search(label)} | dict.fromkeys(normal, NORMAL)
    return [rank_of.get(label_of[cell], PRIMARY) for cell in cells]


def tissue_ranks(samples: Sequence[str], cells: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Return the rank of each sample, and the columns that marked any as normal."""
    barcodes = map(parse_barcode, samples)
    # A barcode knows better than a clinical row, which may be that of the patient's other sample.
    codes = np.array([barcode.code if barcode and barcode.code is not None else -1 for barcode in barcodes], dtype=int)
    ranks = np.select(
        [np.isin(codes, (-1, *_PRIMARY_CODES)), np.isin(codes, _NORMAL_CODES)], [PRIMARY, NORMAL], OTHER_TUMOUR
    )
    uncoded, columns = codes < 0, []
    for name in cells if uncoded.any() else ():
        if stated := _column_ranks(name, cells[name].tolist()):
            ranks = np.where(uncoded, np.maximum(ranks, stated), ranks)
            if NORMAL in np.array(stated)[uncoded]:
                columns.append(name)
    return ranks, columns
