"""Times three rigs' Kalman filters against the same filter in CasADi's generated C."""

import re
import shutil
import sys
from pathlib import Path
from typing import Any

import casadi as ca
import casadi_filter
import libraries
import numpy as np
from casadi_filter import PERIOD, RIGS, RUNGE_KUTTA, Factored, Plain, Rig
from libraries import PRECISIONS, Library, Target
from models import Model, System
from race import STATES, Array, Kernel, median_times

# The rig stands at rest, is pushed, and then moves with no input.
PUSHED = [0.0, 0.0, 0.15, 0.4]
# In half-widths: how near the truth a filter must end, or it is not the filter that it should be.
TOLERANCE = 0.05
FORMS: dict[str, type[Factored] | type[Plain]] = {"the same filter": Factored, "a textbook covariance": Plain}


class Filtered(Model):
    """Its `states` are the readings, and then 1 where a run starts. Its `parameters` are the readings at rest."""

    def outputs(self) -> int:
        return len(PUSHED)


def motion(rig: Rig) -> tuple[list[float], Array, Array]:
    """The readings at rest, a row of them for each step, and the last states."""
    at, random = casadi_filter.model(rig), np.random.default_rng(0)
    states, rows = ca.DM(PUSHED), []
    for step in range(STATES):
        states = casadi_filter.advance(RUNGE_KUTTA, lambda x: at(x=x, u=0)["rates"], states, PERIOD)
        rows.append([*random.normal(at(x=states, u=0)["readings"].full().ravel(), rig.deviations), step == 0])
    return at(x=0, u=0)["readings"].full().ravel().tolist(), np.array(rows), states.full().ravel()


def compiled(target: Target, source: str, start: str, step: str, estimate: int) -> Library:
    """`start` leaves the memory at rest in `p`, and `step` takes `memory` to `next`."""
    kernel = f"""{source}enum {{ STORED = 2 * CELLS }};
static void prepare(const T *c, T *p) {{ {start} }}
__attribute__((flatten)) static void evaluate(const T *p, const T *x, T *out) {{
T *const kept = (T *)p + CELLS, next[CELLS];
const T *const memory = x[STATES - 1] ? p : kept;
{step}
memcpy(kept, next, sizeof next);
memcpy(out, next + {estimate}, OUTPUTS * sizeof(T)); }}"""
    return libraries.compiled_c(kernel, target)


def ours(target: Target) -> Library:
    name, source = target.our_c().stem, target.our_c_alone()
    kind = f"{name}_controller"
    start = f"T input; {name}_init(({kind} *)p); {name}_step_measured(({kind} *)p, c, 0, (T){PERIOD}, &input);"
    estimate = int(libraries.between(source, r"(?<=&next, next\.memory \+ )\d+"))
    cells = f"enum {{ CELLS = sizeof({kind}) / sizeof(T) }};\n"
    return compiled(target, source + cells, start, f"{name}_filter(x, memory, next);", estimate)


def theirs(target: Target, rig: Rig, function: Any, has_our_helpers: bool) -> Library:
    """CasADi's own text, in the target's precision. Our helpers are the inline sines, `min` and `max`."""
    generator = ca.CodeGenerator("filter", {"casadi_real": "T", "with_export": False})
    generator.add(function)
    text, first, name = generator.dump(), casadi_filter.first_memory(rig), target.our_c().stem
    if target.precision == "f32":
        text = re.sub(r"\b(sin|cos|sqrt|fabs|floor|fmin|fmax)\(", r"\1f(", text)
    if has_our_helpers:
        text = re.sub(r"=(sin|cos)f?\((\w+)\)", rf"={name}_sin_cos_of(\2).\1", text)
        text = libraries.our_helpers(target) + re.sub(r"=casadi_f(min|max)\(", rf"={name}_\1_of(", text)
    call = "{{ const T *given[] = {{{}, {}}}; T *results[] = {{{}}}; casadi_f0(given, results, 0, 0, 0); }}"
    start = f"const T first[] = {{{str(first)[1:-1]}}}; {call.format('c', 'first', 'p')} p[0] = (T){PERIOD};"
    return compiled(target, f"{text}\nenum {{ CELLS = {len(first)} }};\n", start, call.format("x", "memory", "next"), 2)


def operations(function: Any) -> int:
    free = (ca.OP_INPUT, ca.OP_OUTPUT, ca.OP_CONST, ca.OP_NEG)
    return sum(function.instruction_id(at) not in free for at in range(function.n_instructions()))


def compare(generator: Path, store: Path) -> None:
    print("\n| rig | our filter in C, over CasADi's | operations | f32, ns | f64, ns |\n" + "|---" * 5 + "|")
    for name, rig in RIGS.items():
        shutil.rmtree(folder := store.parent / name, ignore_errors=True)
        libraries.timed([generator, "gen", "--model", name, "--out", folder])
        at_rest, readings, truth = motion(rig)
        shape = Filtered(len(at_rest) + 1, 1, at_rest, lambda *_: System([], [], []), ())
        targets = [Target(shape, 0, precision, None, folder, store) for precision in PRECISIONS]
        functions = {title: casadi_filter.step(rig, form) for title, form in FORMS.items()}
        runners = [("ours", ours(target)) for target in targets]
        for title, function in functions.items():
            for has_ours, label in ((False, title), (True, f"{title}, with our sines")):
                runners += [(label, theirs(target, rig, function, has_ours)) for target in targets]
        kernels = [Kernel(library, np.array(at_rest), readings, shape.outputs()) for _, library in runners]
        times = median_times(runners, kernels)
        for (label, library), kernel in zip(runners, kernels, strict=True):
            if not (error := np.max(np.abs(kernel.results()[-1] - truth) / rig.half_widths)) < TOLERANCE:
                sys.exit(f"error: {name}, {label}, in {library.precision}: the estimate is {error:.2f} half-widths off")
        own = int(libraries.between(targets[0].our_c().read_text(encoding="utf-8"), r"\d+(?= operations: the memory)"))
        for label in dict.fromkeys(label for label, _ in runners if label != "ours"):
            cells = [f"{times['ours', one]:.0f} ({times['ours', one] / times[label, one]:.2f}×)" for one in PRECISIONS]
            count = operations(functions[label.split(",")[0]])
            print(f"| {name} | {label} | {own:,} ({count:,}) | {' | '.join(cells)} |", flush=True)
