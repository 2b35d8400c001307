"""Ranking genes by what holds in other cohorts.

A penalised coefficient is small for a gene with many correlated partners, yet those are the genes that replicate. So a
gene ranks by how closely it follows the whole score and how well it is measured, and gains from co-expressed network
neighbours that rank high too.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from aftnet_bio._discovery.effects import Effects, Patients, direction_names, effect_table, risk_signs
from aftnet_bio._fitting.design import Design, cohort_designs
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.scaling import Floats
from aftnet_bio._validation.score_test import NullResiduals

_EDGES_PER_BLOCK = 2048
# The score already leans on the trusted genes, so trust counts only a little more here.
_POWER_OF_TRUST = 0.25


def gene_table(study: Study, coefficients: Floats, adjacency: sparse.csr_array | None = None) -> pd.DataFrame:
    """Every candidate that varies, the best first. `adjacency` replaces the study's network in the ranking."""
    designs = cohort_designs(study)
    patients = map(Patients.of, designs)
    table = effect_table([Effects.of(each, each.standardised, each.varies & study.candidates) for each in patients])
    signs, events = risk_signs(table), np.array([design.event.sum() for design in designs])
    correlations = np.array([correlation_with_risk(design, coefficients) for design in designs])
    network = study.adjacency if adjacency is None else adjacency
    trusted = correlations * np.array([design.trust for design in designs]) ** _POWER_OF_TRUST
    supported = np.array([_with_neighbours(*each, network) for each in zip(designs, trusted, strict=True)])
    # A gene that fewer cohorts measured has less evidence, and is discounted as its z would be.
    measured = np.maximum(events @ np.array([design.varies for design in designs]), 1)
    strength = signs * (events @ supported) / np.sqrt(events.sum() * measured)
    table.insert(0, "direction", direction_names(signs))
    table.insert(0, "gene", study.genes)
    table["correlation_with_score"], table["coefficient"] = events @ correlations / measured, coefficients
    # Without any gene in the score, all strengths are 0 and the genes' own z decides.
    ranked = table.iloc[np.lexsort((-table["z"].abs().to_numpy(), -strength))]
    return ranked[ranked["z"].notna()].reset_index(drop=True)


def correlation_with_risk(design: Design, coefficients: Floats) -> Floats:
    """Each gene's correlation with the genes' risk score, less what the covariates explain of that score."""
    risk = NullResiduals(design.time, design.event, design.terms).adjusted(-design.score(coefficients)[None])[0]
    if not np.ptp(risk):
        return np.zeros(len(coefficients))
    return (design.standardised @ (risk / (risk.std() * len(risk))).astype(design.standardised.dtype)).astype(float)


def _with_neighbours(design: Design, values: Floats, adjacency: sparse.csr_array) -> Floats:
    """Add the mean over each gene's measured neighbours of their value times their co-expression with the gene.

    The mean is damped, or one co-expressed neighbour would count as much as twenty that agree.
    """
    edges = sparse.triu(adjacency, k=1, format="coo")
    measured = design.varies[edges.row] & design.varies[edges.col]
    first, second = edges.row[measured], edges.col[measured]
    coexpression = np.empty(len(first))
    for start in range(0, len(first), _EDGES_PER_BLOCK):
        block = slice(start, start + _EDGES_PER_BLOCK)
        coexpression[block] = np.einsum(
            "ij,ij->i", design.standardised[first[block]], design.standardised[second[block]]
        )
    ends, others = np.append(first, second), np.append(second, first)
    support = np.bincount(ends, np.tile(coexpression / len(design.rows), 2) * values[others], len(values))
    n_neighbours = np.bincount(ends, minlength=len(values)) + design.settings.defaults.support_damping
    return values + support / np.maximum(n_neighbours, 1)
