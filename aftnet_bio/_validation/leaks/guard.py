"""Where to look for the traces of a leak, and what to say of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from aftnet_bio._fitting.design import cohort_designs
from aftnet_bio._fitting.settings import DEFAULT_BMD_GENES
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.scaling import Floats
from aftnet_bio._validation.leaks.screens import Seen, together
from aftnet_bio._validation.leaks.traces import MIN_GENES, follows, has_edge
from aftnet_bio._wording import Notice
from data_adapters._shared.options import option

GENES = "genes"
IN_TRAINING = "Cross-validation cannot undo that, so its verdict is withheld, and the q-values are too small."
# An even spread of this many genes shows a trace as well as all of them do.
_MAX_GENES = 300


@dataclass(frozen=True, eq=False)
class Prior:
    """Numbers by gene that are meant to come from outside, and the lists of the genes that they favour."""

    values: pd.Series
    favoured: Sequence[pd.Index] = ()


def priors_of(study: Study) -> dict[str, Prior]:
    """By what a message calls them."""
    genes, weights, scores, priors = pd.Index(study.genes), study.penalty_weights, study.disease_scores, {}
    if np.ptp(weights):
        favoured = [genes[weights < np.median(weights)], genes[weights < weights.max()]]
        priors[_named("penalty_weights")] = Prior(pd.Series(weights, genes)[weights != 1], favoured)
    if np.ptp(scores):
        best = scores >= np.sort(scores)[-min(study.settings.n_genes or DEFAULT_BMD_GENES, len(scores))]
        favoured = [genes[scores > scores.min()], genes[best & (scores > 0)]]
        priors[_named("disease_genes")] = Prior(pd.Series(scores, genes)[scores > 0], favoured)
    return priors


def _named(argument: str) -> str:
    return f"the values of {option(argument).removesuffix('=...')}"


def leaks_in(
    tested: Sequence[Seen], genes: pd.Index, priors: Mapping[str, Prior], beside: Sequence[Seen] = ()
) -> list[str]:
    """What seems to have been chosen by the survival of the `tested` patients: `GENES`, and names of `priors`.

    The choice may have been made in them together with the cohorts `beside`. Only the tested patients' own noise
    counts, so a choice that was made in those others alone is not held against them.
    """
    view = _View(tested, beside)
    return [GENES] * view.has_edge(genes) + [
        name for name, prior in priors.items() if view.follows(prior.values) or any(map(view.has_edge, prior.favoured))
    ]


def training_cohorts(study: Study) -> list[Seen]:
    return [Seen.of_design(design) for design in cohort_designs(study)]


def leaks_in_training(study: Study, genes: np.ndarray, priors: Mapping[str, Prior]) -> list[str]:
    """In each training cohort, and in all together. `genes` marks those of the study that may have been chosen."""
    cohorts, chosen = training_cohorts(study), pd.Index(study.genes[genes])
    views = [[cohort] for cohort in cohorts] + [cohorts] * (len(cohorts) > 1)
    return list(dict.fromkeys(kind for view in views for kind in leaks_in(view, chosen, priors)))


def find_leaks(study: Study) -> list[Notice]:
    found = leaks_in_training(study, study.candidates, priors_of(study))
    return [leak_notice("leak", kind, "these same patients", IN_TRAINING) for kind in found]


def leak_notice(code: str, kind: str, patients: str, consequence: str) -> Notice:
    if kind == GENES:
        text = (
            f"The genes appear to have been chosen for their association with survival in {patients}: nearly every "
            f"one is associated, and the weakest stop at a sharp edge. {consequence} Test in a cohort that had no "
            "part in choosing them, or train on all genes that were measured."
        )
    else:
        text = (
            f"{kind[0].upper()}{kind[1:]} appear to come from survival in {patients}: they follow each gene's "
            f"association with it more closely than outside knowledge could. {consequence} Use values from other "
            "patients, or test in a cohort that had no part in them."
        )
    return Notice(code, text)


@dataclass(frozen=True, eq=False)
class _View:
    tested: Sequence[Seen]
    beside: Sequence[Seen]

    def has_edge(self, genes: pd.Index) -> bool:
        return self._by_any_screen(has_edge, self._some(genes.sort_values()))

    def follows(self, prior: pd.Series) -> bool:
        genes = self._some(prior.sort_index().drop_duplicates().sort_values().index)
        return self._by_any_screen(lambda *screen: follows(prior[genes].to_numpy(), *screen), genes)

    def _some(self, genes: pd.Index) -> pd.Index:
        genes = reduce(lambda kept, cohort: kept[kept.isin(cohort.genes)], [*self.tested, *self.beside], genes)
        return genes[:: max(1, -(-len(genes) // _MAX_GENES))]

    def _by_any_screen(self, shows: Callable[[Floats, Floats, float], bool], genes: pd.Index) -> bool:
        if len(genes) < MIN_GENES or not all(cohort.event.any() for cohort in self.tested):
            return False
        z, weights = together([*self.tested, *self.beside], genes)
        own = weights[: len(self.tested)]
        share = float(np.linalg.norm(own))
        for screen, sizes in enumerate(z):
            parts = zip(own / share, self.tested, strict=True)
            if shows(sizes, np.hstack([weight * each.screens(genes).rows[screen] for weight, each in parts]), share):
                return True
        return False
