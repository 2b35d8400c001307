"""The gene ids of networks and gene sets, named as cohorts name them."""

import logging
from collections.abc import Iterable, Sequence

_log = logging.getLogger(__name__)

_IDS_INSPECTED = 500


def current_symbols(ids: Iterable[str], name: str, species: str = "human") -> dict[str, str]:
    """Map each id to its current symbol, or to itself if there is none, and log what was changed."""
    from data_adapters._shared.gene_ids import map_genes

    distinct = sorted(set(ids))
    mapping = map_genes(distinct, species=species)
    for note in mapping.notes:
        _log.info("%s: %s", name, note)
    return dict(zip(distinct, mapping.symbols, strict=True))


def gene_share(cells: Sequence[str]) -> float:
    """Return how much a column looks like human gene ids, from 0 to 1."""
    from data_adapters._shared.gene_ids import known_share

    return known_share(list(dict.fromkeys(cells))[:_IDS_INSPECTED])
