from mgst_desktop.data.pilot import read_design
from mgst_desktop.examples.catalogue import EXAMPLES
from mgst_desktop.window.intake.source_step import TypedEstimates


def test_events_and_a_secondary_endpoint_can_be_typed(qtbot):
    form = TypedEstimates(read_design(EXAMPLES["survival"].design_path))
    qtbot.addWidget(form)
    fields = [
        *form.theta,
        *form.errors,
        *form.correlations.values(),
        form.further.events["admission"],
    ]
    fields += form.further.groups["secondary"]["death"]
    for field, value in zip(fields, (0.3, 15, 0.2, 9, 0.25, 80, -0.1, 0.4), strict=True):
        field.setText(str(value))
    estimate = form.source()
    assert (estimate.events, estimate.secondary[0].theta) == ({"admission": 80}, -0.1)
