"""The absolute risk of each risk group, as observed and as predicted."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from aftnet_bio._validation.metrics import event_free_at
from aftnet_bio._validation.metrics.arrays import as_competing


def risk_group_table(samples: pd.DataFrame, horizons: Sequence[float], survival: np.ndarray | None) -> pd.DataFrame:
    """A row for each group and horizon. `survival` holds the predictions, samples by horizons, if there are any.

    `observed_risk` is the cumulative incidence. It is NaN if the group's follow-up ends before the horizon.
    """
    time, event = samples["time"].to_numpy(), samples["event"].to_numpy()
    competing, rows = as_competing(samples.get("competing"), event), []
    for group in ("low", "high"):
        members = (samples["risk_group"] == group).to_numpy()
        for column, horizon in enumerate(horizons if members.any() else ()):
            free, least, most = event_free_at(time[members], event[members], horizon, competing[members])
            by_then = members & (time <= horizon)
            rows.append(
                {"risk_group": group, "horizon": horizon}
                | {"observed_risk": 1 - free, "observed_risk_lower": 1 - most, "observed_risk_upper": 1 - least}
                | {"predicted_risk": np.nan if survival is None else 1 - survival[members, column].mean()}
                | {"n": members.sum(), "n_events": event[by_then].sum(), "n_competing": competing[by_then].sum()}
                | {"n_at_risk": np.count_nonzero(time[members] >= horizon)}
            )
    return pd.DataFrame(rows).drop(columns=[] if "competing" in samples else "n_competing")
