"""Scores that were fixed elsewhere: a gene, a list, a signature, a clinical column or a stored model."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from aftnet_bio._discovery.comparison import Block, signature_risk
from aftnet_bio._evaluation.scorers import ModelScorer, Risks, expression_table
from aftnet_bio._model.factors import read_factor
from aftnet_bio._model.model import Model
from aftnet_bio._model.scaling import Floats, learn_scaling
from aftnet_bio._results.schema import TestData
from aftnet_bio._validation.verdicts import ADVERSE, EITHER, RANKS
from aftnet_bio._wording import Notice, counted, one_line, some
from data_adapters._shared.text import find_column

GENE, LIST, SIGNATURE, COLUMN, MODEL = "gene", "list", "signature", "column", "model"
# A gene or a plain list names no direction, so either counts. Weights, like a column of risks, do name one.
CLAIMS = {GENE: EITHER, LIST: EITHER, SIGNATURE: ADVERSE, COLUMN: ADVERSE, MODEL: RANKS}
_N_NAMED = 20


@dataclass(frozen=True, eq=False)
class GivenScore:
    """A scorer whose weights and signs are never learnt from the patients whom it scores.

    `weights` are by gene, and positive for risk. Without a `cutoff`, each cohort is divided at its own `quantile`.
    """

    name: str
    kind: str
    weights: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))
    model: Model | None = None
    cutoff: float | None = None
    quantile: float = 0.5
    is_bundled: bool = False

    def measured(self, cohort: TestData) -> np.ndarray:
        """Which of the genes vary in the cohort. Once standardised, one that nearly all patients lack does not."""
        values = expression_table(cohort).reindex(columns=self.weights.index).to_numpy(dtype=float)
        if self.kind == GENE or (self.model and cohort["scaling"] != "cohort"):
            return np.fmax.reduce(values) > np.fmin.reduce(values)
        return learn_scaling(values, self.model.score.outliers if self.model else "winsorize").varies

    def missing_weight(self, measured: np.ndarray) -> float:
        if self.model:
            return self.model.missing_weight(measured)
        return float(self.weights.abs()[~measured].sum() / (self.weights.abs().sum() or 1))

    def obstacle(self, cohort: TestData, max_missing: float) -> str:
        """Why the cohort cannot be scored, as a clause; empty if it can."""
        if self.kind == COLUMN:
            return "" if self._column(cohort).nunique() > 1 else f"it has no varying values of {self.name}"
        measured = self.measured(cohort)
        if self.kind == GENE and not measured.any():
            return (
                f"{self.name} {'is constant there' if self.weights.index[0] in cohort['genes'] else 'was not measured'}"
            )
        if len(measured) and not measured.any():
            return f"none of the {counted(len(measured), 'gene')} was measured, or they hardly vary"
        if (share := self.missing_weight(measured)) > max_missing:
            return (
                f"genes with {share:.0%} of the weight were not measured or hardly vary ({self._heaviest(~measured)}), "
                f"and the limit is {max_missing:.0%}"
            )
        return ""

    def score(self, cohort: TestData) -> Risks:
        if self.model:
            return ModelScorer(self.model, cohort["max_missing"]).score(cohort)
        risk, warnings, measured = self._risk(cohort), [], self.measured(cohort)
        known, share = ~np.isnan(risk), self.missing_weight(measured)
        if not known.all():
            text = f"{self.name} is missing for {counted((~known).sum(), 'patient')}, who are left out."
            warnings.append(Notice("score-missing", text))
        if not measured.all():
            text = (
                f"{(~measured).sum():,} of the {len(measured):,} genes of {self.name} were not measured or hardly "
                f"vary, and count as average. They hold {share:.0%} of its weight: {self._heaviest(~measured)}."
            )
            rest = " So this tests only a part of it." * (share > 0.5)
            warnings.append(Notice("missing-genes", text + rest))
        samples = cohort["outcome"][known].assign(risk=risk[known], gene_risk=risk[known])
        samples["risk_group"] = pd.Categorical.from_codes(self._is_high(risk[known]).astype(int), ["low", "high"])
        return Risks(samples, "none" if self.kind in (GENE, COLUMN) else "cohort", share, warnings)

    def _risk(self, cohort: TestData) -> Floats:
        if self.kind == COLUMN:
            return self._column(cohort).to_numpy()
        if self.kind == GENE:
            return expression_table(cohort)[self.weights.index[0]].to_numpy()
        block = block_of(cohort, self.weights.index)
        has_values = expression_table(cohort)[block.genes].notna().any(axis=1).to_numpy()
        return np.where(has_values, signature_risk([block], self.weights, len(block.rows))[0], np.nan)

    def _column(self, cohort: TestData) -> pd.Series:
        column = find_column(cohort["annotation"], self.name)
        if column is None:
            return pd.Series(dtype=float)
        return read_factor(cohort["annotation"][column], "number").values

    def _is_high(self, risk: Floats) -> np.ndarray:
        if self.cutoff is not None:
            return risk > self.cutoff
        cutoff = np.quantile(risk, self.quantile)
        return risk > cutoff if cutoff < risk.max() else risk >= cutoff  # equal values stay in one group

    def _heaviest(self, genes: np.ndarray) -> str:
        ranked = self.weights[genes].abs().sort_values(ascending=False, kind="stable")
        return some([one_line(gene, 30) for gene in ranked.index], _N_NAMED)


def block_of(cohort: TestData, genes: pd.Index | None = None) -> Block:
    """The cohort's genes, or those of them that are named, standardised within it."""
    table = expression_table(cohort)
    table = table if genes is None else table.loc[:, table.columns.isin(genes)]
    scaling = learn_scaling(table.to_numpy(), "winsorize")
    return Block(np.arange(len(table)), table.columns, scaling.apply(table.to_numpy()).T, scaling.varies)
