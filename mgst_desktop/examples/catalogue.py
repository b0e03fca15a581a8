"""The examples on offer."""

from dataclasses import dataclass
from pathlib import Path

import resources


@dataclass(frozen=True)
class Example:
    """`stem` starts the name of each of its files."""

    key: str
    stem: str
    title: str
    summary: str

    @property
    def design_path(self) -> Path:
        return Path(resources.__file__).parent / "examples" / f"{self.stem}.toml"


DEFAULT_EXAMPLE = "continuous"
EXAMPLES = {
    example.key: example
    for example in (
        Example(
            "continuous",
            "blood-pressure",
            "Blood pressure and cholesterol",
            "The paper's trial: two continuous endpoints, signed product. Simulated patients.",
        ),
        Example(
            "binary",
            "nausea",
            "Nausea and rescue medication",
            "Two binary endpoints, score tests, O'Brien's sum. Simulated patients.",
        ),
        Example(
            "survival",
            "heart-failure",
            "Heart failure",
            "Time to admission and walking distance, in calendar time, with claims, harm and "
            "adverse events. Simulated patients.",
        ),
        Example(
            "three-endpoints",
            "arthritis",
            "Knee arthritis",
            "Three endpoints: pain, function and response. Simulated patients.",
        ),
    )
}
