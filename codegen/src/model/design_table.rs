//! Reads what a controller is to achieve: the `[box]` and the `[design]` table.

use super::document::Item;
use super::limit_table::{Defaults, read_delay, read_limits, read_slews};
use super::limits::MAX_BUDGET;
use super::scope::Scope;
use super::{Delay, Goals, Search, Tuning};
use crate::error::Result;
use crate::ir::{Interval, Intervals, Variable};
use crate::linear::{Matrix, Pole};

/// Weights may miss symmetry, or fall under zero, by this share of their diagonal: a product computed elsewhere does.
const ROUNDED: f64 = 1e-9;

/// Rounded outwards, so that what is proved over it holds over the file's own.
pub fn read_box(scope: &mut Scope<'_>, table: &Item<'_>, states: usize) -> Result<Vec<Option<Interval>>> {
    let mut ranges = vec![None; states];
    for (key, item) in table.entries()? {
        let variables = scope.variables(&key, "a state", &|variable| matches!(variable, Variable::State(_)))?;
        for (&variable, ends) in variables.iter().zip(scope.ranges(&key, &item, variables.len())?) {
            let enclosed = scope.graph.evaluate(&ends, &mut Intervals, &|other| Interval::point(scope.guess(other)));
            let ends = enclosed.ok_or_else(|| item.error("this is not a finite number"))?;
            let Variable::State(state) = variable else { continue };
            ranges[state] = Some(Interval { low: ends[0].low.min(ends[1].low), high: ends[0].high.max(ends[1].high) });
        }
    }
    Ok(ranges)
}

/// The `states` end with the declared signals, from `first_signal` on.
pub fn read(
    scope: &mut Scope<'_>,
    table: &Item<'_>,
    (states, first_signal): (&[String], usize),
    inputs: &[String],
    usual: Defaults,
) -> Result<Goals> {
    table.entries()?;
    table.allow_only(&["rate", "limits", "slew", "delay", "integral", "settling_time", "poles", "q", "r", "search"])?;
    let rate = table.require("rate", "rate = 100, in steps per unit of time")?;
    let integral = table.get("integral").map_or(Ok(usual.integral), |flag| flag.flag())?;
    let choices: Vec<Item<'_>> = [table.get("settling_time"), table.get("poles"), table.get("q").or(table.get("r"))]
        .into_iter()
        .flatten()
        .collect();
    if let Some(second) = choices.get(1) {
        return Err(second.error("give one of `settling_time`, `poles`, or `q` with `r`"));
    }
    let tuning = match (table.get("settling_time"), table.get("poles")) {
        (Some(time), _) => Tuning::SettlingTime(scope.positive(&time, "settling_time")?),
        (_, Some(poles)) => Tuning::Poles(read_poles(scope, &poles)?),
        _ if choices.is_empty() => Tuning::Bryson,
        _ => Tuning::Weights {
            q: {
                let item = table.require("q", "q = [1, 1], a weight for each state")?;
                let q = read_cost(scope, &item, &states[..first_signal], Variable::State)?;
                // A signal is its own reference, so it has no error to weigh.
                let weight =
                    |row: usize, column: usize| if row.max(column) < first_signal { q[(row, column)] } else { 0.0 };
                Matrix::from_fn(states.len(), states.len(), weight)
            },
            r: read_cost(scope, &table.require("r", "r = [1], a weight for each input")?, inputs, Variable::Input)?,
        },
    };
    let (rate_span, rate) = (rate.span(), scope.positive(&rate, "rate")?);
    let (ranges, other_limits) = read_limits(scope, table, inputs, usual)?;
    let slews = table.get("slew").map(|item| read_slews(scope, &item, inputs.len())).transpose()?;
    let delay = table.get("delay").map(|item| read_delay(scope, &item, rate, inputs.len())).transpose()?;
    Ok(Goals {
        span: table.span(),
        rate,
        rate_span,
        start_time: scope.guess(Variable::State(states.len())),
        search: read_search(scope, table.get("search"))?,
        limits: ranges,
        other_limits,
        slews: slews.unwrap_or(vec![None; inputs.len()]),
        delay: delay.unwrap_or(Delay { steps: 0.0 }),
        delay_span: table.get("delay").unwrap_or(*table).span(),
        limits_span: table.get("limits").unwrap_or(*table).span(),
        integral,
        tuning,
        tuning_span: choices.first().unwrap_or(table).span(),
    })
}

/// One number for all, a list for the diagonal, a table by name, or the whole matrix.
fn read_cost(scope: &mut Scope<'_>, item: &Item<'_>, names: &[String], kind: fn(usize) -> Variable) -> Result<Matrix> {
    let (size, is_r) = (names.len(), kind(0) == Variable::Input(0));
    let noun = if is_r { "input" } else { "state" };
    let mut matrix = Matrix::zeros(size, size);
    if item.is_table() {
        let position = |variable| (0..size).find(|&at| kind(at) == variable);
        for entry in scope.entries(item.entries()?, &format!("one of the {noun}s"), &|v| position(v).is_some())? {
            let at = position(entry.variable).unwrap_or(0);
            matrix[(at, at)] = scope.numbers(&entry.item, &[entry.value])?[0];
        }
    } else {
        let given = scope.evaluate(item)?;
        let numbers = scope.numbers(item, &given.parts)?;
        matrix = match (given.rows, given.columns) {
            (1, 1) => Matrix::identity(size) * numbers[0],
            shape if shape == (size, 1) => Matrix::diagonal(&numbers),
            shape if shape == (size, size) => Matrix::from_rows(size, size, &numbers),
            _ => return Err(item.error(format!("there are {size} {noun}(s), but this is {}", given.describe()))),
        };
    }
    let slack = |row: usize, column: usize| ROUNDED * (matrix[(row, row)] * matrix[(column, column)]).abs().sqrt();
    let mut places = (0..size).flat_map(|row| (0..row).map(move |column| (row, column)));
    if let Some((row, column)) = places.find(|&(i, j)| (matrix[(i, j)] - matrix[(j, i)]).abs() > slack(i, j)) {
        let (first, second, [one, other]) =
            (&names[column], &names[row], [matrix[(column, row)], matrix[(row, column)]]);
        let message =
            format!("these weights must be symmetric, but `{first}` with `{second}` is both {one} and {other}");
        return Err(item.error(message));
    }
    // Cholesky's factor exists for a definite matrix, so a semi-definite one is lifted by its rounding.
    let lift: Vec<f64> = (0..size).map(|at| if is_r { 0.0 } else { slack(at, at) + f64::MIN_POSITIVE }).collect();
    if (matrix.symmetric_part() + Matrix::diagonal(&lift)).cholesky().is_none() {
        let rule = if is_r { "positive definite: every input costs something" } else { "positive semi-definite" };
        return Err(item.error(format!("these weights must be {rule}")));
    }
    Ok(matrix.symmetric_part())
}

/// A complex pole is `[re, im]` or `"-1+2i"`. Its conjugate may be listed or left out.
fn read_poles(scope: &mut Scope<'_>, list: &Item<'_>) -> Result<Vec<Pole>> {
    let (mut poles, mut implied) = (Vec::new(), Vec::new());
    for item in list.list()? {
        let written = item.string().ok().and_then(|text| text.value.replace(' ', "").replace('−', "-").parse().ok());
        let pole: Pole = match (written, item.list().as_deref()) {
            (Some(pole), _) => pole,
            (_, Ok([real, imaginary])) => Pole::new(scope.number(real)?, scope.number(imaginary)?),
            (_, Ok(_)) => return Err(item.error("a complex pole is [real, imaginary], or \"-1+2i\"")),
            _ => scope.number(&item)?.into(),
        };
        if !(pole.re < 0.0 && pole.is_finite()) {
            return Err(item.error("a pole needs a negative real part: these are in continuous time"));
        }
        match implied.iter().position(|&other| other == pole) {
            Some(at) => drop(implied.swap_remove(at)),
            None if pole.im == 0.0 => poles.push(pole),
            None => {
                poles.extend([pole, pole.conj()]);
                implied.push(pole.conj());
            }
        }
    }
    Ok(poles)
}

fn read_search(scope: &mut Scope<'_>, table: Option<Item<'_>>) -> Result<Search> {
    let mut search = Search { budget: 1.0, seed: 0, has_chains: true, has_energy: true };
    let Some(table) = table else { return Ok(search) };
    table.entries()?;
    table.allow_only(&["budget", "seed", "chains", "energy"])?;
    search.has_chains = table.get("chains").map_or(Ok(true), |flag| flag.flag())?;
    search.has_energy = table.get("energy").map_or(Ok(true), |flag| flag.flag())?;
    if let Some(item) = table.get("budget") {
        search.budget = scope.positive(&item, "budget")?;
        if search.budget > MAX_BUDGET {
            return Err(item.error(format!("a `budget` is a factor on the usual work, of at most {MAX_BUDGET}")));
        }
    }
    if let Some(item) = table.get("seed") {
        let seed = scope.number(&item)?;
        search.seed = seed as u64;
        if search.seed as f64 != seed {
            return Err(item.error("a `seed` is a whole number, of 0 or more"));
        }
    }
    Ok(search)
}
