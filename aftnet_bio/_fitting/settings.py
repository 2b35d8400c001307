"""What the user chose, and what each preset makes of it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from aftnet_bio import _choices
from aftnet_bio._json_types import json_ready
from data_adapters import InputError
from data_adapters._shared.options import check_choice

# BMD is there to narrow the field, so it keeps this many genes whatever the preset's DAD size.
DEFAULT_BMD_GENES = 500
_CHOICES = {
    "preset": _choices.PRESETS,
    "screen": _choices.SCREENS,
    "distribution": _choices.DISTRIBUTIONS,
    "penalty": _choices.PENALTIES,
    "solver": _choices.SOLVERS,
    "rule": _choices.RULES,
}


@dataclass(frozen=True)
class Candidate:
    """One penalised model, to be tuned over λ. With `n_genes` 0, screening by association keeps every gene.

    A "lasso" model is one among equals. Otherwise the "ridge" model is the default, which a "network" or a "sparse"
    model must beat.
    """

    l1_ratio: float
    n_genes: int
    laplacian: str
    role: str = "lasso"


@dataclass(frozen=True)
class Member:
    """A candidate with its tuned λ."""

    candidate: Candidate
    lam: float


Recipe = Sequence[Member]


@dataclass(frozen=True)
class Preset:
    """Candidates within `averaging_margin` standard errors of the best loss are averaged.

    Risk groups are divided at a quantile of the "fitted" or of the "out_of_fold" risks. The later fields default to
    what stored presets without them meant.
    """

    candidates: tuple[Candidate, ...]
    outliers: str
    n_lambdas: int
    averaging_margin: float
    cutoff_risks: str = "fitted"
    weighs_genes: bool = False  # by how much they vary, in the ridge model, the ranking and the panel
    tunes_steadily: bool = False  # with a prior on the ridge model's λ, and a head start for that model
    support_damping: int = 0  # added to a gene's number of neighbours, where their support is averaged
    panel_pool: str = "following"  # the genes "following" the score most closely, or those with "largest" coefficients
    reads_factors: bool = False  # without it, every spelling of a level is a level, and 999 is a number
    adjusts_flexibly: bool = False  # without it, genes and pathways are adjusted for a covariate by a straight line

    def to_params(self) -> dict[str, Any]:
        """Stored with a fit, so that its later steps mean the same under a release that has changed the preset."""
        return asdict(self) | {"candidates": pd.DataFrame(self.candidates)}

    @classmethod
    def from_params(cls, params: Mapping[str, Any]) -> "Preset":
        values: dict[str, Any] = json_ready(dict(params))
        values["candidates"] = tuple(Candidate(**row) for row in values["candidates"])
        return cls(**values)


PRESETS = {
    "paper": Preset(
        (Candidate(0.5, 500, "plain"),),
        outliers="clip",
        n_lambdas=50,
        averaging_margin=0,
        reads_factors=True,
        adjusts_flexibly=True,
    ),
    # Three beliefs about the truth: spread thinly over many genes, smooth over the network, or held by a few.
    "auto": Preset(
        (
            Candidate(0.0, 0, "shifted_normalized", "ridge"),
            Candidate(0.01, 5000, "filled", "network"),
            Candidate(0.5, 500, "normalized", "sparse"),
        ),
        outliers="winsorize",
        n_lambdas=20,
        averaging_margin=2,
        cutoff_risks="out_of_fold",
        weighs_genes=True,
        tunes_steadily=True,
        support_damping=5,
        panel_pool="largest",
        reads_factors=True,
        adjusts_flexibly=True,
    ),
}
# What "auto" means when the penalty is set by hand: the ridge model has no lasso term for those options to act on.
HAND_SET_PENALTY = replace(
    PRESETS["auto"],
    candidates=(Candidate(0.01, 5000, "filled"), Candidate(0.01, 5000, "shifted"), Candidate(0.5, 500, "normalized")),
)


@dataclass(frozen=True)
class Settings:
    """None, or an empty tuple, leaves a choice to the preset."""

    preset: str = "auto"
    screen: str = "dad"
    n_genes: int | None = None
    l1_ratio: tuple[float, ...] = ()
    laplacian: str | None = None
    signed: bool = False
    distribution: str = "weibull"
    penalty: str = "lasso"
    solver: str = "newton"
    rule: str = "min"
    n_folds: int = 5
    cutoff_quantile: float = 0.5
    covariates: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    layer: str | None = None
    seed: int = 0
    cohort_key: str | None = None
    equal_genes: bool | None = None
    stored_preset: Preset | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            check_choice(name, str(getattr(self, name)), choices)
        check_choice("laplacian", self.laplacian, _choices.LAPLACIANS)
        requirements = {
            "n_genes must be at least 1": self.n_genes is None or self.n_genes >= 1,
            "l1_ratio must lie between 0 and 1": all(0 <= ratio <= 1 for ratio in self.l1_ratio),
            "n_folds must be at least 2": self.n_folds >= 2,
            "cutoff_quantile must lie strictly between 0 and 1": 0 < self.cutoff_quantile < 1,
            "seed must not be negative": self.seed >= 0,
        }
        for requirement, holds in requirements.items():
            if not holds:
                raise InputError(f"Invalid settings: {requirement}.")

    @property
    def defaults(self) -> Preset:
        if self.stored_preset:
            return self.stored_preset
        is_hand_set = (
            self.l1_ratio or self.laplacian or (self.penalty, self.solver, self.rule) != ("lasso", "newton", "min")
        )
        return HAND_SET_PENALTY if self.preset == "auto" and is_hand_set else PRESETS[self.preset]

    @property
    def candidates(self) -> tuple[Candidate, ...]:
        """The preset's candidates, with each explicit choice applied to all of them."""
        # A union with all genes would leave BMD nothing to do.
        at_least = DEFAULT_BMD_GENES if self.screen == "bmd+dad" else 0
        chosen = (
            replace(
                base,
                l1_ratio=ratio,
                n_genes=self.n_genes or base.n_genes or at_least,
                laplacian=self.laplacian or base.laplacian,
            )
            for base in self.defaults.candidates
            for ratio in self.l1_ratio or (base.l1_ratio,)
        )
        return tuple(dict.fromkeys(chosen))

    def to_params(self) -> dict[str, Any]:
        """The form that is stored in `uns`, where older h5ad files cannot hold None."""
        chosen = asdict(replace(self, stored_preset=None))
        return json_ready({name: value for name, value in chosen.items() if value not in (None, ())})

    @classmethod
    def of_fit(cls, stored: Mapping[str, Any]) -> "Settings":
        values: dict[str, Any] = json_ready(dict(stored["params"]))
        values |= {name: tuple(value) for name, value in values.items() if isinstance(value, list)}
        return cls(**values, stored_preset=Preset.from_params(stored["preset"]))


def as_names(names: Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(dict.fromkeys(names))
