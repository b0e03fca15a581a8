"""Whether a recomputed result agrees with the stored one, in every field at any depth.

A field is compared unless it is declared with `field(metadata={"verified": False})`. Its name
chooses its tolerance; a number of any other name gets a relative one, and the rest must be equal.
Tolerances allow for another processor or library, and do not depend on the endpoints' units.
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, Field, dataclass, fields, is_dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from engine.arrays import Array, Matrix, Vector, standard_errors
from engine.boundaries.results import LookResult, Plan, PlannedLook
from engine.design.specification import Design
from engine.inference.results import Interval, Supplementary

ESTIMATE_TOLERANCE = 1e-6  # in standard errors
PROBABILITY_TOLERANCE = 1e-6
BOUNDARY_TOLERANCE = 1e-4  # in standard errors
SIZE_TOLERANCE = 1e-5  # relative
_REPEATABLE = 1e-5  # the most that an approximation's own error may add to a tolerance
_STEEPEST_TAIL = 8  # the relative fall of a normal tail above 1e-14, per standard error
_NEGLIGIBLE = 1e-12

_ERRORS = ("numerical_error", "standard_error")
_PROBABILITY = re.compile(r"(.*_)?(p_value|power|probability|type1_error)|(alpha|beta)_.*")
_SIZES = re.compile(r"n|n_fixed|n_max|fraction|information(_fixed|_max)?")
_EFFECTS = ("theta", "estimate", "mean", "naive", "repeated", "median_unbiased", "interval")
# A design can ask for these only since the release that first stored them.
_ALWAYS_STORED = ("claims", "harm", "secondary", "without_margin")
_WORDING = ("route", "method", "source", "notes")
_NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]?\d+)?)")


class Difference(NamedTuple):
    """A `harmless` one is only another release's way of describing the same thing."""

    text: str
    harmless: bool = False


@dataclass(frozen=True)
class _Context:
    """What the enclosing results say about the scale of a number.

    `error` is the numerical error of a probability, and `slack` that of an estimate in standard
    errors. `units` are the effects' standard errors, and `spread` is the statistic's.
    """

    design: Design
    earlier_release: bool
    error: float = 0.0
    slack: float = 0.0
    units: Array | None = None
    spread: float = 0.0

    @property
    def shift(self) -> float:
        """How far a solved quantity, such as a boundary, may move, in its standard errors."""
        return BOUNDARY_TOLERANCE + 100 * self.error + self.slack

    def within(self, stored: Any, found: Any) -> "_Context":
        """The context inside one more result."""
        inner, design = self, self.design
        sigma = getattr(found, "sigma", None)
        if isinstance(found, PlannedLook) and sigma is None:
            sigma = np.divide(design.covariance, found.n)
        if sigma is not None:
            centres = (design.alternative, getattr(found, "theta", design.alternative))
            spread = max(statistic_spread(design, centre, sigma) for centre in centres)
            inner = replace(inner, units=standard_errors(sigma), spread=spread)
        own = getattr(found, "numerical_error", None)
        if isinstance(own, float):
            # A stored error cannot widen the tolerance by claiming much more.
            error = own + min(stored.numerical_error, 10 * own)
            repeatable = design.method in ("delta", "simpson")
            return replace(inner, error=min(error, _REPEATABLE) if repeatable else error)
        if isinstance(own, tuple) and inner.units is not None:
            return replace(inner, slack=2 * float(np.max(np.divide(own, inner.units))))
        if unit := getattr(found, "standard_error", None) or getattr(found, "sd", None):
            return replace(inner, units=np.array([unit]))
        return inner


def differences(
    design: Design,
    stored: Any,
    found: Any,
    *,
    beside: LookResult | Supplementary | None = None,
    name: str = "",
    earlier_release: bool = False,
) -> Iterator[Difference]:
    """`beside` is the result that gives the scales, for a part that is stored next to it."""
    context = _Context(design, earlier_release)
    return _walk(stored, found, name, context.within(beside, beside) if beside else context)


def table_differences(stored: Any, found: Any, path: str = "tables") -> Iterator[Difference]:
    """For a meeting's tables as plain values: counts and words are equal, and the rest close."""
    if isinstance(stored, dict) and isinstance(found, dict) and stored.keys() == found.keys():
        for key in found:
            yield from table_differences(stored[key], found[key], f"{path}.{key}")
    elif isinstance(stored, list) and isinstance(found, list) and len(stored) == len(found):
        for number, pair in enumerate(zip(stored, found, strict=True), 1):
            yield from table_differences(pair[0], pair[1], f"{path}[{number}]")
    elif not _same_cell(stored, found):
        yield Difference(f"{path} is stored as {stored!s:.200}, but recomputes as {found!s:.200}.")


def _same_cell(old: Any, new: Any) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=SIZE_TOLERANCE, abs_tol=_NEGLIGIBLE)
    return bool(old == new)


def _walk(old: Any, new: Any, path: str, context: _Context) -> Iterator[Difference]:
    if is_dataclass(new) and type(old) is type(new) and not isinstance(new, Interval):
        yield from _walk_fields(old, new, path, context.within(old, new))
    elif isinstance(new, Mapping) and isinstance(old, Mapping) and old.keys() == new.keys():
        for key in new:
            yield from _walk(old[key], new[key], f"{path}.{key}", context)
    elif path.endswith("warnings"):
        yield from _warning_differences(old, new, path)
    elif _of_results(old) and _of_results(new) and len(old) == len(new):
        for number, pair in enumerate(zip(old, new, strict=True), 1):
            yield from _walk(*pair, f"{path}[{number}]", context)
    elif not _agree(old, new, re.sub(r"\[\d+\]", "", path), context):
        reworded = context.earlier_release and path.rpartition(".")[2] in _WORDING
        text = f"{path} is stored as {_shown(old)}, but recomputes as {_shown(new)}."
        yield Difference(text, reworded)


def _walk_fields(old: Any, new: Any, path: str, context: _Context) -> Iterator[Difference]:
    for field in filter(_is_verified, fields(new)):
        stored, found = getattr(old, field.name), getattr(new, field.name)
        place = f"{path}.{field.name}".lstrip(".")
        may_lack = context.earlier_release and field.name not in _ALWAYS_STORED
        if may_lack and stored == _default(field):
            continue  # the field was added since, so nothing was stored or printed
        if field.name in _ERRORS and hasattr(new, "numerical_error"):
            if not _same_order(stored, found):
                yield Difference(f"{place} is stored as {stored}, but recomputes as {found}.")
        else:
            yield from _walk(stored, found, place, context)


def _is_verified(field: Field[Any]) -> bool:
    return bool(field.metadata.get("verified", True))


def _default(field: Field[Any]) -> Any:
    return field.default if field.default_factory is MISSING else field.default_factory()


def opted_out(value: Any) -> list[str]:
    """The names of the fields within `value` that are not compared."""
    if isinstance(value, tuple | list):
        return sorted({name for item in value for name in opted_out(item)})
    if not is_dataclass(value):
        return []
    inner = [getattr(value, field.name) for field in fields(value) if _is_verified(field)]
    return sorted({*opted_out(inner), *(f.name for f in fields(value) if not _is_verified(f))})


def _of_results(value: Any) -> bool:
    return isinstance(value, tuple) and all(map(is_dataclass, value))


def _shown(value: Any) -> str:
    if isinstance(value, Interval):
        return f"({value.lower}, {value.upper})"
    if value and _of_results(value):
        return f"a list of {len(value)}"
    return "present" if is_dataclass(value) else str(value)


def _same_order(old: Any, new: Any) -> bool:
    """An estimate of error is itself rough, and mere rounding where it is tiny."""
    if old is None or new is None or np.shape(old) != np.shape(new):
        return bool(old == new)
    floor = 0 if isinstance(new, tuple) else PROBABILITY_TOLERANCE / 10
    return bool(np.all(np.maximum(old, new) <= 10 * np.minimum(old, new) + floor))


def _agree(old: Any, new: Any, path: str, context: _Context) -> bool:
    if isinstance(old, Interval) and isinstance(new, Interval):
        ends = ((old.lower, new.lower), (old.upper, new.upper))
        size = max(abs(end or 0) for _, end in ends)
        return all(_close(a, b, _tolerance(path, size, context)) for a, b in ends)
    if isinstance(old, str) and isinstance(new, str):
        return old == new or (path.endswith("reason") and _same_sentence(old, new))
    try:
        values = np.asarray(new)
    except ValueError:  # rows of several lengths
        values = np.asarray(None)
    if values.dtype.kind == "f":
        return _close(old, new, _tolerance(path, np.abs(values), context))
    if isinstance(old, tuple) and isinstance(new, tuple) and len(old) == len(new):
        return all(_agree(a, b, path, context) for a, b in zip(old, new, strict=True))
    return bool(old == new)


def _close(old: Any, new: Any, tolerance: Any) -> bool:
    if old is None or new is None or np.shape(old) != np.shape(new):
        return bool(old == new)
    return bool(np.all(np.abs(np.subtract(old, new)) <= tolerance))


def _tolerance(path: str, size: Any, context: _Context) -> Any:
    """For a number, or an array, of this `size`. A path without a dot is a look's own figure."""
    parent, _, name = path.rpartition(".")
    units, shift = context.units, context.shift
    if name in ("z", "boundary"):  # in standard errors already
        return 10 * ESTIMATE_TOLERANCE * max(size, 1) if name == "z" else shift
    if name.endswith("nominal"):  # it moves with its boundary
        return shift * np.minimum(0.4, _STEEPEST_TAIL * size) + _NEGLIGIBLE
    if _PROBABILITY.fullmatch(name) or parent.endswith("power"):
        return PROBABILITY_TOLERANCE + context.error
    if name in ("futility", "efficacy", "statistic") and context.spread:
        return (10 * ESTIMATE_TOLERANCE if path == "statistic" else shift) * context.spread
    if _SIZES.fullmatch(name):
        power = len(context.design.endpoints) if name.startswith("information") else 1
        if path in ("information", "fraction"):
            return size * SIZE_TOLERANCE
        return size * power * (SIZE_TOLERANCE + 10 * context.error)
    if units is not None and name == "sigma" and np.shape(size) == (len(units),) * 2:
        return (shift if parent else ESTIMATE_TOLERANCE) * np.outer(units, units)
    if units is not None and name in _EFFECTS and np.size(size) == len(units):
        return (ESTIMATE_TOLERANCE if path == "theta" else shift) * units
    return shift * size


def _warning_differences(old: Any, new: Any, path: str) -> Iterator[Difference]:
    unmatched = list(old)
    for warning in new:
        same = next((text for text in unmatched if _same_sentence(text, warning)), None)
        if same is None:
            yield Difference(f"{path} lacks “{warning}”")
        else:
            unmatched.remove(same)
    for warning in unmatched:
        yield Difference(f"{path} holds “{warning}”, which does not recompute.")


def _same_sentence(old: str, new: str) -> bool:
    """Its numbers are rounded, so the last digit of any but a count may fall the other way."""
    first, second = _NUMBER.split(old), _NUMBER.split(new)
    if first[::2] != second[::2]:
        return False
    for a, b, after in zip(first[1::2], second[1::2], first[2::2], strict=True):
        digits, _, exponent = max(a, b, key=len).partition("e")
        places = len(digits.partition(".")[2]) - int(exponent or 0)
        rounded = places > 0 or after.startswith("%")
        last_digit = 1.001 * 10.0 ** -min(max(places, -300), 300) if rounded else 0
        if a != b and not abs(float(a.replace(",", "")) - float(b.replace(",", ""))) <= last_digit:
            return False
    return True


def rounded_alike(design: Design, stored: Plan, found: Plan) -> Plan:
    """`found`, with the patients that the stored sizes round up to. The sizes are compared too."""

    def whole(n: float) -> int:
        return math.ceil(n * (1 - 1e-12))

    looks = tuple(
        replace(
            new,
            n_control=new.n_control + whole(old.n) - whole(new.n),
            n_treatment=new.n_treatment
            + whole(old.n * design.allocation)
            - whole(new.n * design.allocation),
        )
        for old, new in zip(stored.looks, found.looks, strict=True)
    )
    return replace(found, looks=looks)


def statistic_spread(design: Design, centre: Vector, sigma: Matrix | Array) -> float:
    """How far the statistic moves when the estimate moves by a standard error."""
    axes = np.linalg.cholesky(np.asarray(sigma)).T
    steps = np.vstack([axes, -axes, axes.sum(axis=0), -axes.sum(axis=0)])
    formula = design.formula.at(sigma)
    moves = np.abs(formula(np.add(centre, steps)) - formula(np.asarray(centre)))
    return float(moves[np.isfinite(moves)].max(initial=0.0))
