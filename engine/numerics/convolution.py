"""The step from one look's grid to the next: convolution with a normal kernel."""

import math

import numpy as np
from scipy import fft

from engine.arrays import Array
from engine.numerics.splines import Mesh, along_axes, is_diagonal, resample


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
