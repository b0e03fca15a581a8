"""The recursion on a grid, for statistics that need one to three dimensions.

The sub-density is φ(u) h(u) in standardised coordinates u, where h is the smooth probability
that a path ending at u has not stopped before. The next h is this one, cut to the continuation
region and convolved with a normal kernel.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial, reduce

import numpy as np
from scipy import fft
from scipy.special import ndtr, ndtri

from engine.arrays import Array
from engine.formula.tree import Node
from engine.formula.usability import samples_needed
from engine.numerics.base import Bound, Probability
from engine.numerics.link import History
from engine.numerics.regions import Cuts, Geometry, Integral, Integration, Panels
from engine.numerics.resolution import MOST_NODES, Resolution
from engine.numerics.search import find_boundary
from engine.numerics.splines import (
    LineIntegrals,
    Mesh,
    along_axes,
    is_diagonal,
    resample,
    step_weights,
)

ROUNDING = 1e-13
"""Values of the statistic closer than this share of its size are the same value."""


@dataclass(frozen=True)
class GridSubDensity:
    """`survival` holds h on one grid per spacing, finest first.

    `carried` is the error of the earlier looks that comparing those grids cannot show.
    """

    tree: Node
    resolution: Resolution
    history: History
    reach: float
    survival: tuple[Array, ...]
    carried: float

    @classmethod
    def start(cls, tree: Node, resolution: Resolution, history: History) -> "GridSubDensity":
        rarest = float(history.rarest[-1])
        reach = resolution.reach(rarest)
        meshes = resolution.meshes(reach, _sharpness(history), rarest)
        return cls(tree, resolution, history, reach, tuple(np.ones(m.shape) for m in meshes), 0.0)

    @classmethod
    def restore(
        cls, tree: Node, resolution: Resolution, history: History, arrays: Mapping[str, Array]
    ) -> "GridSubDensity":
        reach, carried = arrays["scalars"].tolist()
        survival = tuple(arrays[f"survival{index}"] for index in range(len(resolution.spacings)))
        return cls(tree, resolution, history, reach, survival, carried)

    def tail(self, bound: float, upper: bool) -> Probability:
        if math.isinf(bound):
            totals = self._totals if (bound < 0) == upper else [0.0]
            return self._probability(totals, 0.0)
        with np.errstate(all="ignore"):
            # An observed value may be that of a flat stretch, which must then count as reached.
            bound -= ROUNDING * (abs(bound) + self._rough.magnitude)
            rough = max(self._rough.tail(bound, upper), float(self.history.rarest[-1]))
            return self._checked(bound, upper, self.resolution.panels(self._sharpness, rough))

    def solve(self, share: float, upper: bool) -> Bound:
        total = self._totals[0]
        if share >= total * (1 - 1e-6):
            everything = -math.inf if upper else math.inf
            return Bound(everything, self.tail(everything, upper))
        panels = self.resolution.panels(self._sharpness, share)
        tolerance, miss = self.resolution.tolerance * share / 10, 0.5

        def tail(bound: float) -> float:
            # Far from the answer a rough integral will do, if it leaves no doubt of the side.
            nonlocal miss
            rough = max(panels.tolerance, 0.02 * share * min(miss, 0.5) ** 2)
            value, error, _ = self._integrate(bound, upper, panels._replace(tolerance=rough))
            if abs(value - share) <= max(2 * error, tolerance):
                value = self._integrate(bound, upper, panels)[0]
            miss = abs(value / share - 1)
            return value

        with np.errstate(all="ignore"):
            guess, slope = self._rough.boundary(share / total, upper)
            quantum = 1e-9 * slope + 1e-12 * abs(guess)
            bound = find_boundary(tail, upper, share, total, guess, slope, tolerance, quantum)
            return Bound(bound, self._checked(bound, upper, panels))

    def next_look(self, history: History) -> "GridSubDensity | None":
        """The sub-density at the last look of `history`, or None if its grid would be too big."""
        resolution, (futility, efficacy) = self.resolution, history.bounds[-1].tolist()
        link = history.links[-1]
        kernel = np.eye(len(link)) - link @ link.T
        rarest, next_rarest = history.rarest[-2:].tolist()
        sharpness = np.sqrt(self._sharpness**2 - 1 + np.diag(np.linalg.inv(kernel)))
        sources = resolution.meshes(self.reach, sharpness, rarest)
        reach = resolution.reach(next_rarest)
        targets = resolution.meshes(reach, _sharpness(history), next_rarest)
        if max(math.prod(mesh.shape) for mesh in (*sources, *targets)) > MOST_NODES:
            return None

        with np.errstate(all="ignore"):
            inside, error = self._continuation(futility, efficacy, sources, sharpness)
        survival = []
        for values, weights, source, target in zip(
            self.survival, inside, sources, targets, strict=True
        ):
            if values.shape != source.shape:
                values = resample(values, Mesh(self.reach, values.shape), source, np.eye(len(link)))
            survival.append(convolve(values * weights, source, target, link))
        carried = self.carried + error + self._beyond_reach
        return GridSubDensity(self.tree, resolution, history, reach, tuple(survival), carried)

    def arrays(self) -> dict[str, Array]:
        grids = {f"survival{index}": values for index, values in enumerate(self.survival)}
        return {**grids, "scalars": np.array([self.reach, self.carried])}

    @cached_property
    def _geometry(self) -> Geometry:
        tree, mean, factor = self.tree, self.history.means[-1], self.history.factors[-1]
        samples = samples_needed(tree, mean, factor @ factor.T)
        return Geometry(tree, mean, factor, self.reach, samples)

    @cached_property
    def _sharpness(self) -> Array:
        return _sharpness(self.history)

    @cached_property
    def _meshes(self) -> list[Mesh]:
        return [Mesh(self.reach, values.shape) for values in self.survival]

    @cached_property
    def _densities(self) -> list[Array]:
        return [
            values * reduce(np.multiply, map(_normal, mesh.axes()))
            for values, mesh in zip(self.survival, self._meshes, strict=True)
        ]

    @cached_property
    def _line_integrals(self) -> list[LineIntegrals]:
        return list(map(LineIntegrals, self._densities, self._meshes))

    @cached_property
    def _totals(self) -> list[float]:
        pairs = zip(self._densities, self._meshes, strict=True)
        return [float(density.sum() * mesh.spacing.prod()) for density, mesh in pairs]

    @property
    def _beyond_reach(self) -> float:
        return 2 * self.survival[0].ndim * float(ndtr(-self.reach))

    @cached_property
    def _latest(self) -> dict[bool, tuple[float, Panels, Integral]]:
        """Each side's last integral: a search ends with the one that cutting there needs."""
        return {}

    def _integrate(self, bound: float, upper: bool, panels: Panels) -> Integral:
        latest = self._latest.get(upper)
        if latest is None or latest[:2] != (bound, panels):
            mass = partial(_inside, self._line_integrals[0])
            integral = Integration(self._geometry, bound, upper, mass, panels).run()
            latest = self._latest[upper] = bound, panels, integral
        return latest[2]

    def _checked(self, bound: float, upper: bool, panels: Panels) -> Probability:
        value, error, rule = self._integrate(bound, upper, panels)
        values = [value]
        for table in self._line_integrals[1:]:
            cuts = self._geometry.cuts(rule.lines, bound, upper)
            values.append(float(_inside(table, rule.lines, cuts) @ rule.weights))
        return self._probability(values, error)

    def _probability(self, values: list[float], error: float) -> Probability:
        value = min(max(values[0], 0.0), 1.0)
        error += abs(values[-1] - values[0]) + self.resolution.floor * value
        return Probability(value, error + self.carried + self._beyond_reach)

    def _continuation(
        self, futility: float, efficacy: float, meshes: tuple[Mesh, ...], sharpness: Array
    ) -> tuple[list[Array], float]:
        """Quadrature weights for the continuation region on each mesh, and their error."""
        if futility >= efficacy:
            return [np.zeros(mesh.shape) for mesh in meshes], 0.0
        table, frequency = self._line_integrals[0], float(sharpness[-1])

        def probe(lines: Array, cuts: Cuts) -> Array:
            # A narrow kernel also needs lines close enough to follow a steep boundary.
            ripple = _normal(cuts.points).prod(axis=0) * np.cos(frequency * cuts.points[-1])
            mass = _inside(table, lines, cuts)
            return mass + np.bincount(cuts.line, ripple, len(mass)) * (1e-2 / frequency)

        panels = self.resolution.panels(sharpness, float(self.history.rarest[-1]))
        points, heights, error = [np.empty((len(sharpness), 0))], [np.empty(0)], 0.0
        for bound, upper in ((futility, False), (efficacy, True)):
            if math.isinf(bound):
                continue
            if frequency < 4:
                _, missed, rule = self._integrate(bound, upper, panels)
            else:
                _, missed, rule = Integration(self._geometry, bound, upper, probe, panels).run()
                missed += 1e-2 * self.resolution.floor  # for the thin layer at the boundary
            cuts = self._geometry.cuts(rule.lines, bound, upper)
            whole = rule.lines[:, cuts.starts_inside]
            points += [cuts.points, np.vstack([whole, np.full(whole.shape[1], -np.inf)])]
            heights += [cuts.entering * rule.weights[cuts.line], rule.weights[cuts.starts_inside]]
            error += missed
        steps = np.hstack(points), np.concatenate(heights)
        return [1 - step_weights(*steps, mesh) for mesh in meshes], error

    @cached_property
    def _rough(self) -> "RoughDistribution":
        return RoughDistribution.of(self._densities[0], self._meshes[0], self._geometry)


def _normal(u: Array) -> Array:
    return np.exp(-0.5 * u * u) / math.sqrt(2 * math.pi)


def _sharpness(history: History) -> Array:
    """Along each axis, one over the width of the narrowest feature of φ h."""
    size = history.means.shape[1]
    if not len(history.links):
        return np.ones(size)
    link = history.links[-1]
    return np.sqrt(np.diag(np.linalg.inv(np.eye(size) - link.T @ link)))


def _inside(table: LineIntegrals, lines: Array, cuts: Cuts) -> Array:
    """The density's integral over the part of each line that lies in the region."""
    count = lines.shape[1]
    mass = -np.bincount(cuts.line, cuts.entering * table.from_nearer_end(cuts.points), count)
    entered = np.bincount(cuts.line, cuts.entering * (cuts.points[-1] < 0), count)
    centre_inside = cuts.starts_inside + entered > 0.5
    mass = mass.astype(float, copy=False)  # bincount gives integers when there are no cuts
    mass[centre_inside] += table.whole(lines[:, centre_inside])
    return mass


def convolve(values: Array, source: Mesh, target: Mesh, link: Array) -> Array:
    """At each node v of `target`, the mean of `values` under N(T v, I - T Tᵀ), for the link T.

    Edges need little care: only paths that leave the grid feel them, and those count as error.
    """
    if is_diagonal(link):  # proportional covariances: the kernel separates by axis
        axes = zip(source.axes(), target.axes(), np.diag(link).tolist(), strict=True)
        return along_axes(values, (_kernel(u.ravel(), v.ravel(), rho) for u, v, rho in axes))
    kernel = np.eye(len(link)) - link @ link.T
    return resample(_by_fft(values, source, kernel), source, target, link)


def _kernel(source: Array, target: Array, correlation: float) -> Array:
    width = math.sqrt(1 - correlation**2)
    gaps = np.subtract.outer(target * (correlation / width), source / width)
    scale = (source[1] - source[0]) / (width * math.sqrt(2 * math.pi))
    matrix = np.exp(np.maximum(-0.5 * gaps * gaps, -200)) * scale
    # What lies beyond the grid takes the value at its nearer edge.
    matrix[np.arange(len(target)), np.where(target < 0, 0, -1)] += 1 - matrix.sum(axis=1)
    return matrix


def _by_fft(values: Array, mesh: Mesh, kernel: Array) -> Array:
    frequencies = [fft.fftfreq(*axis) for axis in zip(mesh.shape, mesh.spacing, strict=True)]
    frequencies[-1] = fft.rfftfreq(mesh.shape[-1], mesh.spacing[-1])
    axes = np.ix_(*frequencies)
    exponent = sum(
        (kernel[i, j] * (1 if i == j else 2) * -2 * math.pi**2) * axes[i] * axes[j]
        for i in range(len(axes))
        for j in range(i + 1)
    )
    return fft.irfftn(fft.rfftn(values) * np.exp(np.maximum(exponent, -80)), mesh.shape)


@dataclass(frozen=True)
class RoughDistribution:
    """The statistic's values and masses at a few thousand grid nodes, to start searches from."""

    values: Array
    masses: Array

    @classmethod
    def of(cls, density: Array, mesh: Mesh, geometry: Geometry) -> "RoughDistribution":
        strides = [max(1, size // 32) for size in mesh.shape]
        axes = [axis[::stride] for axis, stride in zip(mesh.axes(), strides, strict=True)]
        estimates = [
            sum((weight * axis for weight, axis in zip(row[: i + 1], axes, strict=False)), mean)
            for i, (mean, row) in enumerate(zip(geometry.mean, geometry.factor, strict=True))
        ]
        density = density[tuple(slice(None, None, stride) for stride in strides)]
        values = np.broadcast_to(geometry.tree(estimates), density.shape).ravel()
        usable = np.isfinite(values)
        masses = np.maximum(density.ravel()[usable], 0) * (mesh.spacing * strides).prod()
        return cls(values[usable], masses)

    @cached_property
    def magnitude(self) -> float:
        """The statistic's typical size, against which rounding is judged."""
        likely = np.abs(self.values[self.masses >= 0.1 * self.masses.max(initial=0)])
        return float(likely.mean()) if len(likely) else 0.0

    def tail(self, bound: float, upper: bool) -> float:
        return float(self.masses[(self.values >= bound) == upper].sum())

    def boundary(self, share: float, upper: bool) -> tuple[float, float]:
        """Where the tail is this share of the whole, and how far that moves per unit of probit."""
        order = np.argsort(-self.values if upper else self.values)
        values, masses = self.values[order], self.masses[order]
        cumulative = np.cumsum(masses) - masses / 2
        levels = ndtr(ndtri(share) + np.array([-0.3, 0, 0.3])) * cumulative[-1]
        outer, guess, inner = np.interp(levels, cumulative, values).tolist()
        slope = abs(outer - inner) / 0.6
        if slope <= 10 * ROUNDING * (abs(guess) + self.magnitude):  # on a flat stretch
            slope = max(abs(guess), self.magnitude) or float(np.ptp(values)) or 1.0
        return guess, slope
