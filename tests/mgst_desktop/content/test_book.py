import io
import math
import re
from dataclasses import replace

import pytest
from PIL import Image
from pypdf import PdfReader

from engine.errors import InputError
from mgst_desktop.content import effect_words
from mgst_desktop.content.blocks import Column, Document, Section, Table
from mgst_desktop.content.looks.sections import review_sections, terminal_sections
from mgst_desktop.content.meeting import efficacy
from mgst_desktop.content.meeting.arms import named
from mgst_desktop.data.conduct.tables import ByArm, Estimated
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.render import reports
from mgst_desktop.render.pdf.document import render_pdf
from mgst_desktop.render.reports import closed_document
from mgst_desktop.trial.api import Trial
from tests.support import reported
from tests.support.books import ARMS, book_design, book_record, write_book
from tests.support.reported import pages, words


def block(document, title):
    blocks = (one for part in document.sections for one in part.blocks)
    return next(one for one in blocks if getattr(one, "title", "").startswith(title))


def test_page_one_gives_each_effect_on_its_fields_scale():
    table = block(closed_document(book_record()), "Results by endpoint")
    stroke, pain, death = table.rows
    assert [c.heading for c in table.columns[1:3]] == ["Zentravil 10 mg", "Dummycap"]
    # Woolf's interval of 10/40 against 20/30, and not the score test's one-step ratio of 0.39.
    ends = [
        0.375 * math.exp(z * math.sqrt(1 / 10 + 1 / 40 + 1 / 20 + 1 / 30)) for z in (-1.96, 1.96)
    ]
    assert stroke[1:3] == ("10 of 50\n(20.0%)", "20 of 50\n(40.0%)")
    assert re.fullmatch(rf"Odds ratio\n0\.3[78] \({ends[0]:.2f} to {ends[1]:.2f}\)", stroke[3])
    assert pain[3].startswith("Difference, points\n−0.50 (−0.")
    assert death[0] == "Death (secondary)" and death[3].startswith("Hazard ratio\n1.00 (")


@pytest.mark.parametrize("paper", ["a4", "letter"])
def test_page_one_holds_the_verdict_the_effects_and_the_chart(paper):
    pdf = reports.closed_report(book_record(), paper=paper)
    first, second, *_ = texts = pages(pdf)
    assert all(part in first for part in ("Continue", "Odds ratio", "Observed statistic"))
    size = PdfReader(io.BytesIO(pdf)).pages[0].mediabox.upper_right
    assert tuple(map(round, size)) == {"a4": (595, 842), "letter": (612, 792)}[paper]
    start = next(k for k, text in enumerate(texts, 1) if "Table" in text and "Rash 12" in text)
    assert re.search(rf"Contents .*All adverse events ?{start}\b", second)


def test_another_paper_is_refused():
    with pytest.raises(InputError, match="a4"):
        reports.open_report(book_record(), paper="legal")


@pytest.mark.parametrize("record", [book_record, reported.patient_record, reported.eventful_record])
def test_the_body_has_no_symbol_and_the_appendix_has_them_all(record):
    sections = closed_document(record()).sections
    noted = ("Warnings", "Recommendations, signatures and changes")  # others' words
    body = words([part for part in sections if not part.appendix and part.title not in noted])
    assert not re.search("[θΣαβΔ]|H0|quadrature|SHA|log (odds|hazard)|[sS]tage-wise", body)
    appendix = words([part for part in sections if part.appendix])
    assert all(part in appendix for part in ("Σ̂", "θ̂", "H0", record().head, "Numerical error"))
    assert sorted(sections, key=lambda part: part.appendix) == list(sections)


def test_a_look_without_tables_has_a_short_body():
    record = book_record()
    old = replace(record, looks=(replace(record.look(), tables=None, annexes=()),), reviews=())
    document = closed_document(old)
    assert not document.contents and "Safety" not in [part.title for part in document.sections]
    assert "10 of 50" in words(document.sections[0])


def test_the_forest_plot_is_drawn_in_the_units_that_it_is_labelled_in():
    stroke, pain, _ = block(closed_document(book_record()), "Effect on each").rows
    assert stroke.ratio and math.exp(stroke.estimate) == pytest.approx(0.375, rel=1e-6)
    assert not pain.ratio and pain.estimate == pytest.approx(-0.5, abs=1e-3)
    assert stroke.favourable == pain.favourable == -1
    assert pain.repeated[0] < pain.usual[0] < pain.estimate < pain.usual[1] < pain.repeated[1]


def test_the_curves_and_the_subgroups():
    document = closed_document(book_record())
    curves = block(document, "Death: Kaplan-Meier")
    assert [line.y[-1] for line in curves.series] == pytest.approx([8 / 50] * 2)
    at_risk = [str(sum(10 + k >= time for k in range(50))) for time, _ in curves.x.ticks]
    assert curves.counts == (tuple(at_risk),) * 2
    forest = block(document, "Stroke by subgroup")
    assert [row.cells[:2] for row in forest.rows[2:]] == [("5/25", "10/25")] * 2
    assert forest.sides[0] == "Favours treatment" and "Descriptive only" in forest.caption


def test_means_are_shown_by_visit():
    look = book_record().look()
    visits = tuple(
        ByArm(name, *(Estimated(n=n, value=v, lower=v - 1, upper=v + 1) for n, v in arms))
        for name, arms in (("Week 4", ((50, 5), (49, 4))), ("Week 8", ((45, 6), (44, 3))))
    )
    tables = replace(look.tables, efficacy=(replace(look.tables.efficacy[1], means=visits),))
    chart, table = efficacy.observed_blocks(look.design, tables, named(look.design))
    assert chart.series[0].y == (4, 3) and chart.counts == (("49", "44"), ("50", "45"))
    assert table.rows[1] == ("Week 8", "3.00 (2.00 to 4.00)", "6.00 (5.00 to 7.00)")
    assert (
        "Week 8"
        in pages(render_pdf(Document(title="", subject="", sections=(Section("", (chart,)),))))[0]
    )


def test_safety_counts_a_patient_once_and_marks_what_is_new():
    document = closed_document(book_record())
    rows = {row[0].strip(): row[1:] for row in block(document, "Adverse events by").rows}
    assert rows["Rash"][:2] == ("12 (24.0%)", "3 (6.0%)") and rows["Rash"][2].startswith("18.0 (")
    assert rows["Skin"][0] == "13 (26.0%)"
    assert block(document, "New serious").rows == (("d045", "Zentravil 10 mg", "Angioedema"),)
    assert ("Angioedema (new)", "0", "0", "1", "0") in block(document, "Change since").rows
    assert block(document, "The commonest").rows[0].values[0] == pytest.approx(18)


def test_conduct_by_arm():
    document = closed_document(book_record())
    assert block(document, "Patients by site").rows[0][:4] == ("S0", "17", "17", "34")
    assert block(document, "Status and").rows[0] == (
        "Death",
        "8 (16.0%)",
        "8 (16.0%)",
        "16 (16.0%)",
    )
    assert block(document, "Patients at entry").rows[1][1:3] == ("49.5 (5.7)", "48.5 (5.7)")
    assert block(document, "Enrolment over").series[0].y[-1] == 100


def test_a_review_compares_no_efficacy_and_shows_no_other_meeting():
    record = book_record()
    first, second = (words(closed_document(record, review=k)) for k in (1, 2))
    for text in (first, second, words(review_sections(record, record.review()))):
        assert not re.search(
            "ratio\\b|Kaplan|efficacy boundary|statistic\\b|Strokes are|Private", text
        )
    assert "Angioedema" in second and "Angioedema" not in first
    assert "Rash on the treatment" in first and "review 2" not in words(closed_document(record))


def test_the_terminal_prints_no_table_of_the_book():
    record = book_record()
    assert not re.search("Rash|Patients by site", words(terminal_sections(record, record.look())))


def test_annexed_tables_and_figures_are_printed():
    record, image = book_record(), io.BytesIO()
    Image.new("RGB", (40, 20), "red").save(image, "JPEG")
    note = record.look().annexes[0]
    annexes = (
        replace(note, kind="table", rows=(("Test", "Raised"), ("<b>Potassium</b>", "3 (6%)"))),
        replace(note, kind="figure", image=image.getvalue()),
    )
    record = replace(record, looks=(replace(record.look(), annexes=annexes),))
    exhibits = [s for s in closed_document(record).sections if s.title.startswith("Further")]
    pdf = render_pdf(Document(title="", subject="", sections=tuple(exhibits)))
    assert "<b>Potassium</b> 3 (6%)" in pages(pdf)[0]
    assert [one.image.size for one in PdfReader(io.BytesIO(pdf)).pages[0].images] == [(40, 20)]


@pytest.mark.parametrize("rows", [56, 57, 100, 230])
def test_a_long_table_keeps_every_row_and_repeats_its_header(rows):
    cells = tuple((f"row{k}x" + " long" * 40 * (k % 50 == 7), str(k)) for k in range(rows))
    table = Table("Long", (Column("Heading", False), Column("N")), cells, ("The note",), (0, 55))
    texts = pages(render_pdf(Document(title="", subject="", sections=(Section("", (table,)),))))
    assert re.findall(r"row(\d+)x", " ".join(texts)) == [str(k) for k in range(rows)]
    assert all(text.count("Heading") == 1 for text in texts) and "The note" in texts[-1]


@pytest.mark.parametrize(
    ("value", "text"), [(0.75, "0.75"), (0.9962, "0.996"), (1.0004, "1.0004"), (12.34, "12.3")]
)
def test_a_ratio_is_never_rounded_to_one(value, text):
    assert effect_words.field_format(book_record().design.endpoints[0], 0.5, 2)(value) == text


def test_a_risk_difference_is_written_and_drawn_in_percentage_points(tmp_path):
    document = book_design(*ARMS).document
    stroke = {**document["endpoints"][0], "effect": "risk-difference"}
    design = parse_design({**document, "endpoints": [stroke, *document["endpoints"][1:]]})
    trial = Trial.create(tmp_path / "t.mgst", design, user="tester")
    trial.analyse(write_book(tmp_path, 50))
    report = closed_document(trial.record())
    assert block(report, "Results by").rows[0][3].startswith("Risk difference, % points\n−20.0 (")
    assert block(report, "Effect on each").rows[0].estimate == pytest.approx(-20)
    assert block(report, "Stroke by subgroup").rows[0].values[0] == pytest.approx(-20)
