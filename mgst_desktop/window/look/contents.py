"""What the preview step shows first, until it reads `content.looks.sections` itself."""

from mgst_desktop.content.blocks import Block, Facts, Notice, Section
from mgst_desktop.content.design.planning import benefit_facts
from mgst_desktop.content.looks import audit, inference, monitoring, patients
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.record.views import Look


def notices(view: LookView) -> tuple[Notice, ...]:
    return inference.all_notices(view.look)


def data(look: Look) -> list[Block | Section | None]:
    origin = (patients.files_facts(look), Facts(audit.origin_rows(look)))
    if look.summary is None:
        return [monitoring.estimates_table(look.design, look.result), *origin]
    sources = (benefit_facts(look.design), patients.sources_table(look.design, look.summary))
    return [*patients.arm_tables(look), patients.changes_section(look), *sources, *origin]
