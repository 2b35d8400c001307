"""A given score beside random gene lists, proliferation and other scores, and its genes one by one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from aftnet_bio._discovery.comparison import Block, beside, compare_with_the_obvious
from aftnet_bio._discovery.effects import Effects, Patients
from aftnet_bio._evaluation.given import CLAIMS, COLUMN, GENE, GivenScore, block_of
from aftnet_bio._evaluation.scorers import Risks
from aftnet_bio._parallel.seeds import Stream, generator
from aftnet_bio._results.schema import TestData
from aftnet_bio._validation.performance import HeldOut, per_sd
from aftnet_bio._validation.verdicts import EITHER, UNTRUSTED


def controls(
    score: GivenScore,
    others: Sequence[tuple[GivenScore, Risks]],
    proliferation: Mapping[str, pd.Series],
    cohort: TestData,
    result: Mapping[str, Any],
    seed: int,
) -> dict[str, Any]:
    """A `ComparedSet`, in which the score stands where a run has its panel. Its table may be empty."""
    ours = HeldOut(result["samples"], None, result["time_unit"], seed)
    found: dict[str, Any] = ours.intervals.named("panel_c_index", *ours.own_concordance)
    found |= {"random_c_indices": np.empty(0), "random_p_value": np.nan, "beats_random": False, "notes": []}
    rows = []
    if score.kind not in (GENE, COLUMN) and (weights := score.weights[score.measured(cohort)].to_numpy()).size:
        block, scored = block_of(cohort), cohort["outcome"].index.get_indexer(ours.samples.index)
        block = replace(block, rows=np.arange(len(scored)), standardised=block.standardised[:, scored])
        found = compare_with_the_obvious(
            ours,
            ours.samples["gene_risk"].to_numpy(),
            [block],
            proliferation,
            weights,
            generator(seed, Stream.RANDOM_GENE_LISTS),
            two_sided=CLAIMS[score.kind] == EITHER,
        )
        found["beats_random"] &= result["verdict"] not in UNTRUSTED
        rows = found["table"].to_dict("records")
    for other, risks in others:
        counts = {"signature": other.name, "n_genes": len(other.weights), "n_measured": other.measured(cohort).sum()}
        rows.append(counts | _side_by_side(ours, risks.samples["risk"]))
    return found | {"table": pd.DataFrame(rows)}


def _side_by_side(ours: HeldOut, other: pd.Series) -> dict[str, float]:
    """In the patients who have both scores. A score's strength is the distance of its C-index from 0.5."""
    ours = replace(ours, samples=ours.samples[ours.samples.index.isin(other.index)])
    risk, own = other[ours.samples.index].to_numpy(), ours.samples["risk"].to_numpy()
    (first, firsts), (second, seconds) = ours.own_concordance, ours.concordance(risk)
    replicates = np.sign(first - 0.5) * (firsts - 0.5) - np.sign(second - 0.5) * (seconds - 0.5)
    return (
        {"n_samples": len(own), "n_events": int(ours.outcome[1].sum())}
        | beside(ours, own, risk)
        | per_sd(ours, risk, "hazard_ratio_per_sd")
        | per_sd(ours, risk, "adjusted_hazard_ratio", own)
        | ours.intervals.named("difference_in_strength", abs(first - 0.5) - abs(second - 0.5), replicates, lowest=-1)
    )


def gene_effects(score: GivenScore, cohort: TestData) -> Effects:
    """Each of the score's genes by itself, unadjusted."""
    block: Block = block_of(cohort, score.weights.index)
    rows, varies = np.zeros((len(score.weights), len(block.rows))), np.zeros(len(score.weights), dtype=bool)
    places = score.weights.index.get_indexer(block.genes)
    rows[places], varies[places] = block.standardised, block.varies
    time, event = (cohort["outcome"][name].to_numpy() for name in ("time", "event"))
    return Effects.of(Patients(time, event, np.empty((len(time), 0)), rows, varies), rows, varies)
