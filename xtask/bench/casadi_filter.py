"""The generator's extended Kalman filter, written again in CasADi, for three of the built-in rigs.

It does the same work: the tolerances' noise, gates, missing readings and underweighting. Its noise is not tuned,
since no number changes the time.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca

PERIOD = 0.005
# Those of codegen/src/design/law/filter.
GATE, LEAST_GATE, MAX_GATE_STEP, UNDERWEIGHT, MAX_VARIANCE, LONGEST_GAP = 6.0, 0.02, 10.0, 0.25, 1e4, 2.5
# Variances that are gained in a second: by a position, by a speed, and by the input.
POSITION_NOISE, SPEED_NOISE, INPUT_NOISE = 1e-10, 1e-4, 1e-3
MIDPOINT, RUNGE_KUTTA = ((0.0, 0), (0.5, 1)), ((0.0, 1), (0.5, 2), (0.5, 2), (1.0, 1))


@dataclass(frozen=True)
class Rig:
    # From the states, the input and the parameters: the rates, and the readings.
    equations: Callable[[Any, Any, Any], tuple[Any, Any]]
    parameters: list[float]
    tolerances: list[float]
    half_widths: list[float]
    deviations: list[float]  # of the sensors
    angle: int | None  # the state, and the sensor, that wraps
    rule: tuple[tuple[float, int], ...]  # by stage: how far ahead its slope is taken, and its weight


def solved(diagonal: tuple[Any, Any], coupling: Any, first: Any, second: Any) -> tuple[Any, Any]:
    inverse = 1 / (diagonal[0] * diagonal[1] - coupling * coupling)
    return (diagonal[1] * first - coupling * second) * inverse, (diagonal[0] * second - coupling * first) * inverse


def rail_pendulum(x: Any, u: Any, parameters: Any) -> tuple[Any, Any]:
    (position, theta, v, omega), (cart, length, motor, drag) = ca.vertsplit(x), ca.vertsplit(parameters)
    swing = 0.23 * length * ca.sin(theta)
    forces = (motor * u - drag * v + swing * omega * omega, 9.81 * swing - 0.0024 * omega)
    accelerations = solved((cart + 0.23, 0.0079 + 0.23 * length * length), 0.23 * length * ca.cos(theta), *forces)
    return ca.vertcat(v, omega, *accelerations), ca.vertcat(position, theta)


def two_wheeler(x: Any, u: Any, parameters: Any) -> tuple[Any, Any]:
    (position, tilt, v, w), (body, height, inertia, motor) = ca.vertsplit(x), ca.vertsplit(parameters)
    sine, cosine, torque = ca.sin(tilt), ca.cos(tilt), motor / 3 * (u - motor * (25 * v - w))
    forces = (25 * torque + body * height * sine * w * w, body * height * 9.81 * sine - torque)
    a = solved((body + 0.15, inertia + body * height * height), body * height * cosine, *forces)
    readings = ca.vertcat(25 * position - tilt, w, a[0] * cosine - 9.81 * sine, a[0] * sine + 9.81 * cosine)
    return ca.vertcat(v, w, *a), readings


RAIL = (rail_pendulum, [0.94, 0.33, 1.72, 13.1], [0.15, 0.1, 0.15, 0.3])
RIGS = {
    "rail_pendulum": Rig(*RAIL, [0.25, 0.35, 0.4, 1], [7e-6, 4e-4], 1, MIDPOINT),
    "swing_up": Rig(*RAIL, [0.15, 3.14, 0.4, 1], [7e-6, 4e-4], 1, MIDPOINT),
    "two_wheeler": Rig(
        two_wheeler,
        [0.9, 0.08, 0.003, 0.3],
        [0.2, 0.2, 0.3, 0.15],
        [0.5, 0.8, 0.5, 2],
        [1e-3, 5e-3, 0.3, 0.3],
        None,
        RUNGE_KUTTA,
    ),
}


def finite(value: Any) -> Any:
    return ca.if_else(ca.fabs(value) < math.inf, value, 0)


def wrapped(angle: Any) -> Any:
    return angle - math.tau * ca.floor(angle * (1 / math.tau) + 0.5)


def advance(rule: tuple[tuple[float, int], ...], rates: Callable[[Any], Any], start: Any, dt: Any) -> Any:
    slope, total = 0 * start, 0 * start
    for ahead, weight in rule:
        slope = rates(start + ahead * dt * slope)
        total = total + weight * slope
    return start + dt * (1 / sum(weight for _, weight in rule)) * total


class Factored:
    """The covariance as U D Uᵀ, with Thornton's and Bierman's updates, as ours is."""

    def __init__(self, cells: Any) -> None:
        self.upper, self.diagonal = ca.triu(cells, False) + ca.SX.eye(cells.size1()), ca.diag(cells)

    def cells(self) -> Any:
        return ca.triu(self.upper, False) + ca.diag(self.diagonal)

    def predict(self, move: Callable[[Any], Any], directions: Any, variances: Any) -> None:
        rows, weights = ca.vertsplit(ca.horzcat(directions, move(self.upper))), ca.vertcat(variances, self.diagonal)
        for last in reversed(range(len(rows))):
            weighted = rows[last].T * weights
            variance = rows[last] @ weighted
            self.diagonal[last] = ca.fmin(variance, MAX_VARIANCE)
            for row in range(last):
                self.upper[row, last] = finite((rows[row] @ weighted) * (1 / variance))
                rows[row] = rows[row] - self.upper[row, last] * rows[last]

    def variance(self, slopes: Any) -> Any:
        seen = (slopes @ self.upper).T
        return seen.T @ (self.diagonal * seen)

    def update(self, slopes: Any, noise: Any, is_taken: Any) -> Any:
        seen = (slopes @ self.upper).T
        weighted, gain, total = is_taken * (self.diagonal * seen), ca.SX(seen.size1(), 1), noise
        for at in range(seen.size1()):
            before, total, column = total, total + seen[at] * weighted[at], self.upper[:, at]
            self.diagonal[at] *= before * (1 / total)
            self.upper[:, at], gain = column - seen[at] * (1 / before) * gain, gain + weighted[at] * column
        return gain * (1 / total)


class Plain:
    """The covariance as it stands in a textbook. It is less work, and can lose all its digits in `f32`."""

    def __init__(self, cells: Any) -> None:
        self.matrix = ca.triu2symm(cells)

    def cells(self) -> Any:
        return ca.triu(self.matrix)

    def predict(self, move: Callable[[Any], Any], directions: Any, variances: Any) -> None:
        motion = move(ca.SX.eye(self.matrix.size1()))
        whole = motion @ self.matrix @ motion.T + directions @ ca.diag(variances) @ directions.T
        self.matrix = ca.triu2symm(ca.triu(whole))

    def variance(self, slopes: Any) -> Any:
        return slopes @ (self.matrix @ slopes.T)

    def update(self, slopes: Any, noise: Any, is_taken: Any) -> Any:
        shared = self.matrix @ slopes.T
        gain = shared * (is_taken / (self.variance(slopes) + noise))
        self.matrix = ca.triu2symm(ca.triu(self.matrix - gain @ shared.T))
        return gain


def model(rig: Rig) -> Any:
    """From the states and the input: the rates and the readings, with their slopes and the tolerances' variances."""
    x, u, parameters = ca.SX.sym("x", 4), ca.SX.sym("u"), ca.SX.sym("p", 4)
    rates, readings = rig.equations(x, u, parameters)
    spreads = ca.diag(ca.DM(rig.parameters) * ca.DM(rig.tolerances) / math.sqrt(3))
    doubts = [ca.sum2((ca.jacobian(values, parameters) @ spreads) ** 2) for values in (rates, readings)]
    results = [
        rates,
        ca.jacobian(rates, x),
        ca.jacobian(rates, u),
        doubts[0],
        readings,
        ca.jacobian(readings, x),
        doubts[1],
    ]
    names = ["rates", "by_state", "by_input", "rate_doubts", "readings", "slopes", "reading_doubts"]
    return ca.Function(
        "model", [x, u], ca.substitute(results, [parameters], [ca.SX(ca.DM(rig.parameters))]), ["x", "u"], names
    )


def first_memory(rig: Rig) -> list[float]:
    """The last time step, the input, the estimate, the covariance by columns, the gates and the innovations."""
    covariance = [value for at, half in enumerate(rig.half_widths) for value in [0.0] * at + [half * half / 3]]
    return [0.0] * 6 + covariance + [0.0] * (2 * len(rig.deviations))


def step(rig: Rig, form: type[Factored] | type[Plain]) -> Any:
    """From the readings and the memory to the next memory."""
    sensors, at = len(rig.deviations), model(rig)
    readings, memory = ca.SX.sym("y", sensors), ca.SX.sym("m", len(first_memory(rig)))
    elapsed, u, x, cells, gates, misses = ca.vertsplit(memory, [0, 1, 2, 6, 16, 16 + sensors, 16 + 2 * sensors])
    covariance, here, dt = (
        form(ca.SX(ca.Sparsity.upper(4), cells)),
        at(x=x, u=u),
        ca.fmin(elapsed, LONGEST_GAP * PERIOD),
    )

    own = ca.DM([POSITION_NOISE] * 2 + [SPEED_NOISE] * 2) + PERIOD * here["rate_doubts"]
    directions, variances = ca.horzcat(ca.SX.eye(4), here["by_input"]), ca.vertcat(own, INPUT_NOISE) * elapsed
    covariance.predict(
        lambda errors: advance(rig.rule, lambda some: here["by_state"] @ some, errors, dt), directions, variances
    )
    x = advance(rig.rule, lambda states: at(x=states, u=u)["rates"], x, dt)

    is_linear = [not ca.depends_on(row, memory[2:6]) for row in ca.vertsplit(here["slopes"])]
    for are_linear in (True, False):
        now, change = at(x=x, u=u), ca.SX(4, 1)
        for sensor in (sensor for sensor in range(sensors) if is_linear[sensor] == are_linear):
            slopes, miss = now["slopes"][sensor, :], readings[sensor] - now["readings"][sensor]
            miss, noise = wrapped(miss) if sensor == rig.angle else miss, rig.deviations[sensor] ** 2
            if not are_linear:
                slopes = finite(slopes)
                noise += finite(now["reading_doubts"][sensor]) + UNDERWEIGHT * covariance.variance(slopes)
            misses[sensor] = finite(miss)
            innovation = misses[sensor] - slopes @ change
            gate = ca.fmax(GATE * ca.sqrt(covariance.variance(slopes) + noise) + LEAST_GATE, gates[sensor])
            reached = ca.fmin(ca.fabs(innovation), gate)
            gates[sensor] = ca.fmin(2 * reached, reached + MAX_GATE_STEP)
            is_taken = (ca.fabs(miss) < math.inf) * (ca.fabs(innovation) < gate)
            change = change + covariance.update(slopes, noise, is_taken) * innovation
        x = x + change
    if rig.angle is not None:
        x[rig.angle] = wrapped(x[rig.angle])
    cells = ca.project(covariance.cells(), ca.Sparsity.upper(4)).nz[:]
    return ca.Function(
        "filter", [readings, memory], [ca.cse(ca.densify(ca.vertcat(elapsed, u, x, cells, gates, misses)))]
    )
