"""The benchmarked models, for any library's symbols. States and parameters are in the model files' order."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Vector = list[Any]


@dataclass(frozen=True)
class System:
    unforced: Vector
    fields: list[Vector]  # the columns of G
    outputs: Vector


@dataclass(frozen=True)
class Model:
    states: int
    inputs: int
    parameters: list[float]
    # From states, parameters, and a module with sin and cos.
    system: Callable[[Vector, Vector, Any], System]
    orders: tuple[int, ...]


def cross(a: Vector, b: Vector) -> Vector:
    return [a[j] * b[k] - a[k] * b[j] for j, k in ((1, 2), (2, 0), (0, 1))]


def rigid_body(x: Vector, parameters: Vector, _: Any) -> System:
    nu, p, v, g = (x[start : start + 3] for start in range(0, 12, 3))
    mass, *inertia = parameters
    # Euler's equations as one constant times two rates, which is the cheapest way to write them.
    euler = [(inertia[j] - inertia[k]) / inertia[i] * nu[j] * nu[k] for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1))]
    position = [turn + own for turn, own in zip(cross(p, nu), v, strict=True)]
    velocity = [turn - own for turn, own in zip(cross(v, nu), g, strict=True)]
    gains = zip((0, 1, 2, 6, 7, 8), (*inertia, mass, mass, mass), strict=True)
    fields = [[1 / size if state == at else 0 for state in range(12)] for at, size in gains]
    return System(euler + position + velocity + cross(g, nu), fields, nu + p)


def quadrotor(x: Vector, parameters: Vector, maths: Any) -> System:
    body = rigid_body(x, parameters, maths)
    return System(body.unforced, [*body.fields[:3], body.fields[5]], body.outputs[2:])


def two_link_arm(x: Vector, parameters: Vector, maths: Any) -> System:
    (q1, q2, w1, w2), (m1, m2, l1, l2, gravity) = x, parameters
    coupling, m22 = m2 * l1 * l2, m2 * l2 * l2
    m12 = m22 + coupling * maths.cos(q2)
    m11 = (m1 + m2) * l1 * l1 + m22 + 2 * coupling * maths.cos(q2)
    determinant = m11 * m22 - m12 * m12
    weight2, swing = m2 * l2 * gravity * maths.cos(q1 + q2), coupling * maths.sin(q2)
    net1 = swing * w2 * (2 * w1 + w2) - (m1 + m2) * l1 * gravity * maths.cos(q1) - weight2
    net2 = -swing * w1 * w1 - weight2
    unforced = [w1, w2, (m22 * net1 - m12 * net2) / determinant, (m11 * net2 - m12 * net1) / determinant]
    fields = [[0, 0, m22 / determinant, -m12 / determinant], [0, 0, -m12 / determinant, m11 / determinant]]
    return System(unforced, fields, [q1, q2])


def cart_pole(x: Vector, parameters: Vector, maths: Any) -> System:
    (position, theta, speed, omega), (cart, bob, length) = x, parameters
    m11, m12, m22 = cart + bob, bob * length * maths.cos(theta), bob * length * length
    swing = bob * length * maths.sin(theta)
    net1, net2, determinant = swing * omega * omega, swing * 9.81, m11 * m22 - m12 * m12
    unforced = [speed, omega, (m22 * net1 - m12 * net2) / determinant, (m11 * net2 - m12 * net1) / determinant]
    return System(unforced, [[0, 0, m22 / determinant, -m12 / determinant]], [position])


MODELS = {
    "quadrotor": Model(12, 4, [1.3, 0.012, 0.017, 0.025], quadrotor, (4, 6, 8)),
    "rigid_body": Model(12, 6, [1.3, 0.012, 0.017, 0.025], rigid_body, (4, 6, 8)),
    "two_link_arm": Model(4, 2, [1.5, 1.0, 0.4, 0.3, 9.81], two_link_arm, (2, 4, 6, 8)),
    "cart_pole": Model(4, 1, [1.0, 0.1, 0.5], cart_pole, (2, 4)),
}
