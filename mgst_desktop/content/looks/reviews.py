"""A review of conduct and safety. Nothing here reads a look, so no efficacy can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from engine.words import capitalised
from mgst_desktop.content import sentences
from mgst_desktop.content.blocks import (
    Block,
    Facts,
    Notice,
    Paragraph,
    Section,
    filled,
    section,
)
from mgst_desktop.content.forecast import forecast_section
from mgst_desktop.content.labels import fact
from mgst_desktop.content.looks import audit, coding, front, patients, trial
from mgst_desktop.content.looks.view import as_of_review
from mgst_desktop.content.meeting import annexes, arms, conduct, safety
from mgst_desktop.record.views import ReportKind, Review, TrialRecord
from mgst_desktop.studies.forecast import Forecast

_SCOPE = "This is a review of conduct and safety. It makes no test or comparison of efficacy."


@dataclass(frozen=True)
class ReviewView:
    """`record` stops at the review, while `full_record` has everything since."""

    record: TrialRecord
    full_record: TrialRecord
    review: Review
    coded: bool = False

    @classmethod
    def recorded(cls, record: TrialRecord, number: int, coded: bool = False) -> Self:
        shown = coding.without_arm_names(record) if coded else record
        then = as_of_review(shown, number)
        review = then.review()
        if coded:
            review = replace(review, tables=coding.by_code(record, record.review(number).tables))
        return cls(then, shown, review, coded)

    @property
    def arms(self) -> arms.Arms:
        return arms.CODED if self.coded else arms.named(self.review.design)

    @property
    def report(self) -> ReportKind:
        return "coded" if self.coded else "closed"


def _summary(view: ReviewView, *notices: Notice) -> list[Block | None]:
    review, tables = view.review, view.review.tables
    position = capitalised(review.name)
    position += f", after look {review.after_look}" if review.after_look else ", before any look"
    events = tables.adverse_events
    return [
        Paragraph(_SCOPE),
        front.minutes(review, position, tables.patients.total),
        *notices,
        safety.overview_table(events, view.arms) if events else None,
        conduct.flow_table(tables, arms.with_total(view.arms)),
    ]


def brief_sections(record: TrialRecord, review: Review) -> tuple[Section, ...]:
    title = capitalised(review.name) + " (preview, not recorded)" * (review.stamp is None)
    notices = (*trial.alerts(record), *sentences.notices(review.warnings))
    return (section(title, *_summary(ReviewView(record, record, review), *notices)),)


def tabs(record: TrialRecord, review: Review) -> dict[str, Sequence[Section]]:
    view, tables = ReviewView(record, record, review), review.tables
    found = {
        "Overview": [section("", *_summary(view, *sentences.notices(review.warnings)))],
        "Safety": (
            *safety.safety_sections(tables, view.arms),
            *safety.listing_sections(tables, view.arms),
        ),
        "Conduct": conduct.conduct_sections(review.design, record.plan, tables, view.arms),
        "Commentary": annexes.all_sections(review.annexes),
        "Data": [section("", patients.checksums(review.files))],
    }
    return {title: shown for title, parts in found.items() if (shown := filled(*parts))}


def _alerts(view: ReviewView) -> tuple[Notice, ...]:
    """The words of a deviation or of a failed check could say which arm is which."""
    alerts = front.standing_alerts(view.record, view.full_record, "review")
    if not view.coded:
        return alerts
    labels = dict.fromkeys(notice.label for notice in alerts)
    return tuple(Notice("See the uncoded report.", label, True) for label in labels)


def _key(view: ReviewView) -> Paragraph:
    if view.coded:
        return Paragraph(
            "The arms are called A and B, which mean the same at every meeting of this trial. "
            "Patients' identifiers, and any row whose wording names an arm, are left out."
        )
    return coding.key_note(view.record)


def report_sections(view: ReviewView, forecast: Forecast | None) -> tuple[Section, ...]:
    review, record, tables = view.review, view.record, view.review.tables
    warnings = sentences.notices(review.warnings)
    summary = _summary(view, *_alerts(view), *front.few_warnings(warnings, "review"))
    # What people wrote may say which arm is which, or how an earlier look came out.
    advice = None if view.coded else audit.recommendations_table([review])
    facts = [fact("head", view.full_record.head)]
    if review.stamp and not view.coded:
        facts[:0] = (
            ("Trial identifier", record.identifier),
            ("Design version", str(review.design_version)),
            audit.recorded_row(review.stamp),
            ("Hash of this review", review.stamp.hash),
            audit.software_row(review.stamp),
        )
    files = None if view.coded else patients.checksums(review.files)
    return filled(
        section("Summary", *summary, _key(view)),
        annexes.commentary_section(review.annexes, view.report),
        *safety.safety_sections(tables, view.arms, overview=False),
        *conduct.conduct_sections(review.design, record.plan, tables, view.arms, flow=False),
        forecast_section(review.design, forecast) if forecast else None,
        annexes.exhibits_section(review.annexes, view.report),
        section("Warnings", *(() if view.coded else trial.alerts(record)), *warnings),
        section("Recommendations and signatures", advice, audit.signatures_table([review])),
        *safety.listing_sections(tables, view.arms),
        section("Audit trail", files, Facts(tuple(facts), "The record")),
    )
