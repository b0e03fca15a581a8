"""Claims, harm and secondary endpoints in words, tables and charts."""

import math
import re
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from mgst_desktop.content import effect_charts
from mgst_desktop.content.blocks import Document, Section, Table, Verdict
from mgst_desktop.content.claims_graph import graph_chart
from mgst_desktop.content.looks import endpoints, monitoring
from mgst_desktop.content.looks.sections import terminal_sections
from mgst_desktop.content.looks.trial import status_sections
from mgst_desktop.content.looks.view import LookView
from mgst_desktop.content.open_session import open_document
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.render.pdf.document import render_pdf
from mgst_desktop.render.reports import closed_document, closed_report
from mgst_desktop.trial.api import Trial
from tests.support import records, watched
from tests.support.reported import pages, words


@cache
def record_of(effects, hazard_ratio, deaths=True):
    with tempfile.TemporaryDirectory() as name:
        trial = watched.new_trial(Path(name), watched.WEIGHT)
        data = watched.patients(50, effects, hazard_ratio)
        data["died"] *= deaths
        trial.analyse(watched.write(Path(name, "cut.csv"), data))
        return trial.record()


def harmful():
    """H0 is rejected and one claim is shown, but deaths cross their boundary."""
    return record_of((1.5, 0.2), 4)


def test_harm_comes_first_even_when_the_global_test_rejects():
    record = harmful()
    front, terminal = closed_document(record).sections[0], terminal_sections(record, record.look())
    for section in (front, terminal[0], status_sections(record)[1]):
        verdict, finding = [block for block in section.blocks if not isinstance(block, Table)][:2]
        assert isinstance(verdict, Verdict) and verdict.headline == "Stop for harm"
        assert verdict.reason.startswith("Death is worse") and "As for efficacy" in verdict.reason
        assert finding.text == "Benefit is shown on Pain relief. Benefit is not yet shown on Sleep."
    assert front.blocks[-1].title.startswith("Death")
    assert "Stop for harm" in pages(closed_report(record))[0]


def test_the_open_report_is_the_same_whatever_the_claims_and_the_harm():
    found = [
        record_of((0.2, 0.2), 1),
        record_of((1.5, 1.5), 1),
        harmful(),
        record_of((0, -2), 1, deaths=False),
    ]
    decisions = [record.look().result.decision for record in found]
    assert decisions == ["continue", "stop-efficacy", "stop-harm", "stop-harm"]
    assert found[-1].look().result.harm[0].z is None
    assert len({re.sub("[0-9a-f]{64}", "", repr(open_document(one))) for one in found}) == 1


def test_a_coded_report_gives_no_secondary_endpoint_by_arm():
    keys = ({"control": "A", "treatment": "B"}, {"control": "B", "treatment": "A"})
    first, second = (
        words(closed_document(replace(harmful(), arm_codes=key), coded=True)) for key in keys
    )
    assert first == second and not re.search("zentravil|dummycap", first, re.IGNORECASE)
    deaths = watched.patients(50, hazard_ratio=4)["died"]
    assert f"Death, secondary\nA and B\n100\n{deaths.sum()}\n" in first
    assert f"Zentravil (treatment)\n50\n{deaths[1::2].sum()}\n" in words(closed_document(harmful()))


def test_a_coded_report_hides_a_watched_endpoint_named_after_an_arm(tmp_path):
    trial = watched.new_trial(tmp_path, death=watched.DEATH | {"name": "zentravil_death"})
    trial.analyse(watched.write(tmp_path / "cut.csv", watched.patients(25)))
    assert "zentravil" not in words(closed_document(trial.record(), coded=True)).lower()


def test_harm_that_could_not_be_checked_is_on_the_front_page():
    assert "Harm not checked" in words(
        closed_document(record_of((0, -2), 1, deaths=False)).sections[0]
    )


def test_a_later_look_keeps_the_rejection_and_the_overruled_harm_in_view(tmp_path):
    trial = watched.new_trial(tmp_path)
    trial.analyse(watched.at(0.5, pain=6, death=-3))
    trial.recommend("continue", "Not related")
    trial.analyse(watched.at(0.75))
    document = closed_document(trial.record())
    front, text = words(document.sections[0]), words(document)
    assert "Efficacy was shown at look 1" in front and "harm boundary at look 1" in front
    for part in ("Benefit shown at look 1", "Decision regions at look 1", "belong to look 1"):
        assert part in text


def test_a_stop_for_harm_alone_has_conditional_power_and_says_why_it_has_no_p_value(tmp_path):
    trial = watched.new_trial(tmp_path)
    trial.analyse(watched.at(0.5, pain=1.5, death=-3))
    trial.supplement(watched.at(0.6, death=None))
    text = words(closed_document(trial.record()))
    assert "overrules the harm boundary" in text and "could not be computed" not in text
    assert "the global test has not ended" in text and "not estimated" in text


@pytest.mark.parametrize(
    ("claims", "text"),
    [
        (True, "Benefit is shown on Pain relief. Non-inferiority is shown on Sleep."),
        (False, "the effect on Pain relief is above 0 and the effect on Sleep is above −0.3."),
    ],
)
def test_a_co_primary_rejection_shows_every_endpoint(tmp_path, claims, text):
    design = watched.document() | ({} if claims else {"claims": None})
    design["hypothesis"] |= {"statistic": "min(z(pain), z(sleep))", "null_region": "statistic"}
    design["endpoints"][2]["margin"] = 0.3
    trial = Trial.create(tmp_path / "t.mgst", parse_design(design), user=records.USER)
    look = trial.analyse(watched.at(0.5, pain=4, sleep=2))
    assert endpoints.finding(look.design, look.result).text.endswith(text)
    assert "no further test" in trial.record().obstacle


def test_the_charts_draw_the_boundaries_that_were_faced():
    record = harmful()
    result = record.look().result
    *_, sleep, death = endpoints.z_charts(record.design.all_endpoints, LookView.recorded(record, 1))
    claim, harm = result.claims[1], result.harm[1]
    assert [line.y for line in sleep.series] == [(claim.boundary,), (harm.boundary,), (claim.z,)]
    assert [line.role for line in death.series] == ["harm", "statistic"]
    limit = pytest.approx(harm.boundary * math.sqrt(result.sigma[1][1]))
    assert effect_charts.regions_chart(record.design, record.plan, record.results).harm == (
        None,
        limit,
    )
    # Pocock's function spends 0.1 log(1 + (e - 1) / 4) = 0.03574 by the first of four looks.
    planned = effect_charts.regions_chart(record.design, record.plan, look=1).harm[1]
    assert planned == pytest.approx(-1.8024 * math.sqrt(2 / 25), abs=1e-4)


@pytest.mark.parametrize("statistic", ["death", "z(death)"])
def test_boundaries_are_shown_as_ratios_and_the_ordinary_ratio_is_quoted(tmp_path, statistic):
    endpoint = watched.DEATH | {"role": "primary", "test": "score", "event_probability": 0.45}
    design = watched.document(futility="none", beta_spending=None)
    design |= {"endpoints": [endpoint | {"target": 0.5}], "hypothesis": {"statistic": statistic}}
    trial = Trial.create(tmp_path / "t.mgst", parse_design(design), user=records.USER)
    look = trial.analyse(
        watched.write(tmp_path / "cut.csv", watched.patients(40, hazard_ratio=0.2))
    )
    result = look.result
    effect = result.efficacy * (1 if statistic == "death" else math.sqrt(result.sigma[0][0]))
    table = monitoring.ratios_table(look.design, [result])
    assert (table.title, table.rows[0][-1]) == ("As hazard ratios", f"{math.exp(-effect):.3f}")
    note = monitoring.estimates_table(look.design, result, look.summary).notes[-1]
    usual, tested = (
        f"{math.exp(-x):.3f}" for x in (look.summary.endpoints[0].ordinary.theta, *result.theta)
    )
    assert usual in note and tested not in note


@pytest.mark.parametrize("size", [2, 3, 8])
def test_the_graph_of_holms_procedure_joins_every_pair(size):
    names = list("abcdefgh")[:size]
    design = records.document() | {"claims": {"procedure": "holm"}}
    design["endpoints"] = [{"name": name, "label": f"$x^{{{name}"} for name in names]
    design["hypothesis"] = {
        "statistic": " + ".join(names),
        "alternative": [0.3] * size,
        "covariance": np.eye(size).tolist(),
    }
    chart = graph_chart(parse_design(design))
    assert {weight for _, weight in chart.nodes} == {{2: "0.5", 3: "1/3", 8: "0.125"}[size]}
    assert len(chart.arrows) == size * (size - 1) and ("1/7" in chart.caption) == (size == 8)
    document = Document(title="Graph", subject="", sections=(Section("", (chart,)),))
    assert "$x^{b" in pages(render_pdf(document))[0]
