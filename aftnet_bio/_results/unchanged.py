"""Whether a cohort still has the patients and the genes that its results describe. Their order does not matter."""

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._results.schema import Analysed
from aftnet_bio._wording import counted
from data_adapters import InputError

_OUTCOME_COLUMNS = ("time", "event", "competing")


def analysed(adata: AnnData) -> Analysed:
    outcome = adata.obs[[name for name in _OUTCOME_COLUMNS if name in adata.obs]]
    return Analysed(outcome=outcome.astype(float), genes=adata.var_names.to_numpy(dtype=object))


def check_same_patients(adata: AnnData, seen: Analysed, step: str) -> None:
    """`step` is the public step that made the results."""
    then, since = seen["outcome"], f"since the {'fit' if step == 'fit' else 'evaluation'}"
    if adata.n_obs != len(then) or not adata.obs_names.is_unique:
        raise InputError(
            f"These results describe all {len(then):,} patients, and this object has {adata.n_obs:,}: samples were "
            f"dropped or added {since}. Use the whole cohort, or run aft.tl.{step} again. For the score's effect "
            "within subgroups, name their column in aft.tl.adjust."
        )
    rows = places(adata.obs_names, then.index)
    for name, earlier in zip(then.columns, then.to_numpy().T, strict=True):
        now = adata.obs[name] if name in adata.obs else pd.Series(np.nan, rows)
        now = now if now.dtype.kind in "bf" else pd.to_numeric(now, errors="coerce")
        if len(differing := rows[now.to_numpy(dtype=float, na_value=np.nan)[rows] != earlier]):
            raise InputError(
                f'obs["{name}"] has changed {since} for {counted(len(differing), "patient")}, such as '
                f"{adata.obs_names[differing[0]]}, so the stored results no longer describe this cohort. Restore it, "
                f"or run aft.tl.{step} again."
            )


def places(now: pd.Index, then: pd.Index | np.ndarray) -> np.ndarray:
    """Where each of the earlier names now stands. Names that were changed are taken to have kept their places."""
    then = pd.Index(then)
    if not now.equals(then) and now.is_unique and (found := now.get_indexer(then)).min() >= 0:
        return found
    return np.arange(len(now))
