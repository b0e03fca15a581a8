import re
from dataclasses import replace
from functools import cache

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from scipy.stats import norm

from engine.inference.at_look.conditional import conditional_power_surface
from mgst_desktop.content import charts, effect_charts
from mgst_desktop.content.blocks import Chart
from mgst_desktop.content.design.side_by_side import NamedDesign
from mgst_desktop.content.looks.effects import forest_chart
from mgst_desktop.render.plots.drawing import draw, image_bytes
from mgst_desktop.render.plots.theme import DARK, LIGHT
from mgst_desktop.render.plots.typeface import printable
from mgst_desktop.render.reports import closed_document
from mgst_desktop.studies.exploration import power_surface, sensitivity
from tests.support import reported
from tests.support.books import book_record

pytestmark = pytest.mark.filterwarnings("error")


@cache
def every_chart(endpoints):
    record = reported.estimates_record(1, 3, 1e-6)
    if endpoints == 2:
        record = reported.patient_record(label=reported.MARKUP + "试 long" * 30)
    design, plan, looks, found = record.design, record.plan, record.results, record.look().inference
    surface = conditional_power_surface(design.test, plan, looks, found.outlook, points=9)
    return (
        charts.boundary_chart(design, plan, looks),
        charts.boundary_chart(design, plan, looks, nominal=True),
        effect_charts.regions_chart(design, plan, looks, inference=found),
        effect_charts.regions_chart(design, plan),
        effect_charts.statistic_chart(design),
        charts.spending_chart(design, looks),
        charts.designs_chart([NamedDesign(reported.MARKUP, design, plan)]),
        forest_chart(design, record.look()),
        effect_charts.conditional_power_chart(design, plan, looks[-1], surface),
        effect_charts.power_chart(design, plan, power_surface(design, plan, points=9)),
        charts.sensitivity_chart(design, sensitivity(design, plan, variance_factors=(1, 2))),
    )


def rendered(chart, theme=LIGHT, size=(6, 4)):
    figure = draw(chart, theme=theme, figure=Figure(size))
    FigureCanvasAgg(figure).draw()
    return figure


def colour_at(figure, x, y):
    column, row = figure.axes[0].transData.transform((x, y))
    pixels = np.asarray(figure.canvas.buffer_rgba())
    return to_hex(pixels[len(pixels) - 1 - int(row), int(column)] / 255)


@pytest.mark.parametrize(("endpoints", "theme"), [(1, LIGHT), (2, DARK)])
def test_every_chart_leaves_room_for_its_data_when_small(endpoints, theme):
    for chart in every_chart(endpoints):
        figure = rendered(chart, theme, (3.6, 2.4))
        box = figure.axes[0].get_position()
        assert box.width > 0.4 and box.height > 0.35, chart.title
        assert to_hex(figure.get_facecolor()) == theme.paper


def test_regions_are_coloured_as_the_boundaries_decide():
    record = reported.patient_record()
    look = record.results[-1]
    figure = rendered(effect_charts.regions_chart(record.design, record.plan, record.results))
    x = look.theta[0] + 0.25  # off the path; the statistic is x + y
    assert colour_at(figure, x, look.efficacy - x + 0.04) == LIGHT.tint(LIGHT.efficacy, 0.36)
    assert colour_at(figure, x, look.efficacy - x - 0.04) == LIGHT.tint(LIGHT.muted, 0.03)
    assert colour_at(figure, -0.2, look.futility + 0.16) == LIGHT.tint(LIGHT.futility, 0.17)


def test_a_flat_stretch_at_the_efficacy_boundary_is_shown_to_reject():
    record = reported.patient_record()
    test = replace(record.design.test, statistic="min(pain + sleep, 1)")
    look = replace(record.results[-1], efficacy=1.0)
    chart = effect_charts.regions_chart(replace(record.design, test=test), record.plan, [look])
    assert colour_at(rendered(chart), 0.7, 0.7) == LIGHT.tint(LIGHT.efficacy, 0.36)


def test_one_endpoint_changes_decision_at_its_boundary():
    record = reported.estimates_record(1, 3, 1e-6)
    chart = effect_charts.regions_chart(record.design, record.plan, record.results)
    (_, end, below), (_, _, above) = chart.strips[-1].stretches
    assert (below, above) == ("continue", "stop-efficacy")
    assert end == pytest.approx(record.results[-1].efficacy, rel=1e-3)


def test_a_slice_of_the_power_surface_does_not_mark_a_point_outside_it():
    record = reported.estimates_record(3, 3)
    surface = power_surface(record.design, record.plan, points=9)
    chart = effect_charts.power_chart(record.design, record.plan, surface)
    assert [mark.kind for mark in chart.marks] == ["alternative"]


def test_nominal_ticks_stand_where_their_p_values_belong():
    axes = rendered(every_chart(2)[1]).axes[0]
    labels = [float(label.get_text().replace("−", "-")) for label in axes.get_yticklabels()]
    assert 0.025 in labels
    assert norm.sf(axes.get_yticks()) == pytest.approx(labels)


def test_a_huge_first_boundary_does_not_squash_the_chart():
    record = reported.patient_record()
    first, *rest = record.plan.looks
    plan = replace(record.plan, looks=(replace(first, efficacy=500.0), *rest))
    chart = charts.boundary_chart(record.design, plan, record.results)
    assert chart.y.limits[1] < 5 and "beyond the axis" in chart.caption


def test_the_legend_is_drawn_once_and_text_stays_text():
    svg = image_bytes(every_chart(2)[6], "svg").decode()
    assert len(re.findall('id="legend_', svg)) == 1
    assert "DejaVuSans-Oblique" not in svg  # mathtext would set x in italics


@pytest.mark.parametrize(
    ("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_a_saved_plot_ignores_the_users_settings(kind, start):
    chart = every_chart(1)[0]
    image = image_bytes(chart, kind)
    with matplotlib.rc_context({"lines.marker": "x", "font.family": "serif", "axes.grid": False}):
        assert image_bytes(chart, kind) == image
    assert image.startswith(start)


def test_characters_without_a_glyph_become_code_points():
    assert printable("Ωe\u0301 θ̂ Ж\t试\u202eא") == "Ωé θ̂ Ж [U+8BD5][U+202E][U+05D0]"


def test_contour_labels_lie_inside_a_small_plot_and_off_the_marks():
    design = reported.patient_record().design
    design = replace(design, test=replace(design.test, statistic="min(pain, sleep)"))
    axes = rendered(effect_charts.statistic_chart(design), size=(4.2, 2.5)).axes[0]
    star = axes.transData.transform(design.test.alternative)
    assert len(axes.texts) >= 5
    for box in (label.get_window_extent() for label in axes.texts):
        assert all(axes.bbox.contains(*corner) for corner in box.corners())
        assert not box.padded(4).contains(*star)


def test_a_label_that_must_be_cut_keeps_its_scale():
    chart = every_chart(2)[0]
    label = "Effect on Time to admission to hospital or death (minus log hazard ratio)"
    figure = rendered(replace(chart, y=replace(chart.y, label=label)), size=(4.5, 2.6))
    assert " ".join(figure.axes[0].get_ylabel().split()).endswith("… (minus log hazard ratio)")


def test_an_earlier_estimate_is_drawn_with_its_own_boundaries():
    record = reported.patient_record()
    chart = effect_charts.regions_chart(record.design, record.plan, record.results)
    first = record.results[0]
    assert [(one.look, one.level) for one in chart.earlier] == [
        (1, first.efficacy),
        (1, first.futility),
    ]
    assert "Look 1 boundaries" in image_bytes(chart, "svg").decode()


def test_each_row_of_a_forest_plot_has_ticks_in_its_own_unit():
    record = book_record()
    axes = rendered(forest_chart(record.design, record.look())).axes[0]
    ticks = [{t.get_text(): t.xy[0] for t in axes.texts if t.xy[1] == y + 0.24} for y in (0, 1)]
    odds, pain = (
        line.get_xdata()[0]
        for line in axes.lines
        if line.get_marker() == "o" and line.get_ydata()[0] < 2
    )
    assert ticks[0]["1"] == ticks[1]["0"] == 0
    assert odds / ticks[0]["0.5"] == pytest.approx(np.log(0.375) / np.log(0.5))
    assert pain / ticks[1]["−1"] == pytest.approx(0.5, abs=1e-3)


def test_the_books_charts_leave_room_for_their_data_when_small():
    sections = closed_document(book_record()).sections
    for chart in (b for s in sections if not s.appendix for b in s.blocks if isinstance(b, Chart)):
        box = rendered(chart, DARK, (4.5, 3)).axes[0].get_position()
        assert box.width > 0.35 and box.height > 0.35, chart.title
