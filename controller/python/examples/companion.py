"""Flies PX4 or ArduPilot from a companion computer, by thrust and body rates: a hold, then 1 m east and back, in turn.

It arms nothing and changes no mode. Take off yourself, then switch to Offboard (PX4) or Guided (ArduPilot).
If the state stops coming it stops sending, so that the autopilot's failsafe takes over.

It has been run only against a mock autopilot round RotorPy: never against PX4, ArduPilot or a real vehicle.
Read docs/autopilots.md, and put your own vehicle below.
"""

import argparse
import math
from typing import Any

from koopman_controller import Controller, InnerLoop, StepError, rotor_layout, state_from_ned_frd
from pymavlink import mavutil

RATE = 100.0  # Hz
STALE = 0.1  # s
THRUST_CURVE = 0.0
REACH, PERIOD, HOLD = 1.0, 8.0, 2.0  # m, s, s
STREAMS = {"LOCAL_POSITION_NED": 32, "ATTITUDE_QUATERNION": 31}


def controller_for_my_vehicle() -> Controller:
    return Controller(
        mass=1.0,
        inertia=[[0.025, 0, 0], [0, 0.025, 0], [0, 0, 0.03]],
        rotors=rotor_layout("px4", 0.24),
        thrust_coefficient=5e-6,
        torque_coefficient=1e-7,
        max_speed=1000,
        motor_lag=0.05,
        motor_response=0.05,  # No lead: the autopilot's loop was tuned without it.
        loop_rate=RATE,
        feedback_delay=0.02,
        inner_loop=InnerLoop(rate_lag=[0.05, 0.05, 0.1], loop_rate=400),
    )


def out_and_back(start: list[float], seconds: float) -> list[list[float]]:
    """The position and four derivatives of `REACH sin⁴(π t / PERIOD)`, which is a sum of three cosines."""
    rows = [list(start)] + [[0.0, 0.0, 0.0] for _ in range(4)]
    for harmonic, share in enumerate([3 / 8, -1 / 2, 1 / 8] if seconds > HOLD else []):
        pace = 2 * math.pi * harmonic / PERIOD
        for order, row in enumerate(rows):
            row[0] += REACH * share * pace**order * math.cos(pace * (seconds - HOLD) + order * math.pi / 2)
    return rows


def state_of(place: Any, turn: Any) -> dict[str, Any]:
    return state_from_ned_frd(
        position=[place.x, place.y, place.z],
        velocity=[place.vx, place.vy, place.vz],
        quaternion_wxyz=[turn.q1, turn.q2, turn.q3, turn.q4],
        angular_velocity=[turn.rollspeed, turn.pitchspeed, turn.yawspeed],
    )


def fly(link: Any) -> None:
    controller, last, origin = controller_for_my_vehicle(), -math.inf, None
    while turn := link.recv_match(type="ATTITUDE_QUATERNION", blocking=True, timeout=10):
        place, now = link.messages.get("LOCAL_POSITION_NED"), turn.time_boot_ms / 1e3
        if place is None or abs(now - place.time_boot_ms / 1e3) > STALE or now == last:
            continue
        state, dt, last = state_of(place, turn), now - last, now

        # Until it has control, and after a gap, it starts afresh from where the vehicle is.
        in_control = link.motors_armed() and link.flightmode in ("OFFBOARD", "GUIDED")
        if origin is None or not in_control or not 0 < dt < STALE:
            controller.reset()
            w, _, _, z = state["quaternion_wxyz"]
            origin, dt = (now, state["position"], 2 * math.atan2(z, w)), 1 / RATE
        began, start, heading = origin

        try:
            command = controller.step(**state, path=out_and_back(start, now - began), yaw=[heading], dt=dt)
        except StepError as error:
            print(f"nothing sent: {error}")
            origin = None
            continue
        fields = command.targets.to_mavlink(thrust_curve=THRUST_CURVE)
        link.mav.set_attitude_target_send(turn.time_boot_ms, link.target_system, link.target_component, **fields)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("link", help="as pymavlink writes it, such as udpin:127.0.0.1:14540 or /dev/ttyUSB0,921600")
    link = mavutil.mavlink_connection(parser.parse_args().link, source_system=1, source_component=191)
    if not link.wait_heartbeat(timeout=30):
        raise SystemExit("no heartbeat came in 30 s")

    ask = (link.target_system, link.target_component, mavutil.mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, 0)
    for message_id in STREAMS.values():
        link.mav.command_long_send(*ask, message_id, 1e6 / RATE, 0, 0, 0, 0, 0)
    fly(link)
    raise SystemExit("no attitude came in 10 s")


if __name__ == "__main__":
    main()
