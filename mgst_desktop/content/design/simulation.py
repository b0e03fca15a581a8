"""The results of simulating a design."""

from engine.simulation.summary import Simulated, Simulation
from mgst_desktop.content import numbers, sentences
from mgst_desktop.content.blocks import Column, Facts, Paragraph, Section, Table, section
from mgst_desktop.content.labels import cells, column, columns, fact, term
from mgst_desktop.design.model import TrialDesign


def _with_error(result: Simulated) -> str:
    """The value to the second digit of its standard error, which follows in brackets."""
    if not result.standard_error:
        return f"{numbers.given(result.value, 6)} (0)"
    write = numbers.aligned([result.standard_error], 2)
    return f"{write(result.value)} ({write(result.standard_error)})"


def _results_table(design: TrialDesign, run: Simulation) -> Table:
    titles = [endpoint.title for endpoint in design.endpoints]
    rows = [
        (term("rejection_probability").label, run.rejection_probability),
        (f"{term('expected_n').label}, on control", run.expected_n),
        *((f"Bias at the stop: {t}", bias) for t, bias in zip(titles, run.bias, strict=True)),
    ]
    if coverage := run.coverage:
        label = f"Coverage of the {numbers.level(coverage.level)} repeated"
        intervals = zip(titles, coverage.endpoints, strict=True)
        rows += [(f"{label} interval: {title}", share) for title, share in intervals]
        rows.append((f"{label} region", coverage.region))
    return Table(
        "Simulated results",
        (Column("Quantity", False), Column("Value (Monte Carlo SE)")),
        tuple((label, _with_error(result)) for label, result in rows),
    )


def _looks_table(run: Simulation) -> Table:
    return Table(
        "Simulated stopping at each look",
        (
            column("look"),
            *columns("n_control", "n_treatment", group="Patients"),
            *columns("stop_efficacy", "stop_futility", group="Share stopping (Monte Carlo SE)"),
        ),
        tuple(
            (
                *cells(look, "look", "n_control", "n_treatment"),
                _with_error(look.stop_efficacy),
                _with_error(look.stop_futility),
            )
            for look in run.looks
        ),
    )


def simulation_sections(design: TrialDesign, run: Simulation) -> tuple[Section, ...]:
    events = (
        ("Trials in which a variance grew", run.covariance_grew),
        ("Trials with a look not analysable", run.skipped),
        ("Trials left undecided", run.undecided),
    )
    facts = (
        ("True effects θ", sentences.point(run.theta)),
        fact("trials", run.trials),
        fact("monitoring.seed", str(run.seed)),
        fact("monitoring.small_sample", run.small_sample),
        ("Accuracy of each boundary's probability", numbers.rough(run.tolerance)),
        *((label, numbers.count(trials)) for label, trials in events if trials),
    )
    assumptions = " ".join(map(sentences.sentence, run.assumptions))
    return (
        section(
            "Simulation",
            *sentences.notices(run.warnings),
            _results_table(design, run),
            _looks_table(run),
            Facts(facts),
            Paragraph(assumptions, minor=True) if assumptions else None,
        ),
    )
