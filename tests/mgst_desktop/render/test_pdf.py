import io
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import pytest
from pypdf import PdfReader

from engine.errors import Cancelled, InputError
from mgst_desktop.content.blocks import (
    Column,
    Document,
    Facts,
    Notice,
    Paragraph,
    Section,
    Table,
    Verdict,
)
from mgst_desktop.render import reports
from mgst_desktop.render.pdf import styles
from mgst_desktop.render.pdf.document import render_pdf
from tests.support import reported
from tests.support.reported import pages


@cache
def closed():
    return reports.closed_report(reported.patient_record())


def document(*blocks, title="Title"):
    return Document(title=title, subject="Subject", sections=(Section("Section", blocks),))


def test_the_first_page_has_the_decision_and_the_chart():
    parts = ("Simulated pain and sleep", "look 2", "2025-02-28", "Continue the trial")
    assert all(part in pages(closed())[0] for part in (*parts, "Observed statistic"))


def test_every_page_is_numbered_marked_and_carries_the_head():
    texts = pages(closed())
    for number, text in enumerate(texts, start=1):
        assert f"Page {number} of {len(texts)}" in text
        assert "CLOSED REPORT" in text and reported.patient_record().head in text


def test_the_closed_report_has_its_parts_in_order():
    record = reported.patient_record()
    titles = [entry.title for entry in PdfReader(io.BytesIO(closed())).outline]
    assert titles == [
        "Results",
        "Efficacy",
        "Chance of success",
        "Data quality",
        "Warnings",
        "The design in brief",
        "Data",
        "Changes since the previous cut",
        "Estimates and information",
        "Boundaries and error spent",
        "Decision regions",
        "Confidence intervals",
        "Conditional power",
        "Hypothesis",
        "Design",
        "Method and numerical error",
        "Audit trail",
    ]
    text = " ".join(pages(closed()))
    assert all(look.files[0].sha256 in text for look in record.looks)
    assert f"numpy {record.look().stamp.versions['numpy']}" in text


def test_every_font_is_embedded():
    for page in PdfReader(io.BytesIO(closed())).pages:
        for font in page["/Resources"]["/Font"].values():
            assert "/FontFile2" in font.get_object()["/FontDescriptor"]


def test_another_process_writes_the_same_bytes(monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "12345")
    monkeypatch.setenv("TZ", "Asia/Tokyo")
    code = (
        "import pickle, sys; from mgst_desktop.render.reports import closed_report;"
        "sys.stdout.buffer.write(closed_report(pickle.load(sys.stdin.buffer)))"
    )
    record = pickle.dumps(reported.patient_record())
    run = subprocess.run(
        [sys.executable, "-c", code], input=record, capture_output=True, check=True
    )
    assert run.stdout == closed()


def test_reports_made_at_once_do_not_disturb_each_other():
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(reports.open_report, [reported.patient_record()] * 3))) == 1


def test_the_open_report_betrays_nothing_in_its_metadata():
    records = [reported.patient_record(effects, sizes=(25,)) for effects in ((3, 2), (-3, -2))]
    same_head = [replace(record, log=records[0].log) for record in records]
    assert len({reports.open_report(record) for record in same_head}) == 1


def test_the_metadata_of_a_coded_report_name_no_arm():
    record = reported.patient_record(sizes=(), name="Zentravil trial")
    metadata = PdfReader(io.BytesIO(reports.closed_report(record, coded=True))).metadata
    assert metadata.title == "(name withheld) trial: Closed report, before the first look"


def test_a_look_that_does_not_exist_is_refused():
    with pytest.raises(InputError, match="no look 3"):
        reports.closed_report(reported.patient_record(), look=3)


def test_writing_can_be_cancelled():
    def cancel(done, step):
        raise Cancelled

    with pytest.raises(Cancelled):
        reports.open_report(reported.patient_record(), progress=cancel)


def test_the_design_report_has_the_protocol_paragraph():
    record = reported.patient_record()
    text = " ".join(pages(reports.design_report(record.design, record.plan)))
    assert "Paragraph for the protocol" in text and "200 patients (100 per arm)" in text


def test_markup_is_printed_as_typed():
    text = reported.MARKUP + ' <img src="x.png"/> &amp;'
    blocks = (
        Paragraph(text),
        Notice(text),
        Verdict("Headline", text, "continue"),
        Facts((("Label", text),)),
        Table("Table", (Column("Heading", False),), ((text,),), (text,)),
    )
    (page,) = pages(render_pdf(document(*blocks)))
    assert page.count(text) == 6


def test_a_character_that_the_font_lacks_is_explained():
    (page,) = pages(render_pdf(document(Paragraph("Ελληνικά 试"), title="T\udc80")))
    assert "Ελληνικά [U+8BD5]" in page and "Unicode code point" in page
    assert "code point" not in pages(render_pdf(document(Paragraph("θ̂ and Σ̂"))))[0]


@pytest.mark.parametrize("text", ["word " * 2500, "x" * 9000, "line\n" * 300], ids=len)
def test_text_longer_than_a_page_runs_on(text):
    text += " END"
    table = Table("", (Column("A"), Column("B", False)), (("1", text), ("2", "")), ("Note",))
    blocks = (Notice(text), Facts((("Label", text),)), table)
    assert " ".join(pages(render_pdf(document(*blocks)))).count("END") == 3


def test_a_wide_table_loses_no_cell_and_stays_on_the_page():
    rows = tuple(tuple(f"{row}{column:02}.1234567" for column in range(30)) for row in range(1, 4))
    pdf = render_pdf(document(Table("Wide", tuple(Column(f"c{k}") for k in range(30)), rows)))
    starts = []
    for page in PdfReader(io.BytesIO(pdf)).pages:
        page.extract_text(
            visitor_text=lambda text, cm, *_: starts.append(cm[4] * bool(text.strip()))
        )
    assert {cell for row in rows for cell in row} <= set(" ".join(pages(pdf)).split())
    assert max(starts) < (styles.PAGE_SIZES["a4"][0] + styles.TEXT_WIDTH) / 2 - 50


def test_twenty_looks_and_a_long_name_leave_the_chart_on_the_first_page():
    record = reported.estimates_record(1, 20)
    *earlier, version = record.design_versions
    renamed = replace(version, design=replace(version.design, name="A long name " * 100))
    texts = pages(reports.closed_report(replace(record, design_versions=(*earlier, renamed))))
    assert "Observed statistic" in texts[0] and "1 Efficacy" in texts[1]


def test_a_long_reason_leaves_the_decision_on_the_first_page():
    record = reported.eventful_record()
    deviation = replace(record.deviations[0], text="A reason. " * 400 + "The end.")
    first, *rest = pages(reports.closed_report(replace(record, deviations=(deviation,))))
    assert "Stop for efficacy" in first and "Observed statistic" in first
    assert "The end." in " ".join(rest)
