import pytest
from PySide6.QtCore import Qt

from mgst_desktop.examples.catalogue import EXAMPLES
from tests.support.desktop import choose


def field(tab, key):
    return tab.rows[(key,)].control


def test_power_at_typed_effects(user, qtbot):
    tab = user.open_tab("Power")
    assert tab.runner.finding is not None
    user.type(field(tab, "studio.at"), "0.5, 0; 9, 9")
    assert tab.runner.finding is None and "Outdated" in tab.banner.text()
    qtbot.keyClick(field(tab, "studio.at"), Qt.Key.Key_Return)
    user.wait()
    # The sum cannot tell (0.5, 0) from the alternative (0.25, 0.25).
    at = tab.runner.finding.for_report["evaluation"].at
    assert [point.rejection_probability for point in at] == pytest.approx([0.9, 1], abs=1e-6)


def test_a_refused_input_is_shown_beside_its_field(user):
    tab = user.open_tab("Power")
    user.type(field(tab, "studio.at"), "1, x")
    assert not tab.run_button.isEnabled()
    user.type(field(tab, "studio.at"), "1, 2, 3")
    tab.run_button.click()
    user.wait()
    assert "one value per endpoint" in tab.rows[("studio.at",)].error.text()


def test_a_slow_study_waits_to_be_asked_and_goes_out_of_date(page, user):
    tab = user.open_tab("Sensitivity")
    assert tab.runner.finding is None
    user.type(field(tab, "studio.correlations"), "0.3")
    user.type(field(tab, "studio.variance_factors"), "2")
    tab.run_button.click()
    user.wait()
    (point,) = page.results.for_report()["sensitivity"].correlation
    assert point.power == pytest.approx(0.9, abs=1e-3)
    user.enter("endpoints.sd", "2", 0)
    assert not tab.content.isEnabled()
    user.wait()
    assert "Outdated" in tab.banner.text() and "sensitivity" not in page.results.for_report()


def test_bonferroni_follows_the_design_and_needs_two_endpoints(user):
    tab = user.open_tab("Bonferroni")
    user.enter("monitoring.alpha", "0.05")
    user.wait()
    assert {row.level for row in tab.runner.finding.for_report["bonferroni"].rows} == {0.05, 0.025}
    user.press("Remove this endpoint")
    user.wait()
    assert "two or more endpoints" in tab.banner.text() and tab.content.content == ()


def test_simulation_can_be_cancelled_and_run(user):
    tab = user.open_tab("Simulation")
    user.type(field(tab, "trials"), "10")
    choose(field(tab, "studio.truth"), "Other effects")
    assert not tab.run_button.isEnabled()
    user.type(field(tab, "studio.theta"), "5, 5")
    user.type(field(tab, "studio.true_covariance"), "3, 1; 1, 2")
    tab.run_button.click()
    tab.worker.cancel()
    user.wait()
    assert tab.runner.finding is None
    tab.run_button.click()
    user.wait()
    run = tab.runner.finding.for_report["simulation"]
    assert (run.trials, run.theta) == (10, (5, 5))
    assert run.covariance[0] == pytest.approx((3, 1))


def test_the_papers_methods_are_compared(user):
    user.press("Remove this endpoint")
    choose(user.control("studio.preset"), "Sum, in raw units")
    tab = user.open_tab("Methods")
    user.type(field(tab, "monitoring.replicates"), "1e3")
    tab.run_button.click()
    user.wait()
    assert len(tab.runner.finding.for_report["comparison"].methods) == 4


def test_regions_offer_each_look_and_each_pair(page, user):
    user.press("Add an endpoint")
    user.open_tab("Regions")
    regions = page.results.regions
    choose(regions.look, "Look 4")
    choose(regions.slice, "y1 and y3")
    chart = regions.chart.plot.chart
    assert chart.efficacy == page.results.planned.plan.looks[3].efficacy
    assert "y3" in chart.field.y_label


def test_designs_side_by_side(page, user, answers):
    user.open_tab("Compare")
    compare = page.results.compare
    compare.keep_button.click()
    assert not compare.keep_button.isEnabled()
    user.enter("hypothesis.correlation", "0.6")
    choose(user.control("monitoring.futility"), "None")
    user.wait()
    table = compare.content.content[0]
    assert [column.heading for column in table.columns[1:]] == ["Design A", "In the form"]
    assert "Planning covariance M" in [table.rows[place][0] for place in table.emphasised]
    answers.paths.append(EXAMPLES["survival"].design_path)
    compare.add_button.click()
    user.wait()
    assert len(compare.content.content[0].columns) == 4
    user.press("Put in the form")
    assert user.control("hypothesis.correlation").text() == "0.3"
