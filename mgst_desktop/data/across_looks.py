"""Matches the patients of several cuts, so that their estimates can be correlated."""

from collections.abc import Sequence

import numpy as np

from engine.monitoring.across_looks import AcrossLooks
from mgst_desktop.data.patients.rows import Influence, match_patients


def across_looks(looks: Sequence[Influence | None]) -> AcrossLooks | None:
    """None unless every look has patients."""
    everyone: list[str] = []
    numbered = []
    for look in looks:
        if look is None:
            return None
        numbers = match_patients(look.subjects, everyone)
        new = np.flatnonzero(numbers < 0)
        numbers[new] = len(everyone) + np.arange(len(new))
        everyone += [look.subjects[k] for k in new.tolist()]
        numbered.append((numbers, look.values))
    return AcrossLooks.of(numbered)
