"""Clinical columns that are named like a gene: TTR is also the time to recurrence, and AFP a blood test."""

import re

import numpy as np

from data_adapters._formats.expression import LOG_CEILING

_NAMESAKE = re.compile(
    "TT[RPF]|CRP|AFP|PSA|CEA|AL[BPT]|AST|G[GP]T|LDH|HG?B|PLT|WBC|TG|PS|T"
    "|N?PI|RS|LP|HR|SI|PAM50|ROR|GGI|TMB|MSI|HRD|IPS|TIS|CYT|SIG",
    re.I,
)
MAX_CODES = 5
_SHORT_RUN = 3


def looks_coded(column: np.ndarray) -> bool:
    """Whether a column holds only a few different whole numbers."""
    present = column[~np.isnan(column)]
    return len(present) >= 10 and bool(np.all(present == np.round(present))) and 1 < len(set(present)) <= MAX_CODES


def gene_block(labels: list[str], is_gene: np.ndarray, values: np.ndarray, clinical: np.ndarray) -> np.ndarray:
    """The positions of the genes that are beyond doubt, without the few that clinical columns cut off from the rest."""
    genes = np.flatnonzero(is_gene & ~clinical & [not _NAMESAKE.fullmatch(label) for label in labels])
    runs = np.split(genes, np.flatnonzero(np.diff(np.cumsum(clinical)[genes])) + 1)
    longest = max(map(len, runs))
    long = [run for run in runs if len(run) > min(_SHORT_RUN, longest / 4)]
    if not long:
        return genes
    genes = genes[(genes >= long[0][0]) & (genes <= long[-1][-1])]
    sample = values[:, genes[:: len(genes) // 200 + 1]]
    if np.mean(np.nan_to_num(sample) % 1 != 0) > 0.5:
        # Among measurements, a gene's name above 0 and 1 is a mutation or a stain.
        first, last = (next(j for j in order if not looks_coded(values[:, j])) for order in (genes, genes[::-1]))
        genes = genes[(genes >= first) & (genes <= last)]
    return genes


def _is_centred(values: np.ndarray, genes: np.ndarray) -> np.ndarray:
    """Mark the columns that go below zero, as a fitted score does, where hardly any gene does."""
    is_negative = np.fmin.reduce(values, axis=0) < 0
    return is_negative & (is_negative[genes].sum() <= min(_SHORT_RUN, len(genes) / 8))


def judge_namesakes(
    labels: list[str], is_gene: np.ndarray, values: np.ndarray, clinical: np.ndarray, block: np.ndarray
) -> tuple[list[int], list[int]]:
    """Return the further columns that are clinical by their place or scale, and those that only may be."""
    highest = np.fmax.reduce(values, axis=0)
    usual = np.quantile(np.nan_to_num(highest[block]), 0.8)
    is_off_scale = (usual <= LOG_CEILING) & (highest > max(LOG_CEILING, 2 * usual)) | _is_centred(values, block)
    are_counts = np.all(np.nan_to_num(values[:, block[:200]]) % 1 == 0)
    taken, doubtful = [], []
    for outward in (range(block[0] - 1, -1, -1), range(block[-1] + 1, len(labels))):
        among_clinical = False
        for j in outward:
            if clinical[j]:
                among_clinical = True
            elif is_off_scale[j] or (among_clinical and is_gene[j]) or (not are_counts and looks_coded(values[:, j])):
                among_clinical = True
                taken.append(j)
            elif _NAMESAKE.fullmatch(labels[j]):
                doubtful.append(j)
    inside = [j for j in np.flatnonzero(is_off_scale & ~clinical).tolist() if block[0] <= j <= block[-1]]
    # Many large columns are a linear scale.
    return sorted(taken), doubtful + (inside if len(inside) <= _SHORT_RUN else [])
