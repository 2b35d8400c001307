"""Values in the types that JSON has."""

import math
from typing import Any

import numpy as np
import pandas as pd


def json_ready(value: Any) -> Any:
    """Turn numpy and pandas values into JSON's types."""
    if isinstance(value, pd.DataFrame):
        return json_ready(value.to_dict("records"))
    if isinstance(value, dict):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [json_ready(item) for item in value]
    if isinstance(value, np.generic):
        return json_ready(value.item())
    return None if isinstance(value, float) and not math.isfinite(value) else value
