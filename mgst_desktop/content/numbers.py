"""Numbers as text, readable at any scale. This is the only place where results are rounded."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, date, datetime
from itertools import combinations

ABSENT = "–"
NOT_STATED = "Not stated"
Format = Callable[[float | None], str]

_MOST_DIGITS = 17  # enough to tell any two doubles apart
_LEAST_P = 1e-10
_NUMERAL = re.compile(r"[−+]?[\d,]*\.?\d+(e−?\d+)?%?")


def _typeset(text: str) -> str:
    text = re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", text)
    return text.replace("-", "−").replace("inf", "∞").replace("nan", ABSENT)


def _scientific(value: float, digits: int) -> str:
    return _typeset(f"{value:.{digits - 1}e}") if value else "0"


def fixed(value: float, places: int) -> str:
    return _typeset(f"{value + 0.0:,.{max(places, 0)}f}")


def _exponent(value: float, digits: int) -> int:
    """The power of ten of the leading digit, after rounding."""
    return int(f"{value:.{digits - 1}e}".partition("e")[2])


def number(value: float | None, digits: int = 4) -> str:
    """A result, to so many significant digits."""
    if value is None:
        return ABSENT
    if value and math.isfinite(value) and -4 <= _exponent(value, digits) < 7:
        return fixed(value, digits - 1 - _exponent(value, digits))
    return _scientific(value, digits)


def given(value: float | None, digits: int = 10) -> str:
    """An input, as it was typed: no padding with zeros."""
    return ABSENT if value is None else _typeset(f"{value + 0.0:.{digits}g}")


def rough(value: float | None, digits: int = 2) -> str:
    """An error estimate or a tolerance, whose third digit means nothing."""
    if value is None or abs(value) >= 1e-3:
        return number(value, digits)
    return _scientific(value, digits)


def count(value: float | None) -> str:
    return ABSENT if value is None else fixed(value, 0)


def size(value: float | None) -> str:
    """An unrounded number of patients."""
    if value is None or value < 1:
        return number(value, 3)
    return fixed(value, 2)


def ratio(value: float | None) -> str:
    """A number without a unit, such as an estimate over its standard error."""
    return fixed(round(value, 2), 2) if value is not None and abs(value) < 1e4 else number(value)


def correlation(value: float) -> str:
    """Three decimals, or as many as show that it is not perfect."""
    places = next((d for d in range(3, 9) if abs(round(value, d)) < 1), 3)
    return fixed(round(value, places), places)


def probability(value: float | None, digits: int = 4) -> str:
    """Small probabilities keep their significant digits, and only certainty prints as 1."""
    if value is None:
        return ABSENT
    if value < 0.01:
        return number(value, digits - 1)
    text = fixed(value, digits)
    return ">0." + "9" * digits if value < 1 and text.startswith("1") else text


def decimals(value: float, places: int) -> str:
    """So many decimal places, unless they would leave fewer than two significant digits."""
    return number(value, 3) if 0 < abs(value) < 10.0 ** (1 - places) else fixed(value, places)


def percent(value: float | None) -> str:
    """A share, which prints as 0% only if it is, and as 100% only once that is reached."""
    if value is None:
        return ABSENT
    if 0 < value < 0.0005:
        return "<0.1%"
    text = fixed(100 * value, 1)
    if text == "100.0" and value < 1 - 1e-12:
        return ">99.9%"
    return f"{text}%"


def level(value: float) -> str:
    """A chosen rate, such as a confidence level, in per cent."""
    return f"{given(100 * value)}%"


def aligned(
    values: Iterable[float | None],
    digits: int = 4,
    distinct: Iterable[tuple[float | None, float | None]] = (),
) -> Format:
    """One format for values on one scale, so that their decimal points line up.

    The two members of a `distinct` pair print alike only if they are equal.
    """
    sizes = sorted(abs(value) for value in values if value and math.isfinite(value))
    typical = sizes[(len(sizes) - 1) // 2] if sizes else 1.0

    def with_digits(digits: int) -> Format:
        exponent = _exponent(typical, digits)
        places = digits - 1 - exponent

        def write(value: float | None) -> str:
            if value is None:
                return ABSENT
            if not -4 <= exponent < 7 or abs(value) >= 1e9:
                return _scientific(value, digits)
            if 0 < abs(value) < 10.0 ** -max(places, 0):
                return number(value, max(2, digits - 2))
            return fixed(value, places)

        return write

    return _telling_apart(with_digits, digits, distinct)


def _telling_apart(
    with_digits: Callable[[int], Format],
    digits: int,
    pairs: Iterable[tuple[float | None, float | None]],
) -> Format:
    ordered = [(a, b) for a, b in pairs if a is not None and b is not None and (a < b or b < a)]
    for extra in range(_MOST_DIGITS):
        write = with_digits(digits + extra)
        if all(_reading(write(min(pair))) < _reading(write(max(pair))) for pair in ordered):
            return write
    return lambda value: given(value, _MOST_DIGITS)


def _reading(text: str) -> float:
    return float(for_spreadsheet(text.lstrip("<>")).replace("∞", "inf").replace("−", "-"))


def _each_apart(
    write: Callable[[float | None, int], str], digits: int, values: Sequence[float | None]
) -> tuple[str, ...]:
    pairs = combinations(values, 2)
    return tuple(map(_telling_apart(lambda d: lambda x: write(x, d), digits, pairs), values))


def probabilities_apart(*values: float | None) -> tuple[str, ...]:
    """A p-value and its levels, with as many digits as it takes for unequal ones to differ."""
    return _each_apart(probability, 4, values)


def p_value(value: float, alpha: float) -> str:
    """Never alike with an α that it differs from, and never more exact than the integration."""
    return f"<{given(_LEAST_P)}" if value < _LEAST_P else probabilities_apart(value, alpha)[0]


def errors_apart(*values: float | None) -> tuple[str, ...]:
    """The same for a difference and its tolerance."""
    return _each_apart(rough, 2, values)


def vector(values: Iterable[float], write: Format = number) -> str:
    texts = [write(value) for value in values]
    return texts[0] if len(texts) == 1 else f"({', '.join(texts)})"


def interval(lower: float | None, upper: float | None, write: Format = number) -> str:
    """An end that is None is unbounded."""
    return f"{'−∞' if lower is None else write(lower)} to {'∞' if upper is None else write(upper)}"


def day(value: date | None) -> str:
    return value.isoformat() if value else NOT_STATED


def timestamp(moment: datetime | str) -> str:
    """A time in UTC; one without a zone is taken to be in UTC already."""
    if isinstance(moment, str):
        moment = datetime.fromisoformat(moment)
    if moment.tzinfo is not None:
        moment = moment.astimezone(UTC)
    return f"{moment:%Y-%m-%d %H:%M:%S} UTC"


def is_figure(cell: str) -> bool:
    """Whether a cell from elsewhere is empty or starts as a number does, such as "12 (4%)"."""
    return re.match(r"[-−+<>]?\.?\d|[-–]?$", cell.strip()) is not None


def for_spreadsheet(cell: str) -> str:
    """A cell that holds one number, spelt so that a spreadsheet reads it; others unchanged."""
    return cell.replace("−", "-").replace(",", "") if _NUMERAL.fullmatch(cell) else cell
