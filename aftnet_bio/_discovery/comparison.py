"""Is the panel better than the obvious: random genes, proliferation, and signatures that others have published?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from aftnet_bio._discovery.effects import SIGNIFICANCE
from aftnet_bio._discovery.proliferation import FAIR_GENES, MIN_GENES
from aftnet_bio._discovery.refits import permutation_p
from aftnet_bio._model.scaling import Floats
from aftnet_bio._validation import metrics
from aftnet_bio._validation.assessment import paired
from aftnet_bio._validation.intervals import Intervals
from aftnet_bio._validation.performance import HeldOut, per_sd
from aftnet_bio._wording import Notice

N_RANDOM_LISTS = 999
RANDOM_LISTS = "random gene lists"
# From a smaller pool, the random lists are mostly the panel itself with other weights.
_POOL_PER_GENE = 3


@dataclass(frozen=True, eq=False)
class Block:
    """Held-out patients who share one training set. `standardised` has the `rows` of the held-out table as columns."""

    rows: np.ndarray
    genes: pd.Index
    standardised: Floats
    varies: np.ndarray
    training_z: Floats | None = None  # 0 for a gene that training lacked; None for a score that was given


def compare_with_the_obvious(
    panel: HeldOut,
    whole_gene_risk: Floats,
    blocks: Sequence[Block],
    signatures: Mapping[str, pd.Series],
    list_weights: Floats,
    rng: np.random.Generator,
    *,
    two_sided: bool = False,
) -> dict[str, Any]:
    """Only the genes' part of each risk is compared. `signatures` holds weights by gene, positive for risk.

    `list_weights` has a weight for each gene of a random list. A `two_sided` score counts in either direction.
    """
    panel = _with_risk(panel, panel.samples["gene_risk"].to_numpy())
    result: dict[str, Any] = panel.intervals.named("panel_c_index", *panel.own_concordance)
    random_row, about_random = _random_lists(panel, blocks, list_weights, rng, two_sided=two_sided)
    rows, notes = [random_row], []
    if np.isnan(about_random["random_p_value"]):
        text = f"Random lists are no test here: under {_POOL_PER_GENE} times as many genes were measured."
        notes.append(Notice("no-random-lists", text))
    for name, weights in signatures.items():
        risk, n_measured = signature_risk(blocks, weights, len(panel.samples))
        if n_measured < MIN_GENES.get(name, 1):
            text = f"{name} was not compared: only {n_measured:,} of its {len(weights):,} genes were measured."
            notes.append(Notice("signature-not-measured", text))
            continue
        counts = {"signature": name, "n_genes": len(weights), "n_measured": n_measured}
        rows.append(counts | beside(panel, whole_gene_risk, risk))
        if name not in MIN_GENES and rows[-1]["c_index_upper"] < 0.5:
            text = f"{name} ranks patients worse than chance. Check that a positive weight means higher risk."
            notes.append(Notice("signature-reversed", text))
        if not is_well_measured(name, n_measured, len(weights)):
            text = f"Only {n_measured:,} of the {len(weights):,} genes of {name} were measured, which is unfair to it."
            notes.append(Notice("signature-partly-measured", text))
    return result | about_random | {"table": pd.DataFrame(rows), "notes": notes}


def candidates_against_random(
    held_out: HeldOut, blocks: Sequence[Block], candidates: np.ndarray, rng: np.random.Generator
) -> dict[str, Any]:
    """A list of genes beside random lists of its size, all weighted alike.

    The model of the list would be no fair entrant, as the random lists are not fitted as it is.
    """
    genes, risk = np.intersect1d(_pool(blocks), np.flatnonzero(candidates)), np.zeros(len(held_out.samples))
    if not len(genes):
        return {"n_genes": 0, "c_index": np.nan, "random_c_index": np.nan, "p_value": np.nan, "beats_random": False}
    for block in blocks:
        risk[block.rows] = np.asarray(block.training_z)[genes] @ block.standardised[genes]
    ours = _with_risk(held_out, risk)
    row, found = _random_lists(ours, blocks, np.ones(len(genes)), rng, two_sided=False)
    figures = {"n_genes": len(genes), "c_index": float(ours.own_concordance[0]), "random_c_index": row["c_index"]}
    return figures | {"p_value": found["random_p_value"], "beats_random": found["beats_random"]}


def beside(panel: HeldOut, whole_gene_risk: Floats, other: Floats) -> dict[str, float]:
    """Another score's C-index, the paired difference from it, and the hazard ratios that are left beside it."""
    adjusted = per_sd(panel, panel.samples["risk"].to_numpy(), "panel_hazard_ratio", other)
    adjusted |= per_sd(panel, whole_gene_risk, "score_hazard_ratio", other)
    return paired(panel, _with_risk(panel, other)) | adjusted


def is_well_measured(name: str, n_measured: int, n_genes: int) -> bool:
    """Whether enough of a signature was measured that beating it means something."""
    return n_measured >= FAIR_GENES.get(name, n_genes / 2)


def _with_risk(held_out: HeldOut, risk: Floats) -> HeldOut:
    return replace(held_out, samples=held_out.samples.assign(risk=risk))


def signature_risk(blocks: Sequence[Block], weights: pd.Series, n_samples: int) -> tuple[Floats, int]:
    """The weighted sum of the standardised genes, and the fewest of them that any block measured."""
    risk, counts = np.zeros(n_samples), []
    for block in blocks:
        places = block.genes.get_indexer(weights.index)
        found = (places >= 0) & block.varies[places]
        risk[block.rows] = weights.to_numpy()[found] @ block.standardised[places[found]]
        counts.append(int(found.sum()))
    return risk, min(counts)


def _random_lists(
    panel: HeldOut, blocks: Sequence[Block], list_weights: Floats, rng: np.random.Generator, *, two_sided: bool
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Each random gene is weighted by its association in the training patients, so the lists are trained too.

    Without training they take the score's own weights, and each counts in its better direction instead.
    """
    is_trained = blocks[0].training_z is not None
    pool = _pool(blocks)
    size = len(given := list_weights[: len(pool)])
    lists = np.array([rng.choice(pool, size, replace=False) for _ in range(N_RANDOM_LISTS)])
    risks, starts = np.empty((N_RANDOM_LISTS, len(panel.samples))), size * np.arange(N_RANDOM_LISTS + 1)
    for block in blocks:
        weights = np.tile(given, len(lists)) if block.training_z is None else block.training_z[lists].ravel()
        weights = weights.astype(block.standardised.dtype)
        chosen = sparse.csr_array((weights, lists.ravel(), starts), (N_RANDOM_LISTS, len(block.genes)))
        risks[:, block.rows] = chosen @ block.standardised
    c_indices = metrics.harrell_c_each(*panel.outcome, risks, strata=panel.folds)

    own = panel.own_concordance[0]
    theirs, ours = c_indices if is_trained else _strength(c_indices), _strength(own) if two_sided else own
    # The range of the lists, which the test is about. An interval for their average would be far narrower.
    row: dict[str, Any] = {"signature": RANDOM_LISTS, "n_genes": size, "n_measured": size}
    row |= Intervals().named("c_index", theirs.mean(), theirs)
    row |= Intervals().named("difference", ours - theirs.mean(), ours - theirs, lowest=-1)
    p_value = float(permutation_p(~(theirs < ours))) if len(pool) >= _POOL_PER_GENE * size else np.nan
    return row, {"random_c_indices": c_indices, "random_p_value": p_value, "beats_random": p_value <= SIGNIFICANCE}


def _pool(blocks: Sequence[Block]) -> np.ndarray:
    usable = np.array([block.varies & (block.training_z != 0) for block in blocks]).sum(axis=0)
    return np.flatnonzero(usable == usable.max())


def _strength(c_index: Any) -> Any:
    return np.maximum(c_index, 1 - c_index)
