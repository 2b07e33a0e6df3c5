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
from dataclasses import dataclass, replace
from pathlib import Path

import filters
import libraries
import robots
from libraries import HERE, LANES, PRECISIONS, Library, Target
from models import GENERAL, MODELS, Model
from peers import PEERS, Way
from program import Program
from race import race

OURS, OUR_C, OUR_SCALARS = "ours", "ours, in C", "ours, one state at a time"
SYSTEM_SINES = "best peer, system's sines"
# For one way of one peer.
GENERATION_LIMIT_SECONDS = 240

Times = dict[tuple[str, str], float]


@dataclass(frozen=True)
class Entry:
    operations: int
    generation_seconds: float
    libraries: list[Library]


def say(text: str) -> None:
    print(f"  {text}", file=sys.stderr, flush=True)


def derive(way: Way, model: Model, order: int) -> tuple[Program, float]:
    sys.setrecursionlimit(100_000)
    start = time.perf_counter()
    return way(model, order), time.perf_counter() - start


def best_derivation(peer: str, name: str, order: int, store: Path) -> tuple[Program, float] | None:
    """The way with the fewest operations, or `None` if none finished in time. It is kept until its sources change."""
    sources = b"".join((HERE / file).read_bytes() for file in ("models.py", "peers.py", "requirements.txt"))
    record = store / f"{peer}-{name}-{order}-{hashlib.sha256(sources).hexdigest()[:12]}.pickle"
    if not record.exists():
        say(f"{peer} derives {name} at order {order}")
        results = []
        for way in PEERS[peer]:
            with multiprocessing.Pool(1) as pool:
                try:
                    results.append(pool.apply_async(derive, (way, MODELS[name], order)).get(GENERATION_LIMIT_SECONDS))
                except multiprocessing.TimeoutError:
                    break
        record.write_bytes(pickle.dumps(min(results, key=lambda result: result[0].operations(), default=None)))
    best: tuple[Program, float] | None = pickle.loads(record.read_bytes())
    return best


def peer_entries(name: str, targets: list[Target]) -> dict[str, Entry]:
    """Through both compilers, and with either's sines."""
    entries: dict[str, Entry] = {}
    plain: list[Entry] = []
    printers = (libraries.as_rust, libraries.as_c)
    for peer in PEERS:
        if (best := best_derivation(peer, name, targets[0].order, targets[0].store)) is None:
            continue
        program, seconds = best
        if program.operations() > 5000:
            say(f"compiling {peer}'s {program.operations():,} operations")
        if targets[0].option == "simd":
            built = [libraries.as_vectors(program, target, peer) for target in targets]
        else:
            built = [printer(program, target, False) for printer in printers for target in targets]
            if program.has_sines():
                plain.append(Entry(program.operations(), seconds, built))
                built = built + [printer(program, target, True) for printer in printers for target in targets]
        entries[peer] = Entry(program.operations(), seconds, built)
    if plain:
        fewest = min(plain, key=lambda entry: entry.operations)
        entries[SYSTEM_SINES] = replace(fewest, libraries=[one for entry in plain for one in entry.libraries])
    return entries


def our_entries(generator: Path, name: str, targets: list[Target]) -> dict[str, Entry]:
    crate, order, option = targets[0].crate, targets[0].order, targets[0].option
    shutil.rmtree(crate.parent, ignore_errors=True)
    crate.parent.mkdir(parents=True)
    # Without its design, which is no part of the kernel.
    text = (HERE.parents[1] / "codegen" / "models" / f"{name}.toml").read_text(encoding="utf-8")
    (file := crate.parent / "model.toml").write_text(text.split("[design]")[0], encoding="utf-8")
    report = crate.parent / "report.json"
    command: list[str | Path] = [generator, "gen", "--model", file, "--order", str(order), "--c", "--out", crate]
    seconds = libraries.timed([*command, "--report", report, *[f"--{option}"] * (option is not None)])
    scalars = Entry(json.loads(report.read_text())["operations"], seconds, [libraries.ours(one) for one in targets])
    if option == "simd":
        vectors = [libraries.ours(target, LANES[target.precision]) for target in targets]
        return {OURS: replace(scalars, libraries=vectors), OUR_SCALARS: scalars}
    return {OURS: scalars, OUR_C: replace(scalars, libraries=[libraries.ours_in_c(target) for target in targets])}


def best_peer(times: Times, precision: str) -> float:
    return min(times[peer, precision] for peer in PEERS if (peer, precision) in times)


def report(title: str, entries: dict[str, Entry], times: Times) -> None:
    fewest = min(entries[peer].operations for peer in PEERS if peer in entries)
    for name, entry in entries.items():
        cells = [f"{entry.operations:,}" + f" ({entry.operations / fewest:.2f}×)" * (name == OURS)]
        for precision in PRECISIONS:
            own, ours = times[name, precision], times[OURS, precision]
            note = {
                OURS: f" ({own / best_peer(times, precision):.2f}×)",
                OUR_C: f" ({own / best_peer(times, precision):.2f}×)",
                SYSTEM_SINES: f" (ours {ours / own:.2f}×)",
                OUR_SCALARS: f" (vectors: {own / ours:.1f}× the rate)",
            }
            cells.append(f"{own:,.{int(own < 100)}f}{note.get(name, '')}")
        is_timed = name == OURS or name in PEERS
        cells.append(f"{entry.generation_seconds:.1f}" * is_timed)
        cells.append(f"{entry.libraries[PRECISIONS.index('f64')].compile_seconds:.1f}" * is_timed)
        print(f"| {title * (name == OURS)} | {name} | {' | '.join(cells)} |", flush=True)
    for peer in (peer for peer in PEERS if peer not in entries):
        print(f"| | {peer} | | | | over {GENERATION_LIMIT_SECONDS} | |", flush=True)


def summarise(results: list[Times]) -> None:
    print(f"\nTime over the fastest peer's, in {len(results)} kernels of {', '.join(GENERAL)}:\n")
    print(
        "| from | precision | geometric mean | largest | mean with the system's sines for the peers |\n"
        + "|---" * 5
        + "|"
    )
    for name in (name for name in (OURS, OUR_C) if (name, PRECISIONS[0]) in results[0]):
        for precision in PRECISIONS:
            ratios = [times[name, precision] / best_peer(times, precision) for times in results]
            plain = [
                times[name, precision] / times.get((SYSTEM_SINES, precision), best_peer(times, precision))
                for times in results
            ]
            figures = (statistics.geometric_mean(ratios), max(ratios), statistics.geometric_mean(plain))
            print(f"| {name} | {precision} | {' | '.join(f'{figure:.2f}' for figure in figures)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, prog="cargo xtask bench")
    parser.add_argument("generator", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("folder", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--model", choices=MODELS, action="append", help="only this model; may be repeated")
    parser.add_argument("--order", choices=range(2, 9), type=int, action="append", help="only this order; likewise")
    options = parser.add_mutually_exclusive_group()
    for option, about in (("fma", "with fused multiply-adds"), ("simd", "on vectors of states")):
        options.add_argument(f"--{option}", dest="option", action="store_const", const=option, help=f"all {about}")
    options.add_argument("--robots", action="store_true", help="only two arms, against Pinocchio")
    options.add_argument("--filters", action="store_true", help="only three rigs' Kalman filters, against CasADi")
    arguments = parser.parse_args()
    (store := arguments.folder.resolve() / "kept").mkdir(parents=True, exist_ok=True)
    if arguments.robots:
        return robots.compare(arguments.generator, store)
    if arguments.filters:
        return filters.compare(arguments.generator, store)
    print("| kernel | from | operations | f32, ns | f64, ns | generation, s | compiling, s |\n" + "|---" * 7 + "|")
    general = []
    for name in arguments.model or MODELS:
        model = MODELS[name]
        for order in arguments.order or model.orders:
            crate = store.parent / f"{name}-{order}" / "model"
            targets = [Target(model, order, precision, arguments.option, crate, store) for precision in PRECISIONS]
            ours = our_entries(arguments.generator, name, targets)
            entries = ours | peer_entries(name, targets)
            times, agreeing = race(model, order, {name: entry.libraries for name, entry in entries.items()})
            # A peer that is outvoted is reported, and still timed.
            votes = [peer in agreeing for peer in PEERS if peer in entries]
            if not set(ours) <= agreeing or 2 * sum(votes) < len(votes) or not votes:
                sys.exit("error: our kernel disagrees with the peers, or none of them finished")
            report(f"{name}, order {order}", entries, times)
            general += [times] * (name in GENERAL)
    if len(general) > 1:
        summarise(general)
    if not (arguments.model or arguments.order or arguments.option):
        filters.compare(arguments.generator, store)
        if robots.can_run(store):
            robots.compare(arguments.generator, store)
        else:
            say(f"the arms are left out: {robots.NEEDS}")


if __name__ == "__main__":
    main()
