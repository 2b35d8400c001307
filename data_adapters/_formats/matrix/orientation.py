"""Decide which axis of a table holds the genes."""

import re
from collections.abc import Collection, Sequence

from data_adapters._clinical.sample_ids import loose_key, parse_barcode
from data_adapters._errors import InputError
from data_adapters._files.names import listing, names_gene, names_id, squash
from data_adapters._formats.matrix.combined import has_outcome
from data_adapters._formats.matrix.grid import Grid, Parts
from data_adapters._genes import known_share
from data_adapters._spelling import option

_LABELS_INSPECTED = 1000
_FEATURE = re.compile(r".+_(at|st)|ILMN_\d+|A_\d\d_P\d+|ENS[A-Z]*[GT]\d{11}.*|MIMAT\d+|hsa-.+|gene[_ .-]?\d+", re.I)
_SAMPLE = re.compile(r"GSM\d+.*|[SED]RR\d+|(sample|patient|case|subject)[_ .-]?\d+", re.I)


def gene_share(labels: Sequence[str]) -> float:
    """The share of labels that are known genes or have the form of a probe."""
    labels = labels[:_LABELS_INSPECTED]
    by_form = sum(bool(_FEATURE.fullmatch(label)) for label in labels) / max(len(labels), 1)
    return max(by_form, known_share(labels))


def _sample_share(labels: Sequence[str], known: set[str]) -> float:
    labels = labels[:_LABELS_INSPECTED]
    hits = sum(bool(_SAMPLE.fullmatch(label) or parse_barcode(label) or loose_key(label) in known) for label in labels)
    return hits / max(len(labels), 1)


def genes_are_in_rows(grid: Grid, parts: Parts, sample_ids: Collection[str], outcome_names: Collection[str]) -> bool:
    """Weigh the ids on both axes, and only then the name of the first column. The table's shape is no evidence."""
    corner, down = parts.corner, parts.ids
    if any(grid.metadata) and gene_share(grid.header) < gene_share(down) + 0.5:
        return True  # as GCT prescribes
    across = [label for label in grid.header if label and label != corner]
    row_labels = [down, *map(grid.column_text, parts.text_columns[:2])]
    known = set(map(loose_key, sample_ids))
    evidence = (
        _sample_share(across, known)
        - _sample_share(down, known)
        + max(map(gene_share, row_labels))
        - gene_share(across)
    )
    if abs(evidence) < 0.9 and has_outcome(across, outcome_names) != has_outcome(down, outcome_names):
        return has_outcome(down, outcome_names)
    if abs(evidence) >= 0.25:
        return evidence > 0
    # "ID" can be either, and Xena writes "sample" above its genes, but never above ids that nothing recognises.
    if names_gene(corner) or (names_id(corner) and squash(corner) != "id"):
        return names_gene(corner)
    raise InputError(
        f"Cannot tell whether the genes of {grid.name} are its rows ({listing(down, 3)}) or its columns "
        f"({listing(across, 3)}). "
        f"Give {option('orientation', 'genes-in-rows')} or {option('orientation', 'genes-in-columns')}."
    )
