"""Counts that no longer look like counts, because they were logged or estimated, and still carry sequencing depth."""

import re

import numpy as np

_RAW_NAME = re.compile(r"(star|htseq|raw|read|expected|est|estimated|gene|feature)[-._ ]?counts?|numreads", re.I)
_ANY_COUNTS_NAME = re.compile(r"(?<![a-z])counts?(?![a-z])", re.I)
_NORMALISED_NAME = re.compile(
    r"norm|tpm|pkm|cpm|vst|rlog|voom|tmm|deseq|combat|adjust|correct|quantile|z.?score|(?<![a-z])uq|per.?million", re.I
)
_FEWEST_CELLS = 20
_FEWEST_GENES = 8
_MANY_GENES = 1000
# The ratio of the deepest tenth of the samples to the shallowest, from which depth rivals biology.
_WIDE_SPREAD = 1.8


def _rounding_error(values: np.ndarray) -> float:
    """Half of the last decimal that was written, or what single precision loses."""
    slack = 2e-6
    decimals = next((d for d in range(6) if np.abs(values - values.round(d)).max() < slack), 7)
    return 0.5 * 10.0**-decimals + slack


def log_base_of_counts(excerpt: np.ndarray) -> float | None:
    """The base, if the values are logarithms of whole numbers plus one."""
    values = excerpt[np.isfinite(excerpt) & (excerpt != 0)]
    if len(values) < _FEWEST_CELLS or values.min() < 0:
        return None
    error = _rounding_error(values)
    for base in (2.0, np.e, 10.0):
        # Only where neighbouring counts lie far apart can a value fail to be one.
        telling = values[values < np.log(1 / (8 * error * np.log(base))) / np.log(base)]
        nearest = np.log(np.round(base**telling)) / np.log(base)
        if len(telling) >= _FEWEST_CELLS and np.mean(abs(nearest - telling) <= error) > 0.95 and len(set(telling)) > 4:
            return base
    return None


def are_named_counts(label: str, excerpt: np.ndarray, detected: str) -> bool:
    """Whether values that do not look like counts are known to be, from their file's name and their form together."""
    if np.any(excerpt < 0) or _NORMALISED_NAME.search(label):
        return False
    if detected == "log" and (_RAW_NAME.search(label) or _ANY_COUNTS_NAME.search(label)):
        return log_base_of_counts(excerpt) is not None
    # A bare "counts" does not show that they are raw.
    return detected == "linear" and bool(_RAW_NAME.search(label))


def depth_spread(samples: np.ndarray, *, is_logged: bool) -> float | None:
    """The fold by which whole samples differ, if their totals and their typical gene rise and fall together.

    Normalised values fail one or the other: TPM has equal totals, and scaling by a median makes the typical gene equal.
    """
    samples = np.nan_to_num(samples, posinf=0, neginf=0)
    samples = samples[samples.any(axis=1)]
    if len(samples) < 4 or samples.min() < 0:
        return None
    logs = samples.clip(max=60) if is_logged else np.log2(samples.clip(max=2.0**60) + 1)
    levels = np.median(logs, axis=0)
    expressed = levels > 3
    if expressed.sum() < _FEWEST_GENES:
        return None
    departures = logs[:, expressed] - levels[expressed]
    typical, totals = np.median(departures, axis=1), np.log2((2**logs).sum(axis=1))
    spread = 2 ** min(np.ptp(np.quantile(level, [0.1, 0.9])) for level in (typical, totals))
    if spread < _WIDE_SPREAD or np.corrcoef(typical, totals)[0, 1] < 0.8:
        return None
    # A small panel of related genes also rises and falls together, but not so strictly.
    shared = typical.var() / departures.var(axis=0).mean()
    return float(spread) if expressed.sum() >= _MANY_GENES or shared > 0.7 else None
