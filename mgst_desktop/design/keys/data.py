"""The keys of `[data]`: where the patients and their arms are found, and how files are read."""

from collections.abc import Mapping

from mgst_desktop.design.keys.schema import Amending, key, table

FREE, DEVIATION = Amending.FREE, Amending.DEVIATION


@table
class DataLayout:
    """The `[data]` table of a design file."""

    subject: str = key(
        "Patient column", "The column that identifies each patient.", names="column", amending=FREE
    )
    arm: str = key(
        "Arm column", "The column that holds each patient's arm.", names="column", amending=FREE
    )
    control: str = key(
        "Control arm",
        "The value of the arm column that means control.",
        names="value",
        within="arm",
        amending=DEVIATION,
    )
    treatment: str = key(
        "Treatment arm",
        "The value of the arm column that means treatment.",
        names="value",
        within="arm",
        amending=DEVIATION,
    )
    ignore_arms: tuple[str, ...] = key(
        "Arms to leave out",
        "Other arms in the file. Their patients are counted but not analysed. Any arm not listed "
        "is refused.",
        default=(),
        names="value",
        within="arm",
        amending=FREE,
        placeholder="none",
    )
    population: Mapping[str, str] = key(
        "Population",
        "The patients analysed, by columns of any file, such as ITTFL = Y. The rest are counted "
        "as outside the population. Default: every patient of the two arms.",
        default={},
        names="filter",
        amending=DEVIATION,
        placeholder="every patient",
    )
    entry_date: str | None = key(
        "Entry date column",
        "The column with each patient's date of randomisation, for enrolment over time and the "
        "forecast of the next looks.",
        names="column",
        amending=FREE,
    )
    site: str | None = key(
        "Site column",
        "The column with each patient's site, for enrolment by site.",
        names="column",
        amending=FREE,
    )
    encoding: str | None = key(
        "Text encoding",
        "The encoding of text files, such as cp1252. Default: detected.",
        amending=FREE,
        section="reading",
        placeholder="detected",
    )
    decimal: str | None = key(
        "Decimal mark",
        "The decimal mark in text files: a point or a comma. Default: detected.",
        choices={".": "Point", ",": "Comma"},
        amending=FREE,
        section="reading",
        placeholder="detected",
    )
    missing_values: tuple[str, ...] | None = key(
        "Missing-value codes",
        "The entries that mean missing. Default: the usual ones, such as an empty cell, NA and a "
        "full stop.",
        names="value",
        amending=FREE,
        section="reading",
        placeholder="the usual ones",
    )
