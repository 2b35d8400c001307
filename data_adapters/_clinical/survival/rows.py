"""Tables in which a row is not one patient's whole follow-up. Read as if it were, they give wrong survival."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from data_adapters._clinical.survival.calendar import calendar_kind
from data_adapters._clinical.survival.columns import MAX_STATUS_VALUES, is_numeric
from data_adapters._clinical.survival.endpoints import endpoint_named
from data_adapters._clinical.survival.status_words import is_vital_status
from data_adapters._clinical.survival.synonyms import guess_name
from data_adapters._clinical.survival.vocabulary import ENDPOINTS, is_about_outcome
from data_adapters._clinical.tissue import PRIMARY, tissue_ranks
from data_adapters._errors import InputError
from data_adapters._files.names import listing, squash, words
from data_adapters._files.numbers import split_numbers
from data_adapters._files.record import Record
from data_adapters._options import OutcomeOptions
from data_adapters._spelling import option

_ENDPOINT_COLUMN = re.compile(r"param(cd|eter)?|(endpoint|outcome)(type|name|code)?|e(vent)?type")
_SITE = re.compile(r"\b(site|cent(er|re)|hospital|clinic|institut\w*|cohort|study|trial|data ?set|country)(id)?\b")
_VISIT = re.compile("visit|form|instance|episode|enum|seq|record|round|wave|phase|cycle", re.I)
_UNIT = r"(time|t|days?|weeks?|months?|years?)"
_ENTRY = re.compile(rf"{_UNIT}?(of|to|at)?(entry|enter|enrol\w*|start|begin|(left)?trunc\w*){_UNIT}?|t(ime)?([01]|in)")
_EXIT = re.compile(rf"{_UNIT}?(of|to|at)?(exit|stop|end){_UNIT}?|t(ime)?(2|out)")


def rows_of_endpoint(table: pd.DataFrame, ids: Sequence[str], file: str, options: OutcomeOptions) -> pd.Series | None:
    """Where each patient has a row for each endpoint, as in CDISC's ADTTE, mark the rows of the one that was asked."""
    if len(set(ids)) == len(ids):
        return None
    for name, cells in table.items():
        if not 1 < len(values := sorted(set(cells) - {""})) <= 2 * MAX_STATUS_VALUES or is_vital_status(values):
            continue
        is_named = _ENDPOINT_COLUMN.fullmatch(squash(name)) or len(ENDPOINTS.keys() & map(endpoint_named, values)) > 1
        # A status differs between patients, while most patients have every endpoint.
        rows = pd.DataFrame({"id": ids, "value": cells.to_numpy()}).drop_duplicates()
        if not is_named or name == options.event or rows["id"].duplicated().sum() < len(set(ids)) / 2:
            continue
        wanted = str(options.endpoint).strip().casefold()
        same = [value for value in values if value.casefold() == wanted]
        same = same or [value for value in values if endpoint_named(value) == endpoint_named(wanted)]
        if options.endpoint is None or len(same) != 1:
            raise InputError(
                f"{file} has a row for each patient and endpoint: its column {name!r} holds {listing(values, 10)}. "
                f"Choose one, as in {option('endpoint', values[0])}."
            )
        return cells == same[0]
    return None


def check_entry(
    table: pd.DataFrame, time: str, times: np.ndarray, ids: Sequence[str], file: str, record: Record, *, is_chosen: bool
) -> None:
    """Follow-up that starts later than the clock, as in R's Surv(entry, exit, event). `is_chosen`: by the user."""
    keys = {name: squash(re.sub(r".*\.(?=(start|stop)$)", "", name)) for name in table}
    entries = [name for name, key in keys.items() if _ENTRY.fullmatch(key) or (key, keys[time]) == ("time", "time2")]
    pairs = [(name, time) for name in entries if name != time]
    for entry, leave in pairs or [(time, name) for name, key in keys.items() if _EXIT.fullmatch(key) and name != time]:
        cells = table[name := leave if entry == time else entry].tolist()
        if not is_numeric(cells) or calendar_kind(name, cells):
            continue
        other = split_numbers(cells, f"The column {name!r} of {file}")[0]
        first, last = (times, other) if entry == time else (other, times)
        known = np.isfinite(first) & np.isfinite(last)
        if not known.any() or np.mean(first[known] < last[known]) < 0.95:
            continue
        # The intervals of one patient follow each other, and only the first can be late.
        if entry != time and not (pd.Series(first).groupby(list(ids)).min() > 0).any():
            continue
        sentence = (
            f"In {file}, {entry!r} and {leave!r} look like the times of entry and exit. Delayed entry is not modelled: "
            "every patient counts as at risk from time 0, which overstates survival."
        )
        if is_chosen or ((meaning := guess_name(time)) and meaning.endpoint):
            record.warn(sentence)
        else:
            raise InputError(
                f"{sentence} Give {option('time', leave)} to accept that, or a column of exit minus entry."
            )


def check_shared_ids(cells: pd.DataFrame, outcomes: pd.DataFrame, ids: Sequence[str], column: str, file: str) -> None:
    """Refuse ids that stand for several patients, because each site numbers its own."""
    if len(set(ids)) == len(ids):
        return
    rows = outcomes.assign(id=list(ids)).set_axis(cells.index)
    rows = rows[(rows["id"] != "") & (rows["reason"] == "") & (tissue_ranks(ids, cells)[0] == PRIMARY)]
    versions = rows.drop_duplicates(["id", "time", "event"])
    shared = versions.loc[versions["id"].duplicated(), "id"].unique()
    # A patient may have many visits, but no visit after the end of follow-up.
    ends = versions[versions["event"]].groupby("id")["time"].min().reindex(versions["id"]).to_numpy()
    is_impossible = versions.loc[versions["time"] > ends, "id"].nunique() > max(2, len(shared) / 4)
    is_site = {name: bool(_SITE.search(" ".join(words(name)))) for name in (cells if len(shared) else ())}
    for name in sorted(is_site, key=is_site.__getitem__, reverse=True):
        sites = versions.assign(site=cells[name])[["id", "site"]]
        may_be_site = is_site[name] or (is_impossible and not _VISIT.search(name) and not is_about_outcome(name))
        if may_be_site and sites["site"].nunique() <= len(sites) / 3 and not sites.duplicated().any():
            raise InputError(
                f"In {file}, {len(shared):,} ids ({listing(shared, 3)}) have another outcome for each {name!r}. If "
                f"these are different patients, give {option('id_column', f'{name},{column}')}. If not, keep one row "
                "for each."
            )
