"""The two measures of proliferation that every signature is compared with.

The Hallmarks' several hundred genes are diluted by many that only accompany division. A signature can add to their mean
merely by measuring proliferation better, so it must also add to a short list of the classic markers.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

PROLIFERATION, CLASSIC = "proliferation", "classic proliferation"
HALLMARKS = ("HALLMARK_E2F_TARGETS", "HALLMARK_G2M_CHECKPOINT")
CLASSIC_GENES = (
    *("ASF1B", "ASPM", "AURKA", "BIRC5", "BUB1B", "CCNB1", "CDC20", "CDCA3", "CDCA8", "CDK1"),
    *("CDKN3", "CENPF", "CENPM", "CEP55", "DLGAP5", "DTL", "FOXM1", "KIF11", "KIF20A", "MCM10"),
    *("MKI67", "MYBL2", "NDC80", "NUF2", "NUSAP1", "ORC6", "PBK", "PCLAF", "PLK1", "PRC1"),
    *("PTTG1", "RAD51", "RAD54L", "RRM2", "SKA1", "TK1", "TOP2A", "TYMS", "UBE2C"),
)
# The fewest measured genes with which each is compared at all, and with which adding to it means something.
MIN_GENES, FAIR_GENES = {PROLIFERATION: 10, CLASSIC: 3}, {PROLIFERATION: 50, CLASSIC: 10}


def proliferation_weights(hallmarks: Mapping[str, Sequence[str]]) -> dict[str, pd.Series]:
    broad = sorted({gene for term in HALLMARKS for gene in hallmarks[term]})
    return {PROLIFERATION: pd.Series(1.0, broad), CLASSIC: pd.Series(1.0, list(CLASSIC_GENES))}


def fair_rows(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """The rows of a comparison against which "adds to proliferation" must hold. None, if either is poorly measured."""
    rows = [row for row in table.to_dict("records") if row["n_measured"] >= FAIR_GENES.get(row["signature"], 1e9)]
    return rows if len(rows) == len(FAIR_GENES) else []
