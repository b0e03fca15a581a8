"""Which of the presentation layer's blocks go on each of a look's plain tabs."""

from mgst_desktop.content import charts
from mgst_desktop.content.blocks import Block, Facts, Notice, Section
from mgst_desktop.content.design.planning import accuracy, benefit_facts, plan_table
from mgst_desktop.content.labels import fact
from mgst_desktop.content.looks import audit, inference, monitoring, patients
from mgst_desktop.content.looks.trial import look_notices
from mgst_desktop.record.views import Look
from mgst_desktop.window.look.shown import Shown

Content = list[Block | Section | None]


def notices(shown: Shown) -> tuple[Notice, ...]:
    if shown.look is None:
        return ()
    return (*inference.harm_notices(shown.design, shown.look.inference), *look_notices(shown.look))


def boundaries(shown: Shown) -> Content:
    design, results = shown.design, shown.results
    if not results:
        return [plan_table(design, shown.plan), charts.spending_chart(design)]
    error = accuracy(results[-1].numerical_error, results[-1].standard_error)
    return [
        monitoring.planned_observed_table(design, shown.plan, results),
        monitoring.looks_table(design, results),
        monitoring.nominal_table(design, results),
        monitoring.spending_table(design, results),
        charts.spending_chart(design, results),
        Facts((fact("route", results[-1].route), fact("numerical_error", error))),
    ]


def estimates(shown: Shown, look: Look) -> Content:
    design, result, found = shown.design, look.result, look.inference
    return [
        *inference.harm_notices(design, found),
        monitoring.estimates_table(design, result),
        inference.confidence_section(design, found.confidence) if found.confidence else None,
        inference.adjusted_section(design, result, found.estimates) if found.estimates else None,
        monitoring.covariance_table(design, result),
        monitoring.information_facts(shown.plan, result),
        monitoring.history_table(design, shown.results) if len(shown.results) > 1 else None,
    ]


def data(look: Look) -> Content:
    design, summary = look.design, look.summary
    origin = Facts(audit.origin_rows(look))
    files = patients.files_facts(look.files, summary) if look.files else None
    if summary is None:
        return [monitoring.estimates_table(design, look.result), files, origin]
    first, *others = patients.data_sections(design, summary)
    return [
        *first.blocks,
        *others,
        benefit_facts(design),
        patients.sources_table(design, summary),
        files,
        origin,
    ]
