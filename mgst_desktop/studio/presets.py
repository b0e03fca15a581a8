"""Presets: drop-downs that write the statistic and the timing of looks, and keep them current."""

from fractions import Fraction

from engine import checks
from engine.design.presets import FROM_COVARIANCE, PRESETS, preset_formula
from engine.errors import InputError
from mgst_desktop.design.parsing import covariance_of
from mgst_desktop.studio.calendar_fields import TIMING
from mgst_desktop.studio.claim_fields import detect_sequence, with_sequence
from mgst_desktop.studio.documents import to_document
from mgst_desktop.studio.draft import TYPED, Draft, Entry
from mgst_desktop.studio.outline import STATISTIC

PRESET_FIELDS = {STATISTIC.key: "studio.preset", TIMING.key: "studio.looks"}


def has_preset(draft: Draft, key: str) -> bool:
    """Whether the field is being written by a preset, rather than typed."""
    return draft.text(PRESET_FIELDS[key]) not in ("", TYPED)


def apply_presets(draft: Draft) -> Draft:
    """With the chosen presets written into their fields, as far as the rest of the draft allows."""
    draft = with_sequence(draft)
    if has_preset(draft, TIMING.key):
        timing = TIMING.read(_equal_spacing(int(draft.text("studio.looks"))))
        draft = draft.with_entries({TIMING.id: timing})
    if has_preset(draft, STATISTIC.key):
        try:
            return draft.with_entries({STATISTIC.id: STATISTIC.read(preset_statistic(draft))})
        except InputError:
            pass  # `review` reports it, so a formula that is out of step is never used
    return draft


def detect_presets(draft: Draft) -> Draft:
    """With the presets chosen that would write exactly the statistic and timing that it holds."""
    draft, timing = detect_sequence(draft), draft.value(TIMING.key)
    if timing and timing == TIMING.read(_equal_spacing(len(timing))).value:
        draft = _chosen(draft, "studio.looks", str(len(timing)))
    for preset in PRESETS:
        if preset == "co-primary" and draft.text("hypothesis.null_region") != "statistic":
            continue
        candidate = _chosen(draft, "studio.preset", preset)
        try:
            if preset_statistic(candidate) == draft.value(STATISTIC.key):
                return candidate
        except InputError:
            continue
    return draft


def preset_statistic(draft: Draft) -> str:
    preset = draft.text("studio.preset")
    if not draft.primaries:
        raise InputError("must be primary for at least one endpoint", "endpoints.role")
    margins = [
        checks.number(draft.value("endpoints.margin", one) or 0, f"endpoints[{number}].margin")
        for number, one in enumerate(draft.endpoints, 1)
        if one in draft.primaries
    ]
    return preset_formula(
        preset,
        [draft.text("endpoints.name", one).strip() for one in draft.primaries],
        margins=margins,
        weights=[draft.value("studio.weight", one) for one in draft.primaries],
        covariance=covariance_of(to_document(draft)) if preset in FROM_COVARIANCE else None,
    )


def _equal_spacing(looks: int) -> str:
    """Thirds and the like stay fractions, so that nothing is rounded."""
    fractions = [Fraction(look, looks) for look in range(1, looks + 1)]
    return ", ".join(f"{float(one):g}" if 200 % looks == 0 else str(one) for one in fractions)


def _chosen(draft: Draft, key: str, choice: str) -> Draft:
    return draft.with_entries({(key,): Entry(choice, choice)})
