"""The one record of what a study asks."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from aftnet_bio._wording import counted, listed
from data_adapters._shared.options import DAYS_PER


@dataclass(frozen=True)
class Question:
    """What is empty was not asked."""

    where: tuple[str, ...] = ()
    test_where: str = ""
    follow_up: float = 0.0
    follow_up_unit: str = "unknown"
    follow_up_had_unit: bool = False  # else it was a bare number, in the unit of `first_cohort`
    first_cohort: str = ""
    treatment: str = ""
    arms: tuple[str, ...] = ()  # the control, and the treated
    genes: tuple[str, ...] = ()
    genes_name: str = ""

    def to_stored(self) -> dict[str, Any]:
        asked = {each.name: value for each in fields(self) if (value := getattr(self, each.name)) != each.default}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in asked.items()}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "Question":
        kinds: dict[str, Any] = {each.name: type(each.default) for each in fields(cls)}
        return cls(**{name: kinds[name](value) for name, value in stored.items() if name in kinds})

    @property
    def duration(self) -> str:
        unit = self.follow_up_unit
        if unit not in DAYS_PER:
            return f"time {self.follow_up:g}"
        return f"{self.follow_up:g} {unit.removesuffix('s') if self.follow_up == 1 else unit}"

    @property
    def conditions(self) -> str:
        return listed([f"“{text}”" for text in self.where])

    @property
    def contrast(self) -> str:
        return f"{self.treatment} {self.arms[1]} against {self.arms[0]}"

    def sentences(self) -> list[str]:
        """The question, as the report's opening and its methods state it."""
        stated = [
            self.where and f"Only patients with {self.conditions} were analysed.",
            self.test_where and f"Patients with “{self.test_where}” were held out for testing.",
            self.follow_up and f"Follow-up was censored at {self.duration}.",
            self.genes and f"The candidates were the {counted(len(self.genes), 'gene')} of {self.genes_name}.",
            self.arms and f"The treatment effect is that of {self.contrast}.",
        ]
        return [sentence for sentence in stated if isinstance(sentence, str) and sentence]
