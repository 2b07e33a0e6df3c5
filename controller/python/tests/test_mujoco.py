"""Take-off, a path and a landing on contact physics that we did not write."""

from dataclasses import dataclass

import mujoco
import numpy as np
import pytest
from koopman_controller import Controller
from numpy.polynomial import Polynomial

RATE = 500
SUBSTEPS = 4
GRAVITY = 9.81
# From 0 to 1, with four derivatives zero at both ends.
EASE = Polynomial([0, 0, 0, 0, 0, 126, -420, 540, -315, 70])
DERIVATIVES = [EASE.deriv(order) for order in range(5)]
# Seconds, and where each leg ends. It waits, and lands, on a reference below the floor.
START = np.array([0.0, 0.0, -0.1])
LEGS = [
    (2.0, START),
    (3.0, [0, 0, 1]),
    (2.5, [2, 1, 1.5]),
    (2.5, [1, -1, 1]),
    (4.0, [1, -1, -0.1]),
    (3.0, [1, -1, -0.1]),
]


@dataclass(frozen=True)
class Craft:
    mass: float
    inertia: tuple[float, float, float]
    arm: float
    thrust_coefficient: float
    torque_coefficient: float
    max_speed: float
    motor_lag: float

    def rotors(self) -> list[tuple[float, float, bool]]:
        side = self.arm / 2**0.5
        return [(side, side, True), (side, -side, False), (-side, -side, True), (-side, side, False)]


CRAFTS = {
    "crazyflie": Craft(0.03, (1.43e-5, 1.43e-5, 2.8e-5), 0.043, 2.3e-8, 7.8e-10, 2500, 0.072),
    "hummingbird": Craft(0.5, (3.65e-3, 3.68e-3, 7.03e-3), 0.17, 5.57e-6, 1.36e-7, 1500, 0.005),
    "carrier": Craft(2.0, (0.022, 0.022, 0.04), 0.25, 8.55e-6, 1.37e-7, 1100, 0.025),
}


def world(craft: Craft) -> mujoco.MjModel:
    """Four ball feet on a plane, with the centre at z = 0 when it stands. Each actuator takes a thrust in N."""
    leg, foot = 0.4 * craft.arm, 0.05 * craft.arm
    parts, actuators = [], []
    for index, (x, y, clockwise) in enumerate(craft.rotors()):
        reaction = craft.torque_coefficient / craft.thrust_coefficient * (1 if clockwise else -1)
        parts.append(f'<site name="r{index}" pos="{x} {y} 0"/><geom size="{foot}" pos="{x} {y} 0"/>')
        parts.append(f'<geom size="{foot}" pos="{0.7 * x} {0.7 * y} {foot - leg}"/>')
        actuators.append(f'<motor site="r{index}" gear="0 0 1 0 0 {reaction}"/>')
    return mujoco.MjModel.from_xml_string(f"""
        <mujoco>
          <option timestep="{1 / RATE / SUBSTEPS}" gravity="0 0 {-GRAVITY}"/>
          <worldbody>
            <geom type="plane" size="0 0 1" pos="0 0 {-leg}"/>
            <body>
              <freejoint/>
              <inertial pos="0 0 0" mass="{craft.mass}" diaginertia="{" ".join(map(str, craft.inertia))}"/>
              {"".join(parts)}
            </body>
          </worldbody>
          <actuator>{"".join(actuators)}</actuator>
        </mujoco>""")


def references():
    """Position to snap, at each step."""
    start = START
    for seconds, end in LEGS:
        phase = np.arange(round(seconds * RATE)) / (seconds * RATE)
        shape = np.array([derivative(phase) / seconds**order for order, derivative in enumerate(DERIVATIVES)])
        paths = shape.T[:, :, None] * (np.array(end) - start)
        paths[:, 0] += start
        yield from paths
        start = np.array(end)


def fly(craft: Craft, contact: str) -> dict[str, np.ndarray]:
    """On positions at 100 Hz with 1 mm of noise and their differences, in a light side wind."""
    model, noise = world(craft), np.random.default_rng(0)
    data = mujoco.MjData(model)
    data.xfrc_applied[1, 0] = 0.05 * craft.mass * GRAVITY
    settings = {**vars(craft), "inertia": np.diag(craft.inertia), "rotors": craft.rotors()}
    del settings["arm"]
    controller = Controller(**settings, loop_rate=RATE)
    controller.set_contact(contact)

    speeds, position, velocity, rows = np.zeros(4), np.zeros(3), np.zeros(3), []
    for step, path in enumerate(references()):
        if step % 5 == 0:
            fix = data.qpos[:3] + noise.normal(0, 1e-3, 3)
            position, velocity = fix, (fix - position) * RATE / 5
        command = controller.step(
            position=position,
            velocity=velocity,
            quaternion_wxyz=data.qpos[3:].copy(),
            angular_velocity=data.qvel[3:].copy(),
            path=path,
            dt=1 / RATE,
        )
        for _ in range(SUBSTEPS):
            speeds += (command.speeds - speeds) * -np.expm1(-model.opt.timestep / craft.motor_lag)
            data.ctrl[:] = craft.thrust_coefficient * speeds**2
            mujoco.mj_step(model, data)

        error = np.linalg.norm(data.qpos[:3] - np.maximum(path[0], [-np.inf, -np.inf, 0]))
        tilt = np.degrees(2 * np.arcsin(min(1.0, np.hypot(*data.qpos[4:6]))))
        rows.append((error, tilt, data.qpos[2], controller.on_ground, command.thrust / craft.mass / GRAVITY))
    return dict(zip(("error", "tilt", "height", "on_ground", "thrust"), np.array(rows).T, strict=True))


@pytest.mark.parametrize("name", CRAFTS)
def test_it_takes_off_flies_and_lands(name):
    log = fly(CRAFTS[name], "detect")
    waiting, landed = slice(round(1.5 * RATE), 2 * RATE), slice(-RATE, None)

    assert log["error"].max() < 0.06
    assert log["height"].max() > 1.45
    assert not log["on_ground"][log["height"] > 0.02].any()
    for standing in (waiting, landed):
        assert log["on_ground"][standing].all()
        assert log["tilt"][standing].max() < 1
        assert log["thrust"][standing].max() < 0.3


def test_without_ground_handling_it_thrashes_while_it_waits():
    # It backs off from that, so its landing is calm.
    assert fly(CRAFTS["hummingbird"], "air")["tilt"][: 2 * RATE].max() > 10
