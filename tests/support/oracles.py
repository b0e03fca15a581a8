"""Stopping probabilities worked out without the engine.

Each oracle maps boundaries, one (futility, efficacy) pair per look, to the probabilities of
stopping for futility and for efficacy at each look, as an array shaped (looks, 2).
"""

import itertools
import math

import numpy as np
from scipy import integrate, stats
from scipy.special import ndtr, owens_t

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
REACH = 11.0


def gauss_rule(intervals, width):
    """Gauss-Legendre nodes and weights over the intervals, in panels at most `width` wide."""
    nodes, weights = [np.empty(0)], [np.empty(0)]
    for low, high in intervals:
        if low < high:
            edges = np.linspace(low, high, 2 + int((high - low) / width))
            half = np.diff(edges)[:, None] / 2
            nodes.append((edges[:-1, None] + half * (_NODES + 1)).ravel())
            weights.append((half * _WEIGHTS).ravel())
    return np.concatenate(nodes), np.concatenate(weights)


def pairs(boundaries):
    return [(-math.inf if a is None else a, math.inf if b is None else b) for a, b in boundaries]


def _clipped(intervals, low, high):
    return [(max(a, low), min(b, high)) for a, b in intervals]


def scalar_stops(mean, variances, regions):
    """For one normal estimate; `regions[k]` holds the intervals (futile, going, effective)."""
    information = 1 / np.asarray(variances)
    steps = np.sqrt(np.diff(information, prepend=0))
    scores, masses, stops = np.zeros(1), np.ones(1), []
    for k, region in enumerate(regions):
        futile, going, effective = (
            [((a - mean) * information[k], (b - mean) * information[k]) for a, b in intervals]
            for intervals in region
        )
        stops.append(
            [
                sum(
                    masses @ _between((a - scores) / steps[k], (b - scores) / steps[k])
                    for a, b in part
                )
                for part in (futile, effective)
            ]
        )
        if k + 1 < len(regions):
            reach = REACH * math.sqrt(information[k])
            nodes, weights = gauss_rule(_clipped(going, -reach, reach), 4 * steps[k : k + 2].min())
            density = np.exp(-0.5 * ((nodes[:, None] - scores) / steps[k]) ** 2) @ masses
            scores, masses = nodes, weights * density / (steps[k] * math.sqrt(2 * math.pi))
    return np.array(stops, dtype=float)


def _between(low, high):
    return np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))


def linear_stops(weights, theta, sigmas, boundaries):
    """For Δ = weights @ θ̂."""
    weights = np.asarray(weights, dtype=float)
    regions = [([(-math.inf, a)], [(a, b)], [(b, math.inf)]) for a, b in pairs(boundaries)]
    return scalar_stops(weights @ theta, [weights @ s @ weights for s in sigmas], regions)


def ridge_stops(function, roots, weights, theta, sigmas, boundaries):
    """For Δ = function(weights @ θ̂), where `roots(c)` lists every point at which it may pass c."""
    weights, regions = np.asarray(weights, dtype=float), []
    for a, b in pairs(boundaries):
        cuts = sorted({x for level in (a, b) if math.isfinite(level) for x in roots(level)})
        region = ([], [], [])
        for low, high in itertools.pairwise([-math.inf, *cuts, math.inf]):
            value = function((max(low, min(high, 0) - 1) + min(high, max(low, 0) + 1)) / 2)
            region[int(value >= a) + int(value >= b)].append((low, high))
        regions.append(region)
    return scalar_stops(weights @ theta, [weights @ s @ weights for s in sigmas], regions)


def maximum_stops(means, variances, boundaries):
    """For the largest of independent estimates, whose `variances` are shaped (looks, p).

    Going on at a look is "all below b" less "all below a", and such events factorise.
    """
    variances, limits, stops = np.asarray(variances), pairs(boundaries), []

    def all_below(ceilings):
        regions = [([(-math.inf, c)], [(-math.inf, c)], []) for c in ceilings]
        return math.prod(
            scalar_stops(mean, column[: len(regions)], regions)[-1, 0]
            for mean, column in zip(means, variances.T, strict=True)
        )

    for k, (a, b) in enumerate(limits):
        choices = [[(high, 1)] + [(low, -1)] * math.isfinite(low) for low, high in limits[:k]]
        totals = np.zeros(3)
        for path in itertools.product(*choices):
            ceilings, sign = [c for c, _ in path], math.prod(s for _, s in path)
            totals += [sign * all_below([*ceilings, last]) for last in (a, b, math.inf)]
        stops.append([totals[0], totals[2] - totals[1]])
    return np.array(stops)


def minimum_stops(means, variances, boundaries):
    mirrored = [(-b, -a) for a, b in pairs(boundaries)]
    return maximum_stops(-np.asarray(means), variances, mirrored)[:, ::-1]


def chi_square_stops(theta, variances, boundaries):
    """For the sum of squares of independent estimates with one variance per look.

    Given the length of an estimate, that of the one before is noncentral chi whatever θ is.
    """
    p, centre = len(theta), math.hypot(*theta)
    deviations = np.sqrt(variances)
    gaps = np.sqrt(-np.diff(variances))
    earlier, masses, stops = None, None, []

    def chi_density(length, offset, scale):
        density = stats.ncx2.pdf((length / scale) ** 2, p, (offset / scale) ** 2)
        return 2 * length / scale**2 * density

    for k, (a, b) in enumerate(pairs(boundaries)):
        reach = centre + (REACH + 2) * deviations[k]
        edges = np.sqrt(np.clip([0, a, b, math.inf], 0, reach**2))
        width = 3 * min([deviations[k], *gaps[max(k - 1, 0) : k + 1]])
        parts = []
        for interval in itertools.pairwise(edges):
            nodes, weights = gauss_rule([interval], width)
            if k:
                weights = weights * (chi_density(earlier, nodes[:, None], gaps[k - 1]) @ masses)
            parts.append((nodes, weights))
        stops.append([w @ chi_density(x, centre, deviations[k]) for x, w in parts[::2]])
        earlier, masses = parts[1]
    return np.array(stops)


def bivariate_below(h, k, rho):
    """P(X < h, Y < k) for standard normals with correlation `rho`, by Owen's T function."""
    h, k = (np.where(np.abs(x) < 1e-100, 1e-100, np.clip(x, -40, 40)) for x in (h, k))
    root = math.sqrt(1 - rho**2)
    owen = owens_t(h, (k - rho * h) / (h * root)) + owens_t(k, (h - rho * k) / (k * root))
    return (ndtr(h) + ndtr(k)) / 2 - owen - (h * k < 0) / 2


def two_look_maximum_stops(theta, sigmas, boundaries):
    """For max(x, y) at two looks with any two covariances."""
    (a1, b1), (a2, b2) = pairs(boundaries)
    first, second = np.asarray(sigmas)
    slope = second @ np.linalg.inv(first)
    rest = second - slope @ second

    def below(level, means, sigma):
        sd = np.sqrt(np.diag(sigma))
        z = (level - means) / sd
        return bivariate_below(z[..., 0], z[..., 1], sigma[0, 1] / sd.prod())

    sd = np.sqrt(np.diag(first))
    width = 2.5 * sd * math.sqrt(1 - (first[0, 1] / sd.prod()) ** 2)
    width = np.minimum(width, 2.5 / np.sqrt(np.diag(slope.T @ np.linalg.solve(rest, slope))))
    later = np.zeros(2)
    for box in (((a1, b1), (-math.inf, b1)), ((-math.inf, a1), (a1, b1))):
        (x, wx), (y, wy) = (
            gauss_rule(_clipped([side], m - 9 * s, m + 9 * s), w)
            for side, m, s, w in zip(box, theta, sd, width, strict=True)
        )
        points = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
        masses = np.outer(wx, wy).ravel() * stats.multivariate_normal(theta, first).pdf(points)
        means, masses = theta + (points[masses > 1e-22] - theta) @ slope.T, masses[masses > 1e-22]
        later += masses @ below(a2, means, rest), masses @ (1 - below(b2, means, rest))
    centre = np.asarray(theta, dtype=float)
    return np.array([[below(a1, centre, first), 1 - below(b1, centre, first)], later])


def signed_product_above(level, theta, sigma):
    """P(signed_product(x, y) ≥ level) at one look, by adaptive quadrature over x."""
    sx = math.sqrt(sigma[0][0])
    slope = sigma[0][1] / sigma[0][0]
    sy = math.sqrt(sigma[1][1] - slope * sigma[0][1])

    def integrand(x):
        mean = theta[1] + slope * (x - theta[0])
        low, high = (level / x, math.inf) if x > 0 else (-min(level, 0) / x, min(level, 0) / x)
        inside = _between((low - mean) / sy, (high - mean) / sy)
        return inside * math.exp(-0.5 * ((x - theta[0]) / sx) ** 2) / (sx * math.sqrt(2 * math.pi))

    near_zero = sx * np.outer([-1, 1], 10.0 ** np.arange(-9, 0)).ravel()
    edges = np.unique([0, *near_zero, *(theta[0] + sx * np.linspace(-REACH, REACH, 23))])
    return sum(
        integrate.quad(integrand, low, high, epsabs=1e-15, epsrel=1e-11)[0]
        for low, high in itertools.pairwise(edges)
    )


def simulated_stops(statistic, theta, sigmas, boundaries, trials, seed):
    """Plain simulation: each estimate is the information-weighted mean of independent batches."""
    rng = np.random.default_rng(seed)
    precisions = np.linalg.inv(sigmas)
    scores, stops = np.zeros((trials, len(theta))), []
    for sigma, gained, (a, b) in zip(
        sigmas, np.diff(precisions, axis=0, prepend=0), pairs(boundaries), strict=True
    ):
        scores += rng.standard_normal(scores.shape) @ np.linalg.cholesky(gained).T
        values = statistic(*(theta + scores @ sigma).T)
        stops.append([np.count_nonzero(values < a), np.count_nonzero(values >= b)])
        scores = scores[(values >= a) & (values < b)]
    return np.array(stops) / trials
