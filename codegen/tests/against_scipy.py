"""Random linear and nonlinear designs: the generator's equilibria, zeros and gains against scipy's.

    python codegen/tests/against_scipy.py target/debug/koopman-gen --count 1000

It needs numpy and scipy, and exits non-zero on any disagreement. Each plant is drawn in plain units, where scipy is
reliable, and is then written out in units from 1e-9 to 1e9.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.signal

BENDS = {"(sin({0}) - {0})": lambda d: np.sin(d) - d, "{0}^2": np.square, "{0}*tanh({0})": lambda d: d * np.tanh(d)}
# Small, so that the linear law mostly recovers every start and no search runs.
BOX = 1e-4


class Plant:
    """x' = speeds * (a d + b e + bends(d)), where d and e are the offsets of x and u from a known equilibrium."""

    def __init__(self, random):
        self.random = random
        self.n = n = int(random.integers(1, 9))
        self.m = m = int(random.integers(1, min(n, 3) + 1))
        density = random.choice([0.45, 1.0])
        self.a = random.normal(size=(n, n)) * (random.random((n, n)) < density)
        self.b = random.normal(size=(n, m)) * (random.random((n, m)) < density)
        self.speeds = np.ones(n)
        if random.random() < 0.25:
            self.speeds = 10 ** random.uniform(0, random.choice([3, 6, 9]), n)
            self.speeds[0] = 1
            self.a = 0.3 * self.a - 2 * np.eye(n)
        self.loose = random.choice([0.0, -0.5, -1e-4, 1e-4, 0.5]) if random.random() < 0.25 else None
        if self.loose is not None:
            pushes = random.normal(size=(n, 1)) * (self.loose != 0)
            self.a = np.block([[self.a, pushes], [np.zeros((1, n)), self.loose]])
            self.b, self.speeds = np.vstack([self.b, np.zeros(m)]), np.append(self.speeds, 1)
        size = len(self.a)
        self.outputs = random.choice(n, m, replace=False)
        self.rest = random.normal(size=size + m) * (random.random() < 0.6)
        count = random.integers(0, 4) * (random.random() < 0.5)
        self.bends = [(random.integers(n), random.integers(n), random.choice(list(BENDS))) for _ in range(count)]
        self.guess = self.rest + 0.02 * random.normal(size=size + m) * np.abs(self.rest)
        kept = [*self.outputs, *([n] if self.loose == 0 else [])]
        self.guess[kept] = self.rest[kept]
        spread = random.choice([0, 3, 9])
        self.units = 10 ** random.uniform(-spread, spread, size + m)
        self.time = 10 ** random.uniform(-spread / 2, spread / 2)
        self.period = 10 ** random.uniform(-3, -1) / (self.speeds.max() ** random.choice([0, 0.5]))
        self.tuning = random.choice(["bryson", "weights", "poles", "settling_time"], p=[0.25, 0.35, 0.3, 0.1])
        self.has_box = bool(self.tuning in ("bryson", "settling_time") or random.random() < 0.5)
        root = random.normal(size=(random.integers(0, size + 2), size))
        self.q, self.r = root.T @ root, np.diag(10 ** random.uniform(-2, random.choice([2, 10]), m))
        self.poles = [complex(-0.5 * (k + 1 + random.random() / 2)) for k in range(n)]
        if n > 1 and random.random() < 0.5:
            self.poles[:2] = [-0.7 + 1j, -0.7 - 1j]

    def text(self):
        size, units = len(self.a), self.units.tolist()
        names = [f"x{at}" for at in range(size)] + [f"u{at}" for at in range(self.m)]
        offsets = [f"({x}/{unit!r} - {rest!r})" for x, unit, rest in zip(names, units, self.rest.tolist(), strict=True)]
        lines = ["name = 'm'", f"states = {names[:size]}", f"inputs = {names[size:]}"]
        lines += [f"outputs = {[names[at] for at in self.outputs]}", "[dynamics]"]
        for row, entries in enumerate(np.hstack([self.a, self.b]).tolist()):
            terms = [f"{entry!r}*{offset}" for entry, offset in zip(entries, offsets, strict=True) if entry]
            terms += ["0.1*" + bend.format(offsets[column]) for at, column, bend in self.bends if at == row]
            lines.append(f"x{row} = '{float(self.speeds[row] * units[row] / self.time)!r}*({' + '.join(terms) or 0})'")
        lines += ["[operating_point]"]
        lines += [
            f"{x} = '{value!r}*{unit!r}'" for x, value, unit in zip(names, self.guess.tolist(), units, strict=True)
        ]

        def around(at, reach):
            return f"{names[at]} = {((self.rest[at] + np.array([-reach, reach])) * units[at]).tolist()}"

        lines += ["[box]", *(around(at, BOX) for at in range(size))] * self.has_box + ["[design]"]
        lines += [f"rate = {float(1 / self.period / self.time)!r}"]
        lines += ["limits = { " + ", ".join(around(size + at, 1e3 * BOX) for at in range(self.m)) + " }"]
        if self.tuning == "weights":
            q, r = (w / np.outer(u, u) for w, u in ((self.q, units[:size]), (self.r, units[size:])))
            lines += [f"q = {q.tolist()}", f"r = {r.tolist()}"]
        elif self.tuning == "poles":
            lines += [f"poles = {[[float(p.real / self.time), float(p.imag / self.time)] for p in self.poles]}"]
        elif self.tuning == "settling_time":
            lines += [f"settling_time = {float(8 * self.time)!r}"]
        return "\n".join(lines)

    def misses(self, values):
        offsets = values - self.rest
        rates = np.hstack([self.a, self.b]) @ offsets
        for row, column, bend in self.bends:
            rates[row] += 0.1 * BENDS[bend](offsets[column])
        return np.concatenate([rates, offsets[self.outputs], offsets[self.n : self.n + (self.loose == 0)]])

    def pencil(self):
        n = self.n
        return np.block([[self.a[:n, :n], self.b[:n]], [np.eye(n)[self.outputs], np.zeros((self.m, self.m))]])

    def is_regular(self):
        """Controllable but for its loose mode, and with one equilibrium: then there is one right answer."""
        a, b = self.a[: self.n, : self.n], self.b[: self.n]
        holds = [scipy.linalg.svdvals(np.hstack([a - pole * np.eye(self.n), b]))[-1] for pole in np.linalg.eigvals(a)]
        return min(holds) > 1e-3 and np.linalg.cond(self.pencil()) < 1e4

    def zeros(self):
        """From the inverse of the pencil, which keeps the slow ones' digits; the fast ones are then not compared."""
        inertia = np.diag(np.concatenate([1 / self.speeds[: self.n], np.zeros(self.m)]))
        inverses = scipy.linalg.eigvals(np.linalg.solve(self.pencil(), inertia))
        return 1 / inverses[np.abs(inverses) > 2e-2]

    def sampled(self):
        size = len(self.a) - (self.loose == 0)
        a, b = (self.speeds[:, None] * self.a)[:size, :size], (self.speeds[:, None] * self.b)[:size]
        return scipy.signal.cont2discrete((a, b, np.eye(size), 0 * b), self.period)[:2]


def worst_miss(found, expected):
    return max((np.abs(np.asarray(found) - one).min(initial=np.inf) / abs(one) for one in expected), default=0.0)


def gain_faults(plant, gain):
    a, b = plant.sampled()
    size, gain = len(a), gain[:, : len(a)]
    if np.abs(np.linalg.eigvals(a - b @ gain)).max() >= 1 + 1e-12:
        yield "the loop is unstable"
    if plant.tuning in ("bryson", "weights"):
        q, r = (plant.q[:size, :size], plant.r) if plant.tuning == "weights" else (np.eye(size), 1e-6 * np.eye(plant.m))

        def best_against(cost):
            return np.linalg.solve(r + b.T @ cost @ b, b.T @ cost @ a)

        def is_off(other):
            return np.abs(gain - other).max() > 1e-4 * np.abs(other).max() + 1e-12

        # Where they differ, ours may be the right one: the best gain is the best against its own cost.
        own = best_against(scipy.linalg.solve_discrete_lyapunov((a - b @ gain).T, q + gain.T @ r @ gain))
        if is_off(own) and is_off(best_against(scipy.linalg.solve_discrete_are(a, b, q, r))):
            yield "the gain is not LQR's"
    if plant.tuning == "poles":
        n, wanted = plant.n, np.expm1(np.array(plant.poles) * plant.period) / plant.period
        a, b, gain = (a[:n, :n] - np.eye(n)) / plant.period, b[:n] / plant.period, gain[:, :n]
        if worst_miss(np.linalg.eigvals(a - b @ gain), wanted) > 1e-2:
            yield "the poles are not those asked for"
        if plant.m > 1 and plant.has_box:
            theirs = scipy.signal.place_poles(a, b, wanted).gain_matrix
            ours, theirs = (np.linalg.cond(np.linalg.eig(a - b @ one)[1]) for one in (gain, theirs))
            if ours > 2 * theirs:
                yield f"the eigenvectors' condition is {ours:.3g}, and scipy's {theirs:.3g}"


def report_faults(plant, report):
    if report["equilibrium"] is None:
        yield "no equilibrium"
        return
    solved = scipy.optimize.least_squares(plant.misses, plant.guess, xtol=1e-15, ftol=1e-15, gtol=1e-15).x
    found = np.array(report["equilibrium"]) / plant.units
    if np.abs(solved - plant.rest).max() > 1e-6 and np.abs(plant.misses(found)).max() < 1e-9:
        return  # There is a second one nearby, and everything else depends on which is taken.
    if np.abs(found - solved).max() > 1e-7:
        yield "the equilibrium is not scipy's"
    zeros = np.array([complex(*zero) * plant.time for zero in report["zeros"] or []])
    if (
        report["zeros"] is None
        or max(worst_miss(zeros, plant.zeros()), worst_miss(plant.zeros(), zeros[abs(zeros) < 40])) > 1e-5
    ):
        yield f"the zeros are {zeros}, and scipy's {plant.zeros()}"
    if report["minimum_phase"] != all(zeros.real < 0):
        yield "the phase does not follow from the zeros"
    modes = [complex(*mode) * plant.time for mode in report["unreachable_modes"]]
    if len(modes) != (plant.loose is not None) or not np.allclose(modes, plant.loose or 0, rtol=1e-8, atol=0):
        yield f"the modes out of reach are {modes}"
    size = len(plant.a)
    yield from gain_faults(plant, np.array(report["design"]["gain"]) * plant.units[:size] / plant.units[size:, None])


def judge(generator, plant, folder):
    """What kind of case it was, and what was wrong."""
    (folder / "m.toml").write_text(plant.text())
    command = [generator, "--model", "m.toml", "--out", "out", "--report", "report.json"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    pages = [path.read_text() for path in folder.glob("out/*") if path.suffix in (".md", ".html")]
    faults = re.findall(r"panicked|fault in the generator|\bNaN\b|\binf\b", "".join([run.stdout, run.stderr, *pages]))[
        :1
    ]
    if not plant.is_regular():
        return "not regular: only checked for a clean answer", faults
    must_refuse = (plant.loose or 0) > 0
    if run.returncode:
        cause = re.sub(r"[-+]?\d[\d.e+-]*", "#", run.stderr.split("error: ")[-1].splitlines()[0].split(": ", 1)[-1])
        is_right = must_refuse and "out of the inputs' reach" in cause
        # These are so for some draws, and have no figure to compare with.
        is_allowed = re.search("costs nothing|rounding alone moves them|too slow for the unstable|settles in", cause)
        return f"refused: {cause}", faults + ([] if is_right or is_allowed else [cause])
    if must_refuse:
        return "compared", ["an unstable mode out of reach was not refused"]
    return "compared", faults + list(report_faults(plant, json.loads((folder / "report.json").read_text())))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("generator", type=Path)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=100)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    kinds, failures = Counter(), 0
    for seed in range(arguments.first, arguments.first + arguments.count):
        with tempfile.TemporaryDirectory() as folder:
            kind, faults = judge(arguments.generator.resolve(), Plant(np.random.default_rng(seed)), Path(folder))
        kinds[kind] += 1
        failures += bool(faults)
        print(f"seed {seed}: {'; '.join(faults) or 'ok'}", file=sys.stdout if faults else sys.stderr, flush=True)
    print(*(f"{count:5} {kind}" for kind, count in kinds.most_common()), f"{failures:5} disagreed", sep="\n")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
