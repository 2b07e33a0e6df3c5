"""Flies PX4 or ArduCopter from a companion computer, by thrust and body rates.

It arms nothing and takes off nowhere. Take off yourself, then switch to Offboard (PX4) or Guided (ArduCopter).
It holds for 2 s, flies the path from there, and holds at its end. Switch away at any time to take over.
If the state stops coming, or it is stopped, it hands back to a mode that holds position.

It has been run only against mock autopilots, never against a real vehicle. Read docs/autopilots.md first.
"""

import argparse
import math
import signal
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from companion_files import FileError, FlightPath, read_path, read_vehicle
from companion_link import RATE, Autopilot, LinkError, Sample, say
from koopman_controller import Controller, DesignError, InnerLoop, StepError

HERE = Path(__file__).resolve().parent
SIMULATED_VEHICLE = HERE / "../../../sim/vehicles/px4-sih.toml"
# s at the start, in which the estimates settle.
HOLD = 2.0
# s, for roll, pitch and yaw. ArduCopter's were measured at its stock parameters.
RATE_LAGS = {"PX4": [0.05, 0.05, 0.1], "ArduCopter": [0.02, 0.02, 0.25]}
# Hz.
INNER_RATE = 400.0
STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@dataclass
class Takeover:
    """Where the path starts from."""

    time: float
    position: list[float]
    yaw: float


def controller_for(vehicle: dict[str, Any], autopilot: str, options: argparse.Namespace) -> Controller:
    limit = options.acceleration_limit and [math.radians(limit) for limit in options.acceleration_limit]
    inner = InnerLoop(rate_lag=options.rate_lag or RATE_LAGS[autopilot], loop_rate=INNER_RATE, acceleration_limit=limit)
    # No lead on the rotors: the autopilot's loop was tuned without it.
    return Controller(
        **vehicle,
        motor_response=vehicle["motor_lag"],
        loop_rate=RATE,
        feedback_delay=options.delay,
        tuning=options.tuning,
        inner_loop=inner,
    )


def check_margins(controller: Controller) -> None:
    margins = controller.margins()
    if not margins.stable:
        raise DesignError("with these lags and this delay, a hover would be unstable")
    say(
        f"margins: gain x{margins.gain_down:.2f} to x{margins.gain_up:.1f}, delay {1e3 * margins.delay:.0f} ms, "
        f"position delay {1e3 * margins.fix_delay:.0f} ms, heading {math.degrees(margins.heading):.0f} degrees"
    )


def take_over(sample: Sample) -> Takeover:
    w, _, _, z = sample.state["quaternion_wxyz"]
    return Takeover(sample.time, sample.state["position"], 2 * math.atan2(z, w))


def fly(autopilot: Autopilot, controller: Controller, path: FlightPath, delay: float) -> None:
    """Ends only by an exception."""
    takeover, back_offs = None, 0
    while True:
        sample = autopilot.next_sample()
        if not autopilot.may_fly():
            takeover = None
            autopilot.stand_by(sample)
            continue
        if takeover is None:
            say("flying")
            controller.reset()
            takeover, back_offs = take_over(sample), 0

        # The targets are for the moment at which they will arrive.
        rows = path.at(sample.time - takeover.time - HOLD + delay)
        rows[0] += [*takeover.position, takeover.yaw]
        command = controller.step(
            **sample.state,
            path=rows[:, :3].tolist(),
            yaw=rows[:3, 3].tolist(),
            dt=sample.interval,
            reset_counter=sample.reset_counter,
        )
        # Both autopilots make thrust linear in its command themselves.
        autopilot.send(sample, command.targets.to_mavlink(thrust_curve=0.0), command.targets.thrust_share)

        found = controller.diagnostics()
        if found.back_offs > back_offs:
            say(f"warning: it oscillated at {found.oscillation_frequency:.1f} rad/s, so the gains were lowered")
            back_offs = found.back_offs


def positive(text: str) -> float:
    if not float(text) > 0:
        raise ValueError(text)
    return float(text)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    axes: dict[str, Any] = {"nargs": 3, "type": positive, "metavar": ("ROLL", "PITCH", "YAW")}
    add("link", help="as pymavlink writes it, such as udpin:127.0.0.1:14540 or /dev/ttyUSB0,921600")
    add("--vehicle", type=Path, help="a TOML file, as for `cargo sim` (default: PX4's simulated quadrotor)")
    add("--path", type=Path, default=HERE / "out_and_back.csv", help="a CSV file (default: 1 m east and back)")
    add("--mode", type=str.upper, help="the only mode in which it flies (default: OFFBOARD, or GUIDED)")
    add("--hand-back", type=str.upper, metavar="MODE", help="one that holds position (default: LOITER, or BRAKE)")
    add("--tuning", choices=["default", "outdoor"], default="default")
    add("--rate-lag", **axes, help="of the autopilot's rate loop, in s")
    add("--acceleration-limit", **axes, help="of that loop, in deg/s^2, or inf (default: 1100 1100 270)")
    add("--delay", type=float, default=0.02, help="the link's round trip, in s (default: 0.02)")
    add("--stale", type=positive, default=0.2, help="the state is lost after this many s (default: 0.2)")
    return parser.parse_args()


def ignore_stops() -> None:
    """So that a second Ctrl-C cannot cut the hand-back short."""
    for number in STOPS:
        signal.signal(number, lambda *_: None)


def stop(*_: object) -> None:
    ignore_stops()
    raise KeyboardInterrupt


def run(options: argparse.Namespace) -> None:
    if options.vehicle is None:
        say("warning: no --vehicle, so it takes this to be PX4's simulated quadrotor of 1 kg")
    vehicle, path = read_vehicle(options.vehicle or SIMULATED_VEHICLE), read_path(options.path)
    # So that a bad vehicle is refused before there is anything to wait for.
    controller_for(vehicle, "PX4", options)

    autopilot = Autopilot(options.link, options.mode, options.hand_back, options.stale)
    controller = controller_for(vehicle, autopilot.name, options)
    check_margins(controller)
    try:
        for number in STOPS:
            signal.signal(number, stop)
        fly(autopilot, controller, path, options.delay)
    finally:
        ignore_stops()
        autopilot.hand_back()


def main() -> int:
    try:
        run(parse())
    except KeyboardInterrupt:
        return 0
    except (FileError, LinkError, DesignError, StepError) as error:
        say(f"error: {error}")
    return 1


if __name__ == "__main__":
    sys.exit(main())
