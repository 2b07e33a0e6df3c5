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
from dataclasses import dataclass, field, replace
from pathlib import Path

import libraries
import numpy as np
from libraries import HERE, Kernel, Library
from models import MODELS, Model
from peers import PEERS, Way
from program import Program

OURS, OUR_C = "ours", "ours, in C"
SYSTEM_SINES = ", system's sines"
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
    # A peer's, for a model with sines.
    with_our_sines: list[Library] = field(default_factory=list)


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
    has_sines = any(operator in ("sin", "cos") for operator, _ in program.instructions)
    our_c, stem = next((folder / OURS).glob("*/c/*.h")).with_suffix(".c"), folder / f"{peer}_inline"
    inline = [libraries.as_c(program, model, precision, stem, our_c) for precision in PRECISIONS if has_sines]
    return Entry(program.operations(), seconds, built, inline)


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


def our_entries(generator: Path, name: str, order: int, folder: Path) -> dict[str, Entry]:
    shutil.rmtree(folder / OURS, ignore_errors=True)
    # Without its design, which is no part of the kernel.
    text = (HERE.parents[1] / "codegen" / "models" / f"{name}.toml").read_text(encoding="utf-8")
    (file := folder / "model.toml").write_text(text.split("[design]")[0], encoding="utf-8")
    crate, report = folder / OURS / f"{name.replace('_', '-')}-model", folder / "report.json"
    seconds = libraries.timed(
        [generator, "gen", "--model", file, "--order", str(order), "--c", "--out", crate, "--report", report]
    )
    built = [libraries.ours(crate, MODELS[name], order, precision) for precision in PRECISIONS]
    our_c, operations = crate / "c" / f"{name}.c", json.loads(report.read_text())["operations"]
    in_c = [libraries.ours_in_c(our_c, MODELS[name], precision, folder / "ours") for precision in PRECISIONS]
    return {OURS: Entry(operations, seconds, built), OUR_C: Entry(operations, seconds, in_c)}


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
    if not {OURS, OUR_C} <= agreeing or 2 * (len(agreeing) - 1) <= len(entries) - 1:
        sys.exit("error: our kernel disagrees with the peers")
    rounds = [[kernel.nanoseconds(count) for kernel, count in zip(kernels, laps, strict=True)] for _ in range(ROUNDS)]
    best: dict[tuple[str, str], float] = {}
    for (name, library), times in zip(runners, zip(*rounds, strict=True), strict=True):
        best[name, library.precision] = min(statistics.median(times), best.get((name, library.precision), np.inf))
    return best


def report(title: str, entries: dict[str, Entry], times: dict[tuple[str, str], float]) -> None:
    def cells(name: str) -> list[float]:
        return [entries[name].operations, *(times[name, precision] for precision in PRECISIONS)]

    best_peer = np.min([cells(name) for name in entries if name in PEERS], axis=0)
    for name in [*entries, *(peer for peer in PEERS if peer not in entries)]:
        if name not in entries:
            print(f"| | {name} | | | | over {GENERATION_LIMIT_SECONDS} | |")
            continue
        shown = [
            f"{own:,.0f}" + f" ({own / best:.2f}×)" * (name in (OURS, OUR_C))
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
    parser.add_argument("--order", choices=range(2, 9), type=int, action="append", help="only this order; likewise")
    arguments = parser.parse_args()
    print("| kernel | from | operations | f32, ns | f64, ns | generation, s | compiling, s |\n" + "|---" * 7 + "|")
    for name in arguments.model or MODELS:
        for order in arguments.order or MODELS[name].orders:
            folder = arguments.folder / f"{name}-{order}"
            folder.mkdir(parents=True, exist_ok=True)
            entries = our_entries(arguments.generator, name, order, folder)
            for peer in PEERS:
                if entry := kept_peer_entry(peer, MODELS[name], order, folder):
                    entries[peer] = replace(entry, libraries=entry.libraries + entry.with_our_sines)
                    if entry.with_our_sines:
                        entries[peer + SYSTEM_SINES] = entry
            report(f"{name}, order {order}", entries, race(MODELS[name], order, entries))


if __name__ == "__main__":
    main()
