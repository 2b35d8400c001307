"""The form of a finding, and the phrases that all findings share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from scipy.special import bdtrc

from aftnet_bio._discovery.effects import SIGNIFICANCE
from aftnet_bio._results.summary import LEFT_OUT, NESTED_CV
from aftnet_bio._wording import counted, listed, number, one_line

_MAX_PLACES = 4


@dataclass(frozen=True)
class Named:
    """A gene or a pathway. `held` has "yes", "no" or "not measured" for each independent test cohort."""

    name: str
    direction: str
    held: Sequence[str] = ()
    hazard_ratio: float | None = None  # per standard deviation, in training
    q: float | None = None
    adjusted_hazard_ratio: float | None = None

    @property
    def evidence(self) -> str:
        figures = [] if self.hazard_ratio is None else [f"HR {number(self.hazard_ratio, '.2f')}"]
        return ", ".join(figures + ([] if self.q is None else [f"q {number(self.q, '.2g')}"]))

    @property
    def adjusted(self) -> str:
        """It stands after `held`, which is not about the adjusted figure."""
        return "" if self.adjusted_hazard_ratio is None else f"adjusted HR {number(self.adjusted_hazard_ratio, '.2f')}"

    @property
    def text(self) -> str:
        measured = [verdict for verdict in self.held if verdict != "not measured"]
        held = f"held in {measured.count('yes')} of {counted(len(measured), 'test')}" * bool(measured)
        parts = filter(None, [self.direction, self.evidence, held, self.adjusted])
        return f"{one_line(self.name, 60)} ({', '.join(parts)})"


@dataclass(frozen=True)
class Finding:
    """`lead` is the finding in one sentence, and `details` qualify it. Only what `is_found` names anything.

    `code` names the kind of finding. docs/formats.md lists the codes, which never change.
    """

    code: str
    lead: str
    details: Sequence[str] = ()
    named: Sequence[Named] = ()
    is_found: bool = False

    @property
    def text(self) -> str:
        return " ".join([self.lead, *self.details])


def place(name: str) -> str:
    """A set of held-out patients, as it reads after "in"."""
    return {LEFT_OUT: "the left-out cohorts", NESTED_CV: name}.get(name, one_line(name, 40))


def places(names: Sequence[str], conjunction: str = "and") -> str:
    return (
        listed([place(name) for name in names], conjunction)
        if len(names) <= _MAX_PLACES
        else f"{len(names)} sets of patients"
    )


def where(shown: Mapping[str, bool], yes: str, no: str) -> str:
    """Say in which sets of patients a claim was shown, and in which it was not. Neither is ever left out."""
    passed, failed = ([name for name, is_shown in shown.items() if bool(is_shown) == side] for side in (True, False))
    if not passed:
        return f"{no}."
    return f"{yes} in {places(passed)}" + (f", but that is not shown in {places(failed, 'or')}." if failed else ".")


def is_refuted(named: Sequence[Named]) -> bool:
    """Whether test cohorts measured these, and none of them confirmed more than chance would."""
    by_test = [
        [verdict for verdict in each if verdict != "not measured"]
        for each in zip(*(one.held for one in named), strict=True)
    ]
    p_values = [bdtrc(each.count("yes") - 1, len(each), SIGNIFICANCE) for each in by_test if each]
    return min(p_values, default=0) > SIGNIFICANCE + 1e-9


def tally(named: Sequence[Named], tests: Sequence[str], noun: str, clauses: Sequence[str] = ()) -> list[str]:
    """What speaks for the named genes or themes: the `clauses`, and how many held in each test cohort."""
    counts = list(clauses)
    for column, test in enumerate(tests):
        verdicts = [each.held[column] for each in named]
        n_absent = verdicts.count("not measured")
        counts.append(
            f"{verdicts.count('yes') or 'none'} held in {place(test)}" + f" ({n_absent} not measured)" * bool(n_absent)
        )
    sentences = [f"Of the {counted(len(named), f'leading {noun}')}, {listed(counts)}."] * bool(counts)
    return sentences + ["No independent test cohort has confirmed this."] * (not tests)
