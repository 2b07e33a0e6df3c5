"""Loads compiled kernels, checks them against each other, and times them in turn."""

import ctypes
import statistics
import sys
import time

import numpy as np
from libraries import Library
from models import Model
from numpy.typing import NDArray

Array = NDArray[np.float64]
# Of each output's largest value, against our f64 code.
TOLERANCES = {"f32": 1e-3, "f64": 1e-10}
STATES, ROUNDS, BATCH_NANOSECONDS = 32, 201, 300_000
ALIGNMENT = 64


def aligned(values: Array, precision: str) -> Array:
    typed = values.astype(np.float32 if precision == "f32" else np.float64)
    room = np.zeros(typed.nbytes + ALIGNMENT, np.uint8)
    placed = room[-room.ctypes.data % ALIGNMENT :][: typed.nbytes].view(typed.dtype).reshape(typed.shape)
    placed[...] = typed
    return placed


class Kernel:
    """A loaded library, with its inputs in place: a state in each lane."""

    def __init__(self, library: Library, constants: Array, states: Array, outputs: int) -> None:
        lanes, precision = library.lanes, library.precision
        self._run = ctypes.CDLL(str(library.path)).run
        self._run.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t, ctypes.c_size_t, ctypes.c_void_p]
        self._constants = aligned(np.repeat(constants, lanes), precision)
        self._states = aligned(states.reshape(-1, lanes, states.shape[1]).transpose(0, 2, 1), precision)
        self._results = aligned(np.zeros((len(self._states), outputs, lanes)), precision)

    def results(self) -> Array:
        return self._results.transpose(0, 2, 1).reshape(STATES, -1)

    def nanoseconds(self, laps: int) -> float:
        """For each state."""
        constants, states, results = (array.ctypes.data for array in (self._constants, self._states, self._results))
        start = time.perf_counter_ns()
        self._run(constants, states, len(self._states), laps, results)
        return (time.perf_counter_ns() - start) / laps / STATES


def median_times(runners: list[tuple[str, Library]], kernels: list[Kernel]) -> dict[tuple[str, str], float]:
    """In ns, by name and precision, with the best library of each."""
    laps = [
        max(1, round(BATCH_NANOSECONDS / STATES / min(kernel.nanoseconds(5) for _ in range(3)))) for kernel in kernels
    ]
    rounds = [[kernel.nanoseconds(count) for kernel, count in zip(kernels, laps, strict=True)] for _ in range(ROUNDS)]
    best: dict[tuple[str, str], float] = {}
    for (name, library), times in zip(runners, zip(*rounds, strict=True), strict=True):
        best[name, library.precision] = min(statistics.median(times), best.get((name, library.precision), np.inf))
    return best


def race(
    model: Model, order: int, entries: dict[str, list[Library]], are_alike: bool = True
) -> tuple[dict[tuple[str, str], float], set[str]]:
    """Their median times at random states, and those that agree with the first in f64."""
    random = np.random.default_rng(0)
    weights = random.uniform(0.5, 1.5, (model.inputs, order)) / 3.0 ** np.arange(order)
    constants, states = np.append(model.parameters, weights), random.uniform(-2, 2, (STATES, model.states))
    runners = [(name, library) for name, libraries in entries.items() for library in libraries]
    kernels = [Kernel(library, constants, states, model.outputs()) for _, library in runners]
    times = median_times(runners, kernels)
    exact = next(kernel for kernel, (_, one) in zip(kernels, runners, strict=True) if one.precision == "f64").results()
    agreeing = set(entries)
    for (name, library), kernel in zip(runners, kernels, strict=True):
        error = np.max(np.abs(kernel.results() - exact) / (np.abs(exact).max(axis=0) + 1e-300))
        if are_alike and not error <= TOLERANCES[library.precision] and name in agreeing:
            agreeing.remove(name)
            print(f"note: {name} in {library.precision} is off by {error:.1e} of an output's scale", file=sys.stderr)
    return times, agreeing
