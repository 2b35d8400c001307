"""Cox models with a spline of one factor, by statsmodels and truncated powers."""

import numpy as np
from statsmodels.duration.hazard_regression import PHReg


def natural_spline(values, df=4):
    values = (values - values.mean()) / values.std()
    knots = np.quantile(values, np.linspace(0, 1, df + 1))
    cubes = np.maximum(values[:, None] - knots, 0) ** 3
    bends = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    return np.column_stack([values, bends[:, :-1] - bends[:, -1:]])


def adjusted_cox(obs, columns, factor="age", df=4):
    """The log hazard ratios of the `columns`, and their standard errors."""
    spline = natural_spline(obs[factor].to_numpy(dtype=float), df)
    design = np.column_stack([np.asarray(columns, dtype=float), spline])
    fit = PHReg(obs["time"].to_numpy(), design, obs["event"].to_numpy(dtype=int), ties="efron").fit()
    return fit.params[:-df], fit.bse[:-df]
