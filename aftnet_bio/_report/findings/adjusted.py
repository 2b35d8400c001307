"""What is left of the genes and the pathways beside the clinical factors, and in which cohorts that was asked."""

from collections.abc import Sequence

import pandas as pd

from aftnet_bio._discovery.effects import SIGNIFICANCE
from aftnet_bio._report.findings.statement import place, places
from aftnet_bio._results.schema import Results
from aftnet_bio._results.summary import test_results
from aftnet_bio._wording import counted, listed, one_line


def all_have_the_covariates(stored: Results) -> bool:
    """Whether the genes' main figures are adjusted for the model's covariates in every training cohort."""
    covariates = {str(name).lower() for name in stored["params"].get("covariates", ())}
    if not covariates or "genes_adjusted_for" not in stored:
        return bool(covariates) and "cohorts" not in stored
    n_adjustments = sum(factor.lower() in covariates for factor in stored["genes_adjusted_for"]["factor"])
    return n_adjustments == len(covariates) * (len(stored["cohorts"]) if "cohorts" in stored else 1)


def adjusted_for_whom(pairs: pd.DataFrame) -> str:
    """As in "for age and stage in A and B, and for age in C"."""
    by_factors: dict[str, list[str]] = {}
    for cohort, factors in pairs.astype(object).groupby("cohort", sort=False)["factor"]:
        by_factors.setdefault(listed([one_line(factor, 30) for factor in factors]), []).append(str(cohort))
    return ", and ".join(f"for {factors} in {places(cohorts)}" for factors, cohorts in by_factors.items())


def adjusted_key(stored: Results) -> str:
    """What "adjusted" means beside a gene or a pathway. Empty if no such figure is shown."""
    sources = [stored["genes_adjusted_for"]] if "adjusted_q" in stored["genes"] else []
    sources += [each["genes_adjusted_for"] for each in test_results(stored) if "adjusted_q" in each.get("genes", ())]
    return f"Adjusted figures are adjusted {adjusted_for_whom(pd.concat(sources))}." if sources else ""


def adjusted_sentences(
    stored: Results, table: pd.DataFrame, top: pd.DataFrame, noun: str, tests: Sequence[str]
) -> list[str]:
    """`top` has the rows that are named, of all those in `table`."""
    sentences, in_training = [], set()
    if "adjusted_q" in table:
        pairs, n_left = stored["genes_adjusted_for"], int((table["adjusted_q"] <= SIGNIFICANCE).sum())
        in_training = {frozenset(factors) for _, factors in pairs.astype(object).groupby("cohort")["factor"]}
        n_named = int((top["adjusted_q"] <= SIGNIFICANCE).sum())
        left = f"{counted(n_left, noun)} {'is' if n_left == 1 else 'are'}" if n_left else f"no {noun} is"
        among = f", among them {n_named or 'none'} of the {len(top)} named" * bool(n_left and len(top))
        sentences.append(f"Adjusted {adjusted_for_whom(pairs)}, {left} significant{among}.")
        if "cohorts" in stored and (rest := [n for n in stored["cohorts"]["name"] if n not in set(pairs["cohort"])]):
            events = stored["cohorts"].set_index("name")["n_events"]
            sentences.append(
                f"That leaves out {places(rest)}, which could not be adjusted, and so {events[rest].sum():,} of the "
                f"{events.sum():,} events: significance may be lost for that reason alone, and the adjusted hazard "
                "ratios are rougher."
            )
    elif len(stored["adjust"]) and "genes_adjusted_for" in stored:
        sentences.append("The training figures are not adjusted further: too few events have all the factors recorded.")
    for result in test_results(stored):
        if result["name"] in tests and (column := f"adjusted_held_in_{result['name']}") in top and len(top):
            own = result["genes_adjusted_for"]["factor"]
            is_same = in_training == {frozenset(own)}
            factors = "the same factors" if is_same else listed([one_line(factor, 30) for factor in own])
            n_held = int((top[column] == "yes").sum())
            sentences.append(
                f"Adjusted for {factors}, {n_held or 'none'} of the {len(top)} held in {place(result['name'])}."
            )
    return sentences
