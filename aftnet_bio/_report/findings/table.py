"""The findings and the warnings under their codes."""

import pandas as pd
from anndata import AnnData

from aftnet_bio._report.findings import all_findings
from aftnet_bio._results import slots
from aftnet_bio._results.summary import all_warnings


def findings(adata: AnnData, *, key: str = slots.KEY) -> pd.DataFrame:
    """Return each finding and warning with its `topic`, `code` and `text`. Only the wording may ever change.

    Parameters
    ----------
    adata
        A cohort with results.
    key
        The name under which they are stored.

    Examples
    --------
    >>> aft.findings(aft.example())["topic"].tolist()[:3]
    ['prediction', 'panel', 'genes']
    """
    found = all_findings(adata, key)
    rows = [(topic, each.code, each.text) for topic, each in found.items() if topic != "headline"]
    rows += [("warning", each.code, str(each)) for each in all_warnings(adata, key)]
    return pd.DataFrame(rows, columns=["topic", "code", "text"], dtype=object)
