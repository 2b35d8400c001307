"""The table of samples that GEOquery's `pData()` gives, once it has been saved from R."""

import re

import pandas as pd

from data_adapters._clinical.table import text_frame
from data_adapters._files.limits import check_text_cells
from data_adapters._files.names import squash
from data_adapters._formats.geo.series import describe_sample

_CHARACTERISTICS = re.compile(r"characteristics[._ ]?ch ?([12])([._ ]+\d+| \(\d+\))?", re.I)
_OF_THE_SUBMISSION = re.compile(r"contact[._ ]\w.*|submission.date|last.update.date", re.I)


def _is_about_submission(name: str, cells: pd.Series) -> bool:
    """GEO's own `status` and `contact_state` would pass for the patient's."""
    is_release = name.lower() == "status" and all(cell.startswith("Public on") for cell in cells if cell)
    return is_release or bool(_OF_THE_SUBMISSION.fullmatch(name))


def with_characteristics(cells: pd.DataFrame) -> pd.DataFrame:
    """Give each `key: value` of the characteristics a column, as in a series matrix. Other tables stay as they are."""
    channels = {name: f"characteristics_ch{match[1]}" for name in cells if (match := _CHARACTERISTICS.fullmatch(name))}
    if not channels and not any(re.search(r"[:._ ]ch ?1$", name, re.I) for name in cells):
        return cells
    spellings: dict[str, str] = {}
    rows = [
        describe_sample(list(zip(channels.values(), row, strict=True)), spellings)
        for row in cells[list(channels)].to_numpy().tolist()
    ]
    check_text_cells(len(rows) * len(spellings), "The table of GEO's samples")
    parsed = text_frame(pd.DataFrame(rows, dtype=object)).set_axis(cells.index) if spellings else cells[[]]
    kept = cells.drop(columns=[name for name in cells if _is_about_submission(name, cells[name])])
    # GEOquery's own columns may have been corrected by hand, so they stay.
    taken = set(map(squash, kept))
    return pd.concat([kept, parsed[[name for name in parsed if squash(name) not in taken]]], axis=1)
