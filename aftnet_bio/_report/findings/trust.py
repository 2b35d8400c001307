"""Whether the model trusted some genes more than others, and why not."""

from aftnet_bio._fitting import trust
from aftnet_bio._report.findings.statement import places
from aftnet_bio._results.schema import Results

_REASONS = {
    trust.Z_SCORES: "the values look like z-scores, which no longer show how much a gene varies",
    trust.FEW_GENES: f"under {trust.MIN_GENES} genes vary, which is too few to tell what a usual spread is",
    trust.MIXED_SCALES: "the values are not all on one scale, as when several assays are mixed",
}


def trusting_cohorts(stored: Results) -> list[str]:
    return _cohorts_by_basis(stored).get(trust.BY_SPREAD, [])


def trust_sentences(stored: Results) -> list[str]:
    """For the report's checks, and as they stand for its methods."""
    by_basis = _cohorts_by_basis(stored)

    def where(basis: str) -> str:
        return f" in {places(by_basis[basis])}" * (len(by_basis) > 1)

    if stored["params"].get("equal_genes"):
        return ["All genes were trusted equally, as was asked."]
    sentences = [
        f"All genes were trusted equally{where(basis)}, because {reason}."
        for basis, reason in _REASONS.items()
        if basis in by_basis
    ]
    if trust.BY_SPREAD not in by_basis:
        return sentences
    trusted = f"Genes that vary more on the log scale were trusted more{where(trust.BY_SPREAD)}, as better measured."
    unused = "That affected only the ranking: the score holds no ridge model, and the others treat all genes alike."
    return [trusted, *[unused] * (not _score_has_ridge(stored)), *sentences]


def _score_has_ridge(stored: Results) -> bool:
    candidates = stored["fit"]["candidates"]
    return bool((candidates["kept"] & (candidates["role"] == "ridge")).any())


def _cohorts_by_basis(stored: Results) -> dict[str, list[str]]:
    by_basis: dict[str, list[str]] = {}
    if "gene_trust" in stored["fit"]:
        for cohort, basis in stored["fit"]["gene_trust"].to_numpy().tolist():
            by_basis.setdefault(basis, []).append(cohort)
    return by_basis
