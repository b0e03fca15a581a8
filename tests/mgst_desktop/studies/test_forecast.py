"""On a simulated trial that follows its plan, whose looks are due at months 25.4 and 34.1."""

from datetime import date, timedelta

import numpy as np
import pytest
from scipy.stats import qmc

from engine.errors import InputError
from engine.planning.plan import plan_design
from mgst_desktop.content.forecast import forecast_section
from mgst_desktop.design.parsing import parse_design
from mgst_desktop.files.source import DataFile
from mgst_desktop.studies.forecast import forecast_looks

START, MONTH = date(2020, 1, 1), 365.25 / 12
CUTOFF = START + timedelta(600)
BY_EVENTS = {"look_events": {"pfs": [176, 235]}, "spend_by": "pfs"}


def simulated_cut(unit=1.0, swapped=False):
    """Quasi-random times keep it close to what is expected."""
    draws = -np.log(qmc.Halton(2, seed=1).random(199))
    lines = ["id,arm,entered,time,event"]
    for k, entry in enumerate(np.floor(np.linspace(0, 24 * MONTH, 398))):
        wait = draws[k // 2, 0] * 9.4 * MONTH / np.log(2) / (0.6 if k % 2 else 1)
        end = min(draws[k // 2, 1] * MONTH / 0.019, 600 - entry)
        if entry < 600:
            arm, day = "CT"[(k + swapped) % 2], START + timedelta(entry)
            lines.append(f"{k},{arm},{day},{min(wait, end) / unit},{int(wait < end)}")
    return [DataFile("cut.csv", "\n".join(lines).encode())]


def forecast(files, cutoff=CUTOFF, looks=BY_EVENTS, entry_date="entered"):
    data = {"subject": "id", "arm": "arm", "control": "C", "treatment": "T"}
    pfs = {"name": "pfs", "type": "survival", "better": "higher", "median": 9.4, "target": 0.6}
    rules = {"alpha": 0.025, "beta": 0.1, "n_max": 199, "futility": "none"}
    design = parse_design(
        {
            "data": data | {"entry_date": entry_date},
            "endpoints": [pfs | {"dropout_rate": 0.019, "column": "time", "event_column": "event"}],
            "hypothesis": {"statistic": "z(pfs)"},
            "accrual": {
                "durations": [24],
                "study_duration": 34.1466 if "timing" in looks else None,
            },
            "monitoring": rules | looks | {"alpha_spending": {"family": "pocock"}},
        }
    )
    return design, forecast_looks(design, plan_design(design.test), (), files, cutoff)


@pytest.fixture(scope="module")
def by_events():
    return forecast(simulated_cut())


def test_the_intervals_hold_the_planned_dates(by_events):
    design, found = by_events
    for look, months, events in zip(found.looks, (25.378, 34.147), (176, 235), strict=True):
        assert look.lower < START + timedelta(months * MONTH) < look.upper
        assert look.known == {"pfs": events}
    headline, table, chart = forecast_section(design, found).blocks
    assert str(found.looks[0].date) in headline.text
    assert table.rows[1][1] == "176 events of pfs"
    assert chart.series[0].y[-1] == found.patients == 327


def test_the_information_of_one_hazard_ratio_is_its_events(by_events):
    _, found = forecast(simulated_cut(), looks={"timing": [175.9 / 235, 1]})
    assert found.looks[0].date == by_events[1].looks[0].date


def test_neither_the_arms_nor_the_unit_of_time_nor_a_missing_cutoff_move_it(by_events):
    _, found = forecast(simulated_cut(MONTH, swapped=True), cutoff=None)
    assert (found.time_units, found.cutoff) == ({"pfs": "month"}, CUTOFF)
    assert found.looks == by_events[1].looks
    assert "No data cut-off was given" in found.warnings[0]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"entry_date": None}, "data.entry_date"),
        ({"cutoff": START + timedelta(300)}, "after the data cut-off"),
        ({"files": simulated_cut(unit=0.5)}, "even in days, run past the data cut-off"),
    ],
)
def test_dates_that_cannot_be_right_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        forecast(**{"files": simulated_cut()} | changes)
