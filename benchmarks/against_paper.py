"""The paper's five-look signed product design: this engine beside the all-pairs Simpson sum."""

from dataclasses import replace

import numpy as np

from benchmarks.all_pairs import all_pairs_boundaries
from benchmarks.measuring import duration, print_table, print_target, timed
from engine.boundaries.results import Plan
from engine.boundaries.state import restore_state
from engine.design.specification import Design
from engine.estimate import Estimate
from engine.monitoring.look import analyse_look
from engine.numerics.base import Precision
from engine.planning.plan import null_points, plan_design
from engine.planning.sample_size import Schedule
from tests.support.reference_cases import engine_design, load


def run(quick: bool) -> bool:
    case = load("designs")[0]
    design, r = engine_design(case), 6 if quick else 16
    expected = np.column_stack([case["expect"]["futility"], case["expect"]["efficacy"]])

    whole, plan = timed(lambda: plan_design(design))
    baseline, theirs = timed(lambda: all_pairs_boundaries(design, r), budget=0)
    simpson = replace(design, method="simpson", r=r)
    rows = [
        (name, seconds, np.abs(np.array(boundaries) - expected).max())
        for name, seconds, boundaries in (
            (f"All-pairs Simpson sum, r = {r}: boundaries", baseline, theirs),
            (f"`simpson`, r = {r}: boundaries", *_boundaries(simpson, plan)),
            ("`exact`: boundaries", *_boundaries(design, plan)),
            (
                "`exact`: whole plan, with the fixed sample size and the check of θ0",
                whole,
                [(look.futility, look.efficacy) for look in plan.looks],
            ),
        )
    ]
    print_table(
        "The paper's design: signed product, five looks, 115 per arm",
        ("Computation", "Time", "Times faster", "Worst boundary error"),
        ((name, duration(t), f"{baseline / t:.0f}", f"{gap:.1e}") for name, t, gap in rows),
    )
    solved, _ = timed(lambda: plan_design(replace(design, n_max=None)))
    print_table(
        "The same design at work",
        ("Task", "Time", "Guide"),
        [
            ("Plan at 115 per arm", duration(whole), "0.25 s"),
            ("Plan with the sample size solved", duration(solved), "1.5 s"),
            ("Interim look 3, from the stored grid", duration(_interim(design, plan)), "0.1 s"),
        ],
    )
    (_, _, their_error), _, (_, same_job, error), _ = rows
    return print_target(
        "The same job, finding the boundaries",
        f"{baseline / same_job:.0f} times faster ({baseline / whole:.0f} for the whole plan)",
        "100 times at r = 16, and more accurate",
        baseline >= 100 * same_job and error < their_error,
    )


def _boundaries(design: Design, plan: Plan) -> tuple[float, list[tuple[float, float]]]:
    """The time to find only the boundaries, as the baseline does, and those boundaries."""
    schedule = Schedule(design, null_points(plan), design.timing)
    seconds, steps = timed(lambda: schedule.run(plan.n_max, Precision.FULL))
    return seconds, [(step.state.futility, step.state.efficacy) for step in steps]


def _interim(design: Design, plan: Plan) -> float:
    """A look whose covariance has drifted from the plan, with every check that a real one gets."""
    *earlier, third = (
        Estimate(look["theta"], look["sigma"]) for look in load("monitoring")[0]["looks"][:3]
    )
    _, state = analyse_look(design, plan, None, earlier[0])
    stored = analyse_look(design, plan, state, earlier[1])[1].arrays()
    return timed(lambda: analyse_look(design, plan, restore_state(design, stored), third))[0]
