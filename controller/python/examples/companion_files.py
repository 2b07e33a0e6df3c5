"""The vehicle and the path of `companion.py`, from files that `cargo sim fly` takes too."""

import csv
import math
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from koopman_controller import rotor_layout
from numpy.polynomial import polynomial
from numpy.typing import NDArray

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

Array = NDArray[np.float64]

MAX_BYTES = 1 << 20
# m/s and m/s²: a path that needs more is no path for a first flight.
MAX_SPEED, MAX_ACCELERATION = 10.0, 6.0
# m or rad, and m/s or rad/s: the largest step from one piece to the next.
MAX_STEP = 0.1
# From 0 to 1 with no velocity, acceleration or jerk at either end, in ascending powers.
REST_TO_REST = np.array([0, 0, 0, 0, 35, -84, 70, -20])
# A duration, and eight coefficients for each of x, y, z and yaw.
PIECE_COLUMNS = 33
REQUIRED_KEYS = ("mass", "inertia", "thrust_coefficient", "torque_coefficient", "max_speed")
OPTIONAL_KEYS = ("layout", "arm", "rotors", "min_speed", "motor_lag", "drag")
DRAG_KEYS = ("planar", "axial", "quadratic")


class FileError(Exception):
    """A file cannot be used."""


def read_text(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise FileError(f"{file}: {error.strerror}") from error
    if len(data) > MAX_BYTES:
        raise FileError(f"{file}: it is over {MAX_BYTES} bytes")
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    return "\n".join(data.decode(encoding, errors="replace").splitlines())


def read_vehicle(file: Path) -> dict[str, Any]:
    """`Controller`'s keywords."""
    try:
        return vehicle_of(tomllib.loads(read_text(file).lower()))
    except KeyError as error:
        raise FileError(f"{file}: {error} is missing") from error
    except (ValueError, TypeError, AttributeError) as error:
        raise FileError(f"{file}: {error}") from error


def vehicle_of(table: dict[str, Any]) -> dict[str, Any]:
    drag = table.get("drag", {})
    if unknown := (set(table) - {*REQUIRED_KEYS, *OPTIONAL_KEYS}) | (set(drag) - set(DRAG_KEYS)):
        raise ValueError(f"unknown key: {', '.join(sorted(unknown))}")
    inertia = np.array(table["inertia"], dtype=float)
    if inertia.shape not in ((3,), (3, 3)):
        raise ValueError("inertia takes three numbers, or three rows of three")
    if "rotors" in table:
        rotors = [(float(rotor["x"]), float(rotor["y"]), bool(rotor["clockwise"])) for rotor in table["rotors"]]
    else:
        rotors = rotor_layout(table.get("layout", "x"), table["arm"])
    return {
        **{key: float(table[key]) for key in REQUIRED_KEYS if key != "inertia"},
        **{key: float(table.get(key, 0)) for key in ("min_speed", "motor_lag")},
        "inertia": (np.diag(inertia) if inertia.ndim == 1 else inertia).tolist(),
        "rotors": rotors,
        "drag": [float(drag.get(key, 0)) for key in DRAG_KEYS],
    }


@dataclass
class Piece:
    line: int
    duration: float
    # Ascending powers of the time, by x, y, z and yaw.
    coefficients: Array

    def at(self, time: float) -> Array:
        """The value and four derivatives."""
        return np.array([polynomial.polyval(time, polynomial.polyder(self.coefficients, order)) for order in range(5)])


class FlightPath:
    """East, north, up and yaw, all from the first point."""

    def __init__(self, pieces: list[Piece]) -> None:
        self._pieces, self._ends = pieces, np.cumsum([piece.duration for piece in pieces])

    def at(self, time: float) -> Array:
        """The value and four derivatives. It rests before the start and after the end."""
        index = min(int(np.searchsorted(self._ends, time)), len(self._pieces) - 1)
        piece = self._pieces[index]
        rows = piece.at(min(max(time - self._ends[index] + piece.duration, 0.0), piece.duration))
        rows[0] -= self._pieces[0].coefficients[0]
        rows[1:] *= 0 < time < self._ends[-1]
        return rows


def read_path(file: Path) -> FlightPath:
    try:
        rows = rows_of(read_text(file))
        is_polynomial = len(rows[0][1]) == PIECE_COLUMNS
        pieces = [Piece(line, row[0], row[1:].reshape(4, 8).T) for line, row in rows] if is_polynomial else legs(rows)
        check(pieces)
    except (ValueError, csv.Error) as error:
        raise FileError(f"{file}: {error}") from error
    return FlightPath(pieces)


def rows_of(text: str) -> list[tuple[int, Array]]:
    """Each with its line. Waypoints get a yaw if they have none."""
    separator = next((mark for mark in ";\t" if mark in text), ",")
    rows: list[tuple[int, Array]] = []
    for line, written in enumerate(csv.reader(text.split("\n"), delimiter=separator), 1):
        cells = [cell.strip().lower() for cell in written]
        while cells and not cells[-1]:
            cells.pop()
        is_header = cells in (["t", "x", "y", "z"], ["t", "x", "y", "z", "yaw"]) or cells[:2] == ["duration", "x^0"]
        if not cells or cells[0].startswith("#") or (is_header and not rows):
            continue
        try:
            row = np.array([float(cell.replace(",", ".")) for cell in cells] + [0.0] * (len(cells) == 4))
        except ValueError:
            row = np.array([math.nan])
        if not np.isfinite(row).all() or len(row) not in (5, PIECE_COLUMNS) or (rows and len(row) != len(rows[0][1])):
            raise ValueError(f"line {line}: expected numbers for t,x,y,z and perhaps yaw, or a polynomial piece")
        rows.append((line, row))
    if not rows:
        raise ValueError("found no row of numbers")
    return rows


def legs(rows: list[tuple[int, Array]]) -> list[Piece]:
    """Straight, and at rest at each waypoint."""
    if len(rows) < 2:
        raise ValueError("a path needs at least two waypoints; repeat one to hover")
    pieces = []
    for (_, start), (line, end) in zip(rows, rows[1:], strict=False):
        duration = end[0] - start[0]
        if duration <= 0:
            raise ValueError(f"line {line}: time must rise")
        coefficients = np.outer(REST_TO_REST / duration ** np.arange(8), end[1:] - start[1:])
        coefficients[0] = start[1:]
        pieces.append(Piece(line, duration, coefficients))
    return pieces


def check(pieces: list[Piece]) -> None:
    """The path must start and end at rest, and be smooth and gentle in between."""
    last = np.array([pieces[0].coefficients[0], np.zeros(4)])
    for piece in pieces:
        if piece.duration <= 0:
            raise ValueError(f"line {piece.line}: a piece must last some time")
        if np.abs(piece.coefficients[:2] - last).max() > MAX_STEP:
            raise ValueError(f"line {piece.line}: the position or the velocity steps where this piece starts")
        times = np.linspace(0, piece.duration, 50)
        rates = (polynomial.polyval(times, polynomial.polyder(piece.coefficients[:, :3], order)) for order in (1, 2))
        speed, acceleration = (np.linalg.norm(rate, axis=0).max() for rate in rates)
        if not (speed <= MAX_SPEED and acceleration <= MAX_ACCELERATION):
            raise ValueError(
                f"line {piece.line}: it needs {speed:.1f} m/s and {acceleration:.1f} m/s^2, "
                f"and the limits are {MAX_SPEED:g} and {MAX_ACCELERATION:g}; give it more time"
            )
        last = piece.at(piece.duration)[:2]
    if np.abs(last[1]).max() > MAX_STEP:
        raise ValueError(f"line {pieces[-1].line}: the path must end at rest")
