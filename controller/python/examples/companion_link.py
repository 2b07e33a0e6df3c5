"""The MAVLink side of `companion.py`: the state, whether targets may be sent, and handing back."""

import contextlib
import math
import os
import sys
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from koopman_controller import state_from_ned_frd

# ODOMETRY exists only in MAVLink 2, and pymavlink chooses when it is imported.
os.environ["MAVLINK20"] = "1"
from pymavlink import mavutil  # noqa: E402
from pymavlink.dialects.v20 import common  # noqa: E402

# Hz, of the state and the targets.
RATE = 100.0
# It does not take over on a state that comes at less than this share of that.
LEAST_RATE_SHARE = 0.7
# Hz, of the mode and the landed state.
STATUS_RATE = 10.0
# s to wait: for the first heartbeat, and for a state while it is not flying.
FIRST_WAIT, IDLE_WAIT = 30.0, 10.0
# s: with no heartbeat for this long, the mode is not known.
HEARTBEAT_WAIT = 3.0
# s between repeats of a request; and how often it asks to hand back, a quarter of a second apart.
REPEAT, HAND_BACK_TRIES = 1.0, 12
# A take-off has ended when the climb has been slower than this many m/s for that many s.
LEVEL_CLIMB, LEVEL_TIME = 0.3, 1.0
# m above the origin: what counts as in the air, for an autopilot that does not say.
AIRBORNE_HEIGHT = 0.5
# The share of each thrust that goes into its running mean, which spans about a second.
THRUST_MEAN = 0.01
# In ArduCopter's GUID_OPTIONS, this bit makes the thrust a thrust, and not a climb rate.
THRUST_AS_THRUST = 8
# s of steady flight after which it goes on without an answer, as on a link that passes no parameters.
OPTIONS_WAIT = 3.0
# Masks: of a position target that gives only a velocity, and of an attitude target that gives no rates.
ONLY_VELOCITY, NO_RATES = 0b1101_1100_0111, 0b111
# The mode to fly in, and one that holds position whatever the sticks say.
MODES = {"PX4": ("OFFBOARD", "LOITER"), "ArduCopter": ("GUIDED", "BRAKE")}
NAMES = {common.MAV_AUTOPILOT_PX4: "PX4", common.MAV_AUTOPILOT_ARDUPILOTMEGA: "ArduCopter"}


class LinkError(Exception):
    """The autopilot cannot be flown, or can be no longer."""


def say(text: str) -> None:
    # A terminal that has gone must not stop the hand-back.
    with contextlib.suppress(OSError):
        print(text, file=sys.stderr, flush=True)


@dataclass
class Sample:
    """Times are in s, by the autopilot's clock. `state` holds the keywords of `Controller.step`."""

    time: float
    interval: float
    state: dict[str, Any]
    reset_counter: int | None


def stamp(message: Any) -> float:
    return float(message.time_usec / 1e6 if hasattr(message, "time_usec") else message.time_boot_ms / 1e3)


def state_of(place: Any, turn: Any) -> dict[str, Any]:
    """From LOCAL_POSITION_NED and ATTITUDE_QUATERNION, or from one ODOMETRY as both."""
    quaternion = turn.q if place is turn else [turn.q1, turn.q2, turn.q3, turn.q4]
    velocity = np.array([place.vx, place.vy, place.vz])
    if place is turn and place.child_frame_id == common.MAV_FRAME_BODY_FRD:
        w, axis = quaternion[0], np.array(quaternion[1:])
        velocity = velocity + 2 * np.cross(axis, w * velocity + np.cross(axis, velocity))
    # ArduCopter sends the attitude first, so its position is a step old.
    position = np.array([place.x, place.y, place.z]) + velocity * (stamp(turn) - stamp(place))
    return state_from_ned_frd(
        position=position.tolist(),
        velocity=velocity.tolist(),
        quaternion_wxyz=quaternion,
        angular_velocity=[turn.rollspeed, turn.pitchspeed, turn.yawspeed],
    )


class Autopilot:
    def __init__(self, address: str, mode: str | None, hand_back: str | None, stale: float) -> None:
        try:
            self._link = mavutil.mavlink_connection(address, source_system=1, source_component=191)
        except (OSError, ValueError) as error:
            raise LinkError(f"cannot open {address}: {error}") from error
        beat = self._first_heartbeat()
        self.name, self._target = NAMES[beat.autopilot], (beat.get_srcSystem(), beat.get_srcComponent())
        self._modes = mavutil.px4_map if self.name == "PX4" else mavutil.mode_mapping_byname(beat.type) or {}
        self._mode, self._hold = mode or MODES[self.name][0], hand_back or MODES[self.name][1]
        if self._mode == self._hold or not {self._mode, self._hold} <= set(self._modes):
            raise LinkError(f"--mode and --hand-back must be two of {self.name}'s modes: {', '.join(self._modes)}")

        self._stale = stale
        # By type: the newest message, and when it arrived.
        self._newest: dict[str, tuple[Any, float]] = {"HEARTBEAT": (beat, time.monotonic())}
        self._asked = -math.inf
        self._options_are_known = self.name == "PX4"
        self._sample: Sample | None = None
        self._mean_interval, self._level_since = 1 / RATE, math.inf
        # The mean thrust since it took over, or None while it is not flying.
        self._thrust: float | None = None
        self._status = ""

    def _first_heartbeat(self) -> Any:
        deadline = time.monotonic() + FIRST_WAIT
        while (left := deadline - time.monotonic()) > 0:
            beat = self._link.recv_match(type="HEARTBEAT", blocking=True, timeout=left)
            if beat and beat.autopilot in NAMES:
                return beat
        raise LinkError(f"no heartbeat came from PX4 or ArduPilot in {FIRST_WAIT:.0f} s")

    def _command(self, command: int, *parameters: float) -> None:
        self._link.mav.command_long_send(*self._target, command, 0, *parameters, *[0] * (7 - len(parameters)))

    def _ask(self) -> None:
        """Again and again until it flies, since a request may be lost."""
        if self._thrust is not None or time.monotonic() < self._asked + REPEAT:
            return
        self._asked = time.monotonic()
        rates = {"LOCAL_POSITION_NED": RATE, "ATTITUDE_QUATERNION": RATE}
        rates |= {"HEARTBEAT": STATUS_RATE, "EXTENDED_SYS_STATE": STATUS_RATE}
        rates |= {"ODOMETRY": RATE} if self.name == "PX4" else {}
        for name, rate in rates.items():
            self._command(common.MAV_CMD_SET_MESSAGE_INTERVAL, getattr(common, f"MAVLINK_MSG_ID_{name}"), 1e6 / rate)
        if not self._options_are_known:
            self._link.mav.param_request_read_send(*self._target, b"GUID_OPTIONS", -1)

    def _receive(self, wait: float) -> None:
        """All that has arrived, so that a backlog is never flown on."""
        message = self._link.recv_match(blocking=True, timeout=wait)
        while message:
            if (message.get_srcSystem(), message.get_srcComponent()) == self._target:
                self._note(message)
            message = self._link.recv_msg()

    def _note(self, message: Any) -> None:
        kind = message.get_type()
        if kind == "PARAM_VALUE" and message.param_id == "GUID_OPTIONS":
            if not int(message.param_value) & THRUST_AS_THRUST:
                raise LinkError(
                    "ArduCopter would take the thrust for a climb rate, and flip: set bit 3 of GUID_OPTIONS"
                )
            self._options_are_known = True
        if kind == "ODOMETRY" and message.frame_id != common.MAV_FRAME_LOCAL_NED:
            return
        # A state that is sent again is no fresher for it.
        is_state = kind in ("ODOMETRY", "LOCAL_POSITION_NED", "ATTITUDE_QUATERNION")
        if not (is_state and kind in self._newest and stamp(message) <= stamp(self._newest[kind][0])):
            self._newest[kind] = (message, time.monotonic())

    def _age(self, kind: str) -> float:
        return time.monotonic() - self._newest[kind][1] if kind in self._newest else math.inf

    def _fresh_state(self) -> tuple[Any, Any] | None:
        """The messages with the position and the attitude, if both are new by their arrival and by their stamps."""
        kinds = ["ODOMETRY"] * 2 if "ODOMETRY" in self._newest else ["LOCAL_POSITION_NED", "ATTITUDE_QUATERNION"]
        if max(map(self._age, kinds)) > self._stale:
            return None
        place, turn = (self._newest[kind][0] for kind in kinds)
        return (place, turn) if abs(stamp(place) - stamp(turn)) <= self._stale else None

    def next_sample(self) -> Sample:
        deadline = time.monotonic() + IDLE_WAIT
        while time.monotonic() < deadline:
            self._ask()
            self._receive(1 / RATE)
            fresh = self._fresh_state()
            if self._thrust is not None and (fresh is None or self._age("HEARTBEAT") > HEARTBEAT_WAIT):
                raise LinkError("the state has stopped coming")
            if fresh and (self._sample is None or stamp(fresh[1]) > self._sample.time):
                return self._accept(*fresh)
        raise LinkError(f"no position and attitude came in {IDLE_WAIT:.0f} s")

    def _accept(self, place: Any, turn: Any) -> Sample:
        now, state = stamp(turn), state_of(place, turn)
        interval = now - self._sample.time if self._sample else 1 / RATE
        self._sample = Sample(now, interval, state, getattr(turn, "reset_counter", None))
        # A gap takes a while to be forgotten, so it never takes over just after one.
        self._mean_interval += (interval - self._mean_interval) / 10
        is_level = self._is_airborne(self._sample) and abs(state["velocity"][2]) < LEVEL_CLIMB
        self._level_since = min(self._level_since, now) if is_level else math.inf
        return self._sample

    def _is_in_mode(self) -> bool:
        beat = self._newest["HEARTBEAT"][0]
        return bool(beat.base_mode & common.MAV_MODE_FLAG_SAFETY_ARMED) and mavutil.mode_string_v10(beat) == self._mode

    def _is_airborne(self, sample: Sample) -> bool:
        if "EXTENDED_SYS_STATE" in self._newest:
            return bool(self._newest["EXTENDED_SYS_STATE"][0].landed_state == common.MAV_LANDED_STATE_IN_AIR)
        return self._thrust is not None or sample.state["position"][2] > AIRBORNE_HEIGHT

    def _obstacle(self, sample: Sample) -> str | None:
        """What it must wait for before it sends anything."""
        if sample.time < self._level_since + LEVEL_TIME:
            return "the take-off to end, and a steady height"
        if self._mean_interval * RATE * LEAST_RATE_SHARE > 1:
            return f"the state to come at {RATE:.0f} Hz"
        if not self._options_are_known:
            if sample.time < self._level_since + OPTIONS_WAIT:
                return "the value of GUID_OPTIONS"
            say("warning: GUID_OPTIONS could not be read; unless its bit 3 is set, the vehicle will flip")
            self._options_are_known = True
        return None

    def may_fly(self) -> bool:
        """For the last sample."""
        if self._sample is None:
            return False
        if self._thrust is not None and self._is_in_mode():
            if not self._is_airborne(self._sample):
                raise LinkError("the autopilot says that it is no longer in the air")
            return True
        self._thrust = None
        is_in_mode = self._is_in_mode() and self._age("HEARTBEAT") < HEARTBEAT_WAIT
        status = self._obstacle(self._sample) or ("" if is_in_mode else f"{self._mode} mode")
        if status and status != self._status:
            say(f"waiting for {status}")
        self._status = status
        return not status

    def stand_by(self, sample: Sample) -> None:
        """PX4 enters Offboard only while setpoints come. These ask it to stay still, and it ignores them until then."""
        if self.name == "PX4" and self._is_airborne(sample):
            head = (round(sample.time * 1e3) % 2**32, *self._target, common.MAV_FRAME_LOCAL_NED, ONLY_VELOCITY)
            self._link.mav.set_position_target_local_ned_send(*head, *[0] * 11)

    def send(self, sample: Sample, fields: dict[str, Any], thrust: float) -> None:
        self._thrust = thrust if self._thrust is None else self._thrust + (thrust - self._thrust) * THRUST_MEAN
        self._link.mav.set_attitude_target_send(round(sample.time * 1e3) % 2**32, *self._target, **fields)

    def hand_back(self) -> None:
        """ArduCopter has no failsafe for targets that stop: it would keep the last rates for 3 s."""
        # In Offboard, PX4 depends on the setpoints of `stand_by` too.
        is_needed = self._thrust is not None or self.name == "PX4"
        if not (is_needed and self._sample and self._is_in_mode()):
            return
        # Level, in case the change of mode is refused. The heading is clockwise from north.
        w, _, _, z = self._sample.state["quaternion_wxyz"]
        half = math.pi / 4 - math.atan2(z, w)
        level = {"type_mask": NO_RATES, "q": [math.cos(half), 0, 0, math.sin(half)], "thrust": self._thrust}
        level |= {"body_roll_rate": 0, "body_pitch_rate": 0, "body_yaw_rate": 0}
        if self._thrust is not None and self._is_airborne(self._sample) and math.isfinite(half):
            self.send(self._sample, level, self._thrust)

        mode = self._modes[self._hold]
        for _ in range(HAND_BACK_TRIES):
            parameters = mode if self.name == "PX4" else (common.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, mode)
            self._command(common.MAV_CMD_DO_SET_MODE, *parameters)
            deadline = time.monotonic() + REPEAT / 4
            while time.monotonic() < deadline:
                with contextlib.suppress(LinkError, OSError):
                    self._receive(1 / RATE)
                if not self._is_in_mode():
                    say(f"handed back, to {mavutil.mode_string_v10(self._newest['HEARTBEAT'][0])}")
                    return
        raise LinkError(f"TAKE OVER NOW: the autopilot has not been seen to change to {self._hold}")
