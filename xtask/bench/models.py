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
    # From states, parameters, and a module with sin, cos and atan2.
    system: Callable[[Vector, Vector, Any], System]
    orders: tuple[int, ...]

    def outputs(self) -> int:
        return self.inputs * (self.inputs + 2)


def cross(a: Vector, b: Vector) -> Vector:
    return [a[j] * b[k] - a[k] * b[j] for j, k in ((1, 2), (2, 0), (0, 1))]


def dot(a: Vector, b: Vector) -> Any:
    return sum(x * y for x, y in zip(a, b, strict=True))


def plus(*vectors: Vector) -> Vector:
    return [sum(parts) for parts in zip(*vectors, strict=True)]


def times(factor: Any, vector: Vector) -> Vector:
    return [factor * part for part in vector]


def solver(matrix: list[Vector]) -> Callable[[Vector], Vector]:
    """For a symmetric matrix, factored once as L D Lᵀ."""
    size = len(matrix)
    upper = [list(row) for row in matrix]
    lower: list[Vector] = [[] for _ in range(size)]
    inverses = []
    for step in range(size):
        inverses.append(1 / upper[step][step])
        for row in range(step + 1, size):
            lower[row].append(upper[step][row] * inverses[step])
            for column in range(row, size):
                upper[row][column] = upper[row][column] - lower[row][step] * upper[step][column]

    def solve(right: Vector) -> Vector:
        values: Vector = []
        for row in range(size):
            values.append(right[row] - dot(lower[row], values))
        for row in reversed(range(size)):
            values[row] = values[row] * inverses[row] - dot([one[row] for one in lower[row + 1 :]], values[row + 1 :])
        return values

    return solve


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


def six_joint_arm(x: Vector, parameters: Vector, maths: Any) -> System:
    angles, speeds = x[:6], x[6:]
    masses, lengths, inertias = parameters[:6], parameters[6:12], parameters[12:]
    frame: list[Vector] = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]  # the link's own axes
    spin: Vector = [0, 0, 0]
    turn: Vector = [0, 0, 0]
    base: Vector = [0, 0, 9.81]
    axes: list[Vector] = []
    reaches: list[Vector] = []  # from each joint to this link's start
    matrix: list[Vector] = [[0] * 6 for _ in range(6)]
    bias: Vector = [0] * 6
    for link, axis in enumerate((2, 1, 1, 2, 1, 2)):
        sine, cosine, a, b = maths.sin(angles[link]), maths.cos(angles[link]), (axis + 1) % 3, (axis + 2) % 3
        frame[a], frame[b] = (
            plus(times(cosine, frame[a]), times(sine, frame[b])),
            plus(times(cosine, frame[b]), times(-sine, frame[a])),
        )
        axes.append(frame[axis])
        reaches.append([0, 0, 0])
        span, half = times(lengths[link], frame[2]), times(lengths[link] / 2, frame[2])
        own = times(speeds[link], frame[axis])
        turn, spin = plus(turn, cross(spin, own)), plus(spin, own)
        swing = plus(cross(turn, span), cross(spin, cross(spin, span)))
        force, moment = times(masses[link], plus(base, times(0.5, swing))), times(inertias[link], turn)
        levers = [cross(joint, plus(reach, half)) for joint, reach in zip(axes, reaches, strict=True)]
        for row in range(link + 1):
            bias[row] += dot(levers[row], force) + dot(axes[row], moment)
            for column in range(row, link + 1):
                alignment = 1 if row == column else dot(axes[row], axes[column])
                matrix[row][column] += masses[link] * dot(levers[row], levers[column]) + inertias[link] * alignment
        base, reaches = plus(base, swing), [plus(reach, span) for reach in reaches]
    solve = solver(matrix)
    inverse = [solve([int(row == column) for row in range(6)]) for column in range(6)]
    fields = [[0] * 6 + [inverse[min(row, at)][max(row, at)] for row in range(6)] for at in range(6)]
    return System(speeds + solve(times(-1, bias)), fields, angles)


def world_quadrotor(x: Vector, parameters: Vector, maths: Any) -> System:
    """With the two integrators that the generator puts on its thrust."""
    position, velocity, (s, i, j, k), w, (thrust, thrust_rate) = x[:3], x[3:6], x[6:10], x[10:13], x[13:]
    mass, inertia = parameters[0], [parameters[start : start + 3] for start in (1, 4, 7)]
    adjugate = [cross(inertia[a], inertia[b]) for a, b in ((1, 2), (2, 0), (0, 1))]
    columns = [times(1 / dot(inertia[0], adjugate[0]), column) for column in adjugate]
    up = [2 * (i * k + s * j), 2 * (j * k - s * i), 1 - 2 * (i * i + j * j)]
    acceleration = plus(times(thrust / mass, up), [0, 0, -9.81])
    half = times(0.5, w)
    turning = [dot(row, half) for row in ([-i, -j, -k], [s, -k, j], [k, s, -i], [-j, i, s])]
    torque = cross([dot(row, w) for row in inertia], w)
    euler = plus(*(times(part, column) for part, column in zip(torque, columns, strict=True)))
    fields = [[0] * 14 + [1]] + [[0] * 10 + column + [0, 0] for column in columns]
    unforced = velocity + acceleration + turning + euler + [thrust_rate, 0]
    return System(unforced, fields, [*position, 2 * maths.atan2(k, s)])


ARM = [3.7, 8.4, 2.3, 1.2, 1.2, 0.5, 0.09, 0.42, 0.39, 0.11, 0.09, 0.08, 0.01, 0.13, 0.03, 0.003, 0.003, 0.001]
INERTIA = [3.65e-3, 2e-5, 1e-4, 2e-5, 3.68e-3, 3e-5, 1e-4, 3e-5, 7.03e-3]
MODELS = {
    "quadrotor": Model(12, 4, [1.3, 0.012, 0.017, 0.025], quadrotor, (4, 6, 8)),
    "cart_pole": Model(4, 1, [1.0, 0.1, 0.5], cart_pole, (2, 4)),
    "two_link_arm": Model(4, 2, [1.5, 1.0, 0.4, 0.3, 9.81], two_link_arm, (2, 4)),
    "six_joint_arm": Model(12, 6, ARM, six_joint_arm, (2, 4)),
    "world_quadrotor": Model(15, 4, [0.5, *INERTIA], world_quadrotor, (4, 6)),
    "rigid_body": Model(12, 6, [1.3, 0.012, 0.017, 0.025], rigid_body, (4,)),
}
# Those that the summary averages, each at its lowest order and two above.
GENERAL = ("cart_pole", "two_link_arm", "six_joint_arm", "world_quadrotor")
