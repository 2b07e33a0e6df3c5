"""Benchmarks the generated kernel against CasADi's, SymForce's and wrenfold's. docs/performance.md gives the method."""

import argparse
import hashlib
import json
import multiprocessing
import pickle
import shutil
import statistics
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import libraries
import numpy as np
from libraries import HERE, Kernel, Library
from models import MODELS, Model
from peers import PEERS, Way
from program import Program

OURS = "ours"
PRECISIONS = ("f32", "f64")
# Of each output's largest value, against our f64 code.
TOLERANCES = {"f32": 1e-3, "f64": 1e-10}
STATES, ROUNDS, BATCH_NANOSECONDS = 32, 201, 300_000
# For one way of one peer.
GENERATION_LIMIT_SECONDS = 240


@dataclass(frozen=True)
class Entry:
    operations: int
    generation_seconds: float
    libraries: list[Library]


def derive(way: Way, model: Model, order: int) -> tuple[Program, float]:
    sys.setrecursionlimit(100_000)
    start = time.perf_counter()
    return way(model, order), time.perf_counter() - start


def peer_entry(peer: str, model: Model, order: int, folder: Path) -> Entry | None:
    """The way with the fewest operations, through both compilers. `None` if no way finished in time."""
    results = []
    for way in PEERS[peer]:
        with multiprocessing.Pool(1) as pool:
            try:
                results.append(pool.apply_async(derive, (way, model, order)).get(GENERATION_LIMIT_SECONDS))
            except multiprocessing.TimeoutError:
                break
    if not results:
        return None
    program, seconds = min(results, key=lambda result: result[0].operations())
    printers = (libraries.as_rust, libraries.as_c)
    built = [printer(program, model, precision, folder / peer) for printer in printers for precision in PRECISIONS]
    return Entry(program.operations(), seconds, built)


def kept_peer_entry(peer: str, model: Model, order: int, folder: Path) -> Entry | None:
    """The peers' code changes only with this folder's files, and takes many minutes to make."""
    sources = b"".join(
        path.read_bytes() for path in sorted(HERE.glob("*.*")) if path.is_file() and path.name != "bench.py"
    )
    record = folder / f"{peer}-{hashlib.sha256(sources).hexdigest()[:12]}.pickle"
    if not record.exists():
        record.write_bytes(pickle.dumps(peer_entry(peer, model, order, folder)))
    entry: Entry | None = pickle.loads(record.read_bytes())
    return entry


def our_entry(generator: Path, name: str, order: int, folder: Path) -> Entry:
    shutil.rmtree(folder / OURS, ignore_errors=True)
    crate, report = folder / OURS / f"{name.replace('_', '-')}-model", folder / "report.json"
    seconds = libraries.timed(
        [generator, "gen", "--model", name, "--order", str(order), "--out", crate, "--report", report]
    )
    built = [libraries.ours(crate, MODELS[name], order, precision) for precision in PRECISIONS]
    return Entry(json.loads(report.read_text())["operations"], seconds, built)


def race(model: Model, order: int, entries: dict[str, Entry]) -> dict[tuple[str, str], float]:
    """Checks that they agree, and gives each one's median ns in each precision, with its better compiler."""
    random = np.random.default_rng(0)
    weights = random.uniform(0.5, 1.5, (model.inputs, order)) / 3.0 ** np.arange(order)
    constants, states = np.append(model.parameters, weights), random.uniform(-2, 2, (STATES, model.states))
    runners = [(name, library) for name, entry in entries.items() for library in entry.libraries]
    kernels = [Kernel(library, constants, states, libraries.output_count(model)) for _, library in runners]
    laps = [
        max(1, round(BATCH_NANOSECONDS / STATES / min(kernel.nanoseconds(5) for _ in range(3)))) for kernel in kernels
    ]
    exact = kernels[PRECISIONS.index("f64")].results
    agreeing = set(entries)
    for (name, library), kernel in zip(runners, kernels, strict=True):
        error = np.max(np.abs(kernel.results - exact) / (np.abs(exact).max(axis=0) + 1e-300))
        if not error <= TOLERANCES[library.precision]:
            agreeing.discard(name)
            print(
                f"note: {library.path} differs from our f64 code by {error:.1e} of an output's scale", file=sys.stderr
            )
    # A peer that is outvoted is reported, and still timed.
    if OURS not in agreeing or 2 * len(agreeing) <= len(entries):
        sys.exit("error: our kernel disagrees with the peers")
    rounds = [[kernel.nanoseconds(count) for kernel, count in zip(kernels, laps, strict=True)] for _ in range(ROUNDS)]
    best: dict[tuple[str, str], float] = {}
    for (name, library), times in zip(runners, zip(*rounds, strict=True), strict=True):
        best[name, library.precision] = min(statistics.median(times), best.get((name, library.precision), np.inf))
    return best


def report(title: str, entries: dict[str, Entry], times: dict[tuple[str, str], float]) -> None:
    def cells(name: str) -> list[float]:
        return [entries[name].operations, *(times[name, precision] for precision in PRECISIONS)]

    best_peer = np.min([cells(name) for name in entries if name != OURS], axis=0)
    for name in [OURS, *PEERS]:
        if name not in entries:
            print(f"| | {name} | | | | over {GENERATION_LIMIT_SECONDS} | |")
            continue
        shown = [
            f"{own:,.0f}" + f" ({own / best:.2f}×)" * (name == OURS)
            for own, best in zip(cells(name), best_peer, strict=True)
        ]
        seconds = (entries[name].generation_seconds, entries[name].libraries[PRECISIONS.index("f64")].compile_seconds)
        print(
            f"| {title * (name == OURS)} | {name} | {' | '.join(shown)} | {seconds[0]:.1f} | {seconds[1]:.1f} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, prog="cargo xtask bench")
    parser.add_argument("generator", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("folder", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--model", choices=MODELS, action="append", help="only this model; may be repeated")
    parser.add_argument("--order", choices=range(4, 9), type=int, action="append", help="only this order; likewise")
    arguments = parser.parse_args()
    print("| kernel | from | operations | f32, ns | f64, ns | generation, s | compiling, s |\n" + "|---" * 7 + "|")
    for name in arguments.model or MODELS:
        for order in arguments.order or (4, 6, 8):
            folder = arguments.folder / f"{name}-{order}"
            folder.mkdir(parents=True, exist_ok=True)
            entries = {OURS: our_entry(arguments.generator, name, order, folder)}
            for peer in PEERS:
                if entry := kept_peer_entry(peer, MODELS[name], order, folder):
                    entries[peer] = entry
            report(f"{name}, order {order}", entries, race(MODELS[name], order, entries))


if __name__ == "__main__":
    main()
