import pytest

from tests.support.patient_files import (
    PRESSURE,
    TIME,
    cut_of,
    simulated_rows,
    with_cell,
    with_column,
)

ROWS = simulated_rows()
ENDPOINTS = ({**PRESSURE, "covariates": ["site"]}, {**TIME, "event_column": "event"})


def changes(before, now):
    return cut_of(now, *ENDPOINTS, previous=cut_of(before, *ENDPOINTS)).summary.changes


def test_new_patients_and_late_values_are_expected():
    found = changes(ROWS[:21], with_cell(ROWS, 6, "sbp", 131))
    assert (found.previous_patients, found.new_patients, found.updated_patients) == (20, 10, 1)
    assert found.differences == found.warnings == () and not found.suspect


def test_each_unexpected_difference_is_named():
    now = with_cell(with_cell(ROWS, 2, "arm", "Active"), 3, "sbp", 99.5)
    now = with_cell(with_cell(now, 4, "sbp", ""), 5, "site", "Est")
    del now[7]
    cut = cut_of(now, *ENDPOINTS, previous=cut_of(ROWS[:21], *ENDPOINTS))
    assert [(c.kind, c.endpoint, c.examples) for c in cut.summary.changes.differences] == [
        ("vanished", None, ('"007"',)),
        ("changed-arm", None, ('"001"',)),
        (
            "changed-value",
            "bp",
            (
                f'"002" (sbp {float(ROWS[2][4]):g} to 99.5)',
                f'"004" (site {ROWS[4][2].lower()} to est)',
            ),
        ),
        ("lost-value", "bp", (f'"003" (sbp {float(ROWS[3][4]):g} to missing)',)),
    ]
    assert cut.summary.warnings[0] == '1 patient vanished since the previous cut: "007".'


@pytest.mark.parametrize(
    ("before", "now", "expected"),
    [
        ((50, 0), (80, 0), True),
        ((50, 0), (80, 1), True),
        ((50, 0), (50, 1), True),
        ((50, 0), (40, 0), False),
        ((50, 0), (40, 1), False),
        ((50, 1), (80, 1), False),
        ((50, 1), (50, 0), False),
    ],
)
def test_only_a_censored_time_may_grow(before, now, expected):
    found = changes(*([ROWS[0], [*ROWS[1][:6], *last], *ROWS[2:]] for last in (before, now)))
    assert (found.updated_patients, len(found.differences)) == (expected, not expected)


def test_the_wrong_file_is_suspect():
    again = changes(ROWS, with_column(ROWS, "days", lambda days: float(days) * (1 + 1e-14)))
    assert again.same_data and again.suspect and "same file" in again.warnings[0]
    increment = changes(ROWS[:16], [ROWS[0], *ROWS[16:]])
    assert increment.increment and increment.suspect and "increment" in increment.warnings[0]
    assert "15 patients vanished" in increment.warnings[1] and "12 more" in increment.warnings[1]
    earlier = changes(ROWS, ROWS[:21])
    assert not earlier.increment and "Nothing has been added" in earlier.warnings[0]


def test_a_renamed_column_is_compared_with_its_old_self():
    renamed = with_cell(ROWS, 1, "sbp", "systolic")
    cut = cut_of(renamed, {**PRESSURE, "column": "systolic"}, previous=cut_of(ROWS, PRESSURE))
    assert cut.summary.changes.same_data
