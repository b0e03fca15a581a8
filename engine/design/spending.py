"""Error-spending functions: Lan and DeMets (1983), and Hwang, Shih and DeCani (1990)."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, ndtri

from engine import checks
from engine.arrays import Vector
from engine.errors import InputError

FAMILIES = ("power", "hwang-shih-decani", "obrien-fleming", "pocock", "custom")
PARAMETER_RANGES = {"power": (0.01, 20.0), "hwang-shih-decani": (-40.0, 40.0)}


@dataclass(frozen=True)
class Spending:
    family: str
    parameter: float | None = None
    cumulative: Vector | None = None

    def checked(self, total: float, looks: int, field: str) -> "Spending":
        """This function with plain floats, once it is known to spend exactly `total`."""
        checks.one_of(self.family, FAMILIES, f"{field}.family")
        for key, value, wanted in (
            ("parameter", self.parameter, self.family in PARAMETER_RANGES),
            ("cumulative", self.cumulative, self.family == "custom"),
        ):
            if wanted != (value is not None):
                verb = "needs" if wanted else "takes no"
                raise InputError(f"the {self.family} family {verb} `{key}`", f"{field}.{key}")
        if self.family == "custom":
            return Spending("custom", cumulative=self._table(total, looks, f"{field}.cumulative"))
        if self.family in PARAMETER_RANGES:
            low, high = PARAMETER_RANGES[self.family]
            parameter = checks.between(self.parameter, low, high, f"{field}.parameter")
            return Spending(self.family, parameter)
        return self

    def _table(self, total: float, looks: int, field: str) -> Vector:
        values = checks.vector(self.cumulative, None, field)
        if len(values) != looks:
            raise InputError(f"needs one value per look ({looks}), but has {len(values)}", field)
        if any(later < earlier for earlier, later in pairwise((0.0, *values))):
            raise InputError(f"must not be negative or fall, but is {list(values)}", field)
        if not math.isclose(values[-1], total, rel_tol=1e-9):
            raise InputError(f"must end at the error rate {total:g}, not {values[-1]:g}", field)
        return values

    def spent(self, fraction: float, total: float, timing: Vector) -> float:
        """The error that may have been spent by this information fraction."""
        if fraction <= 0:
            return 0.0
        if fraction >= 1:
            return total
        if self.cumulative is not None:
            scale = 1.0 if math.isclose(total, self.cumulative[-1]) else total / self.cumulative[-1]
            return scale * float(np.interp(fraction, (0.0, *timing), (0.0, *self.cumulative)))
        if self.family == "obrien-fleming":
            return float(2 * ndtr(ndtri(total / 2) / math.sqrt(fraction)))
        if self.family == "pocock":
            return total * math.log1p((math.e - 1) * fraction)
        if not self.parameter:  # the Hwang-Shih-DeCani family is linear in its limit at 0
            return total * fraction
        if self.family == "power":
            return total * fraction**self.parameter
        return total * math.expm1(-self.parameter * fraction) / math.expm1(-self.parameter)
