"""The paper's methods compared on one design, and its tables reproduced."""

from engine.comparison import ComparedMethod, Comparison, Shortcut
from mgst_desktop.content import numbers, sentences
from mgst_desktop.content.blocks import Column, Facts, Paragraph, Section, Table, section
from mgst_desktop.content.labels import cells, column, columns, fact, term
from mgst_desktop.studies.paper.printed import Figure, PaperTable, Reproduction

_DIGITS = 6  # methods differ in places that a report need not show


def _name(method: ComparedMethod) -> str:
    return term("monitoring.method").format(method.method)


def _method_table(method: ComparedMethod, write: numbers.Format) -> Table:
    errors = ("alpha_spent", "alpha_true", "beta_spent", "beta_true")
    rows = tuple(
        (
            *cells(look, "look"),
            write(look.futility),
            write(look.efficacy),
            *(numbers.decimals(getattr(look, key), _DIGITS) for key in errors),
        )
        for look in method.looks
    )
    headings = (
        *columns("look", "futility", "efficacy"),
        column("alpha_spent", "α at this look", "Claimed"),
        column("alpha_true", "α at this look"),
        column("beta_spent", "β at this look", "Claimed"),
        column("beta_true", "β at this look"),
    )
    return Table(_name(method), headings, rows, (f"{term('route').label}: {method.route}.",))


def _shortcut_facts(shortcut: Shortcut, solved: float) -> Facts:
    product = f"{numbers.size(shortcut.n_fixed)} × {numbers.number(shortcut.ratio, 5)}"
    return Facts(
        (
            ("Solved directly", numbers.size(solved)),
            ("By the paper's shortcut", f"{numbers.size(shortcut.n_max)} = {product}"),
            ("True power of the shortcut", numbers.probability(shortcut.power, 5)),
        ),
        "Maximum sample size on control; the shortcut is for comparison only",
    )


def comparison_sections(comparison: Comparison) -> tuple[Section, ...]:
    methods = comparison.methods
    write = numbers.aligned([look.efficacy for m in methods for look in m.looks], _DIGITS)
    overview = Table(
        "What each method's boundaries really give",
        (*columns("monitoring.method", "type1_error", "power"), Column("Its own error bound")),
        tuple(
            (
                _name(method),
                numbers.decimals(method.type1_error, _DIGITS),
                numbers.decimals(method.power, _DIGITS),
                numbers.rough(method.numerical_error),
            )
            for method in methods
        ),
        (
            "True probabilities come from the exact method, with a numerical error of at most "
            f"{numbers.rough(comparison.numerical_error)}.",
        ),
    )
    size = f"{numbers.size(comparison.n_max)} on control, as the paper counts it"
    setting = ((term("n_max").label, size), fact("null", sentences.null_point(comparison)))
    return (
        section(
            "Methods compared",
            *sentences.notices(comparison.warnings),
            Facts(setting),
            overview,
            _shortcut_facts(comparison.shortcut, comparison.n_solved)
            if comparison.shortcut
            else None,
            *(notice for m in methods for notice in sentences.notices(m.warnings, _name(m))),
        ),
        section("Boundaries by method", *(_method_table(method, write) for method in methods)),
    )


def _figure_cells(figure: Figure) -> tuple[str, str]:
    printed, obtained = (
        numbers.fixed(x, figure.decimals) for x in (figure.printed, figure.obtained)
    )
    return printed, obtained if figure.agrees else f"*{obtained}"


def _paper_table(table: PaperTable) -> Table:
    figures = [figure for row in table.rows for figure in row.figures]
    agreeing = sum(figure.agrees for figure in figures)
    tally = (
        f"{agreeing} of {len(figures)} values agree to the last printed digit, give or take one."
    )
    return Table(
        "Printed and obtained values",
        (
            *(Column(heading, False) for heading in table.headings),
            *(Column(side, group=q) for q in table.quantities for side in ("Paper", "MGST")),
        ),
        tuple(
            (*row.labels, *(cell for figure in row.figures for cell in _figure_cells(figure)))
            for row in table.rows
        ),
        (tally + (" A star marks the others." if agreeing < len(figures) else ""), *table.notes),
    )


def reproduction_sections(reproduction: Reproduction) -> tuple[Section, ...]:
    return (
        *(section(table.title, _paper_table(table)) for table in reproduction.tables),
        section("Source", Paragraph(reproduction.credit)),
    )
