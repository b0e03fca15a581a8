import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from mgst_desktop.content import effect_charts
from mgst_desktop.content.blocks import Table
from mgst_desktop.content.design import paper, planning, studies
from mgst_desktop.content.design.side_by_side import NamedDesign, designs_table
from mgst_desktop.content.design.studies import simulation_sections
from mgst_desktop.content.looks import audit, coding, patients, trial
from mgst_desktop.content.looks.sections import terminal_sections
from mgst_desktop.qualification.cases import CaseGroup, Check, Qualification
from mgst_desktop.qualification.report import qualification_sections
from mgst_desktop.record.findings import Finding, Verification
from mgst_desktop.render.reports import closed_document
from mgst_desktop.studies import exploration
from mgst_desktop.studies.evaluation import evaluate_design
from mgst_desktop.studies.exploration import compare_methods
from mgst_desktop.studies.paper.printed import Figure, PaperRow, PaperTable, Reproduction
from mgst_desktop.studies.simulation import simulate_design
from tests.support import records, reported
from tests.support.reported import words


def tables(sections):
    found = [block for part in sections for block in part.blocks if isinstance(block, Table)]
    for table in found:
        assert table.rows and {len(row) for row in table.rows} == {len(table.columns)}
    return {table.title: table for table in found}


def cells(table, heading):
    place = [column.full_heading for column in table.columns].index(heading)
    return [row[place] for row in table.rows]


def test_design_tables_import_nothing_heavy():
    code = (
        "import sys; from mgst_desktop.content.design import planning, studies, paper;"
        "from mgst_desktop.content.looks import monitoring;"
        "print(*{'matplotlib', 'reportlab', 'PySide6', 'pandas', 'sqlalchemy'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.split() == []


def test_the_plan_shows_the_spending_function():
    record = reported.patient_record()
    found = tables(planning.plan_sections(record.design, record.plan))
    assert cells(found["Planned boundaries"], "Patients") == ["50", "100", "150", "200"]
    spent = cells(found["Planned error spending"], "α spent, at θ0: Cumulative")
    assert spent == ["0.00156", "0.00625", "0.0141", "0.0250"]  # 0.025 t²


def test_designs_side_by_side_emphasise_what_differs():
    first, second = reported.patient_record(), reported.patient_record(allocation=2)
    table = designs_table(
        [NamedDesign("1", first.design, first.plan), NamedDesign("2", second.design, second.plan)]
    )
    assert [table.rows[i][0] for i in table.emphasised] == [
        "Allocation ratio",
        "Sample size of a single analysis",
        "Maximum sample size",
        "To recruit at most",
    ]


def test_every_patient_is_accounted_for():
    look = reported.patient_record().look()
    table = patients.account_table(look.design, look.summary)
    assert cells(table, "Arm")[2:] == ["Dummycap (control)", "Zentravil (treatment)"]
    assert cells(table, "Analysed") == ["50", "50", "50", "47"]
    assert cells(table, "Left out: No value") == ["0", "0", "0", "3"]


def test_the_pooled_mean_is_that_of_all_patients(tmp_path):
    look = reported.patient_record().look()
    path = reported.write_cut(tmp_path, 50, (0.2, 0.1))
    values = np.genfromtxt(path, delimiter=",", skip_header=1, usecols=(2, 3))
    table = patients.summary_table(look.design, look.summary, coding.BOTH_ARMS)
    shown = [float(cell.replace("−", "-")) for cell in cells(table, "Mean")]
    assert shown == pytest.approx(np.nanmean(values, axis=0), abs=5e-4)


def test_studies_of_a_design_fill_their_tables():
    record = reported.patient_record()
    design, plan = record.design, record.plan
    found = tables(
        (
            *studies.evaluation_sections(design, evaluate_design(design, [(0.4, 0)], plan=plan)),
            studies.sensitivity_section(design, exploration.sensitivity(design, plan)),
            studies.bonferroni_section(design, exploration.compare_bonferroni(design, plan)),
            *simulation_sections(design, simulate_design(design, trials=100, workers=1, plan=plan)),
            *paper.comparison_sections(compare_methods(design, methods=("exact", "delta"))),
        )
    )
    points = found["Rejection probability and expected sample size"]
    assert [row[0] for row in points.rows] == ["θ0 = (0, 0)", "θA = (0.4, 0.4)", "(0.4, 0)"]
    bonferroni = found["The global test beside separate tests"]
    assert cells(bonferroni, "Level")[:2] == ["0.025", "0.0125"]
    assert cells(bonferroni, "What success shows")[0] == "At least one endpoint benefits"
    assert cells(found["Exact"], "α at this look: True ψ")[-1] in ("0.010937", "0.010938")
    assert {"If the correlation differs", "Simulated results"} <= found.keys()


def test_a_value_that_differs_from_the_paper_is_starred():
    figures = (
        Figure(printed=9.8568, obtained=9.87916, decimals=4, agrees=False),
        Figure(printed=-0.5, obtained=-0.501, decimals=2, agrees=True),
    )
    row = PaperRow(labels=("1",), figures=figures)
    table = PaperTable(
        key="t", title="T", headings=("k",), quantities=("b", "a"), rows=(row,), notes=()
    )
    (shown,) = tables(
        paper.reproduction_sections(Reproduction(credit="", tables=(table,)))
    ).values()
    assert shown.rows == (("1", "9.8568", "*9.8792", "−0.50", "−0.50"),)


def test_a_skipped_check_is_not_a_pass():
    checks = (
        Check("Case", "Power", 0.9, 0.90001, 1e-4, "pass"),
        Check("Case", "Reader", "read", None, None, "skipped", "not installed"),
    )
    run = Qualification((CaseGroup("Group", "Source.", checks),), datetime.now(UTC), "QA", {})
    sections = qualification_sections(run)
    verdict = sections[0].blocks[0]
    assert (verdict.headline, verdict.tone) == ("Qualification incomplete", "failed")
    assert tables(sections)["Checks that did not pass"].rows[1][-1] == "SKIPPED"


def test_a_failed_verification_names_its_problem():
    findings = (Finding("hash chain", "9 entries", ("the row of look 2 was edited",)),)
    text = words(
        audit.verification_sections(Verification(subject="t", head=None, findings=findings))
    )
    assert "Verification failed" in text and "The row of look 2 was edited." in text


def test_the_status_shows_the_whole_story():
    text = words(trial.status_sections(reported.eventful_record()))
    for part in ("Deviation", "Stop for efficacy", "Wrong file", "Clearer label", "DMC chair"):
        assert part in text
    assert "Futility, overruled" in text and "Stop for futility" in text


def test_a_design_without_futility_shows_no_trace_of_it():
    record = reported.estimates_record(3, 3)
    found = tables(terminal_sections(record, record.look()))
    found |= tables(planning.plan_sections(record.design, record.plan))
    assert not [
        c
        for t in found.values()
        for c in t.columns
        if {"Futility", "β"} & {*c.full_heading.split()}
    ]


def test_nothing_is_shown_past_the_look_whose_boundaries_meet(tmp_path):
    oversized = records.new_trial(tmp_path / "t.mgst", futility="binding", n_max=2000)
    look = oversized.analyse(records.at(0.5))
    record = oversized.record()
    assert "meet at look 1" in words(planning.plan_table(record.design, record.plan))
    assert len(effect_charts.regions_chart(record.design, record.plan).strips) == 1
    projected = tables(terminal_sections(record, look))["Projected boundaries"]
    assert cells(projected, "Look") == ["2"] and "meet at look 2" in projected.notes[0]


def test_harm_is_flagged_although_the_global_test_rejects():
    record = reported.patient_record(effects=(2.5, -0.2), sizes=(25,))
    opening = words(terminal_sections(record, record.look())[0])
    assert "Stop for efficacy" in opening and "worse than control on Sleep" in opening


def test_a_preview_says_that_it_is_not_recorded():
    record = reported.patient_record()
    sections = terminal_sections(record, replace(record.look(), stamp=None))
    assert sections[0].title == "Look 2 (preview, not recorded)"


@pytest.mark.parametrize("endpoints", [1, 3, 8])
def test_the_closed_report_plots_every_endpoint(endpoints):
    sections = closed_document(reported.estimates_record(endpoints, 3)).sections
    (regions,) = (words(part) for part in sections if part.title == "Decision regions")
    assert all(f"Effect on e{j}" in regions for j in range(endpoints))
    assert len(tables(sections)["Estimated effects at look 2"].rows) == endpoints
