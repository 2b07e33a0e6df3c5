//! Reads `[sensors]`, `[tolerances]`, `angles` and `quaternions`.

use super::document::{Item, Text};
use super::limits::{MAX_ESTIMATED, MAX_NAME_CHARS, MAX_SENSORS};
use super::scope::Scope;
use super::{Rig, Sensor, Tolerance, expression, one_line};
use crate::error::Result;
use crate::ir::{Value, Variable};

/// `dynamics` ends with the declared signals, from `first_signal` on.
pub fn read(scope: &mut Scope<'_>, root: &Item<'_>, dynamics: &[Value], first_signal: usize) -> Result<Rig> {
    let mut rig = Rig::default();
    if let Some(table) = root.get("sensors") {
        (rig.sensors, rig.sensors_span) = (read_sensors(scope, &table)?, table.span());
        let read = scope.graph.variables(&rig.sensors.iter().map(|sensor| sensor.reads).collect::<Vec<_>>());
        // A constant that a sensor feels, such as its bias, is estimated. Any other is a signal like the declared ones.
        let is_appended = |&state: &usize| {
            state >= first_signal || (dynamics[state].is_zero() && !read.contains(&Variable::State(state)))
        };
        rig.appended = (0..dynamics.len()).filter(is_appended).collect();
        if dynamics.len() - rig.appended.len() > MAX_ESTIMATED {
            return Err(table.error(format!("a filter is limited to {MAX_ESTIMATED} states")));
        }
    }
    for (key, item) in root.section("tolerances")? {
        let tolerance = read_tolerance(scope, &key, &item)?;
        if rig.tolerances.iter().any(|other| other.parameters.iter().any(|at| tolerance.parameters.contains(at))) {
            return Err(item.error(format!("`{}` is given twice, as a vector and by component", tolerance.name)));
        }
        rig.tolerances.push(tolerance);
    }
    let mut turns = Turns { scope, count: dynamics.len(), taken: Vec::new() };
    if let Some(list) = root.get("angles") {
        (rig.angles, rig.angles_span) = (turns.states(&list)?, list.span());
    }
    if let Some(list) = root.get("quaternions") {
        rig.quaternions = list.list()?.iter().map(|group| turns.quaternion(group)).collect::<Result<_>>()?;
        rig.quaternions_span = list.span();
    }
    Ok(rig)
}

fn read_sensors(scope: &mut Scope<'_>, table: &Item<'_>) -> Result<Vec<Sensor>> {
    let mut sensors = Vec::new();
    for (key, item) in table.entries()? {
        if !item.is_table() {
            let help = "for example: encoder = { reads = \"theta\", noise = 0.001, resolution = 0.0015 }";
            return Err(item.error("a sensor is a table").help(help));
        }
        item.allow_only(&["reads", "noise", "resolution"])?;
        let name = one_line(&key.value);
        if name.is_empty() || name.chars().count() > MAX_NAME_CHARS {
            return Err(scope.source.error(&key.span, format!("a sensor's name is 1 to {MAX_NAME_CHARS} characters")));
        }
        let reads = match item.get("reads") {
            Some(reads) => scope.evaluate(&reads)?,
            None => expression::parse(scope, &key)?,
        };
        let noises = sizes(scope, &item, "noise", reads.len())?;
        let resolutions = sizes(scope, &item, "resolution", reads.len())?;
        for (part, name) in scope.spelling.part_names(&reads, &name).into_iter().enumerate() {
            let reads = reads.parts[part];
            let is_measurable = |variable: &Variable| matches!(variable, Variable::State(_) | Variable::Input(_));
            if !scope.graph.variables(&[reads]).iter().any(is_measurable) {
                return Err(item.error(format!("the sensor `{name}` reads no state and no input")));
            }
            sensors.push(Sensor { name, reads, noise: noises[part], resolution: resolutions[part], span: item.span() });
        }
        if sensors.len() > MAX_SENSORS {
            return Err(item.error(format!("a model is limited to {MAX_SENSORS} sensors")));
        }
    }
    if sensors.is_empty() {
        return Err(table.error("[sensors] is empty").help("add a sensor, or leave the table out"));
    }
    Ok(sensors)
}

/// One number for all of a sensor's parts, or one for each. It is 0 if it is left out.
fn sizes(scope: &mut Scope<'_>, sensor: &Item<'_>, key: &str, count: usize) -> Result<Vec<f64>> {
    let Some(item) = sensor.get(key) else { return Ok(vec![0.0; count]) };
    let given = scope.evaluate(&item)?;
    if given.len() != 1 && given.len() != count {
        return Err(item.error(format!("this sensor has {count} part(s), but its `{key}` is {}", given.describe())));
    }
    let numbers = scope.numbers(&item, &given.parts)?;
    if numbers.iter().any(|&number| number < 0.0) {
        return Err(item.error(format!("`{key}` is 0 or more")));
    }
    Ok(numbers.into_iter().cycle().take(count).collect())
}

fn read_tolerance(scope: &mut Scope<'_>, key: &Text, item: &Item<'_>) -> Result<Tolerance> {
    let variables = scope.variables(key, "a parameter", &|variable| matches!(variable, Variable::Parameter(_)))?;
    let (name, share) = (one_line(&key.value), scope.number(item)?);
    if !(0.0..=1.0).contains(&share) {
        return Err(item.error("a tolerance is a share of the default, from 0 to 1").help("for ±15%, write 0.15"));
    }
    if share > 0.0 && variables.iter().all(|&variable| scope.guess(variable) == 0.0) {
        let help = "give it a default in the middle of its range";
        return Err(item.error(format!("`{name}` is 0, so no share of it is any range")).help(help));
    }
    let place = |variable| if let Variable::Parameter(at) = variable { Some(at) } else { None };
    Ok(Tolerance { name, parameters: variables.into_iter().filter_map(place).collect(), share })
}

/// Reads lists of states, of which none may be named twice.
struct Turns<'a, 's> {
    scope: &'a mut Scope<'s>,
    count: usize,
    taken: Vec<usize>,
}

impl Turns<'_, '_> {
    fn states(&mut self, list: &Item<'_>) -> Result<Vec<usize>> {
        let (first, count) = (self.taken.len(), self.count);
        let is_state = |variable| matches!(variable, Variable::State(at) if at < count);
        for item in list.list()? {
            let name = item.string()?;
            for variable in self.scope.variables(&name, "a state", &is_state)? {
                let Variable::State(state) = variable else { continue };
                if self.taken.contains(&state) {
                    let name = one_line(&name.value);
                    return Err(item.error(format!("`{name}` is listed twice among the angles and quaternions")));
                }
                self.taken.push(state);
            }
        }
        Ok(self.taken[first..].to_vec())
    }

    fn quaternion(&mut self, group: &Item<'_>) -> Result<[usize; 4]> {
        let help = "each is a list of its states, as in quaternions = [[\"q0\", \"q\"]]";
        if !group.is_list() {
            return Err(group.error("expected a list in [ ]").help(help));
        }
        let states = self.states(group)?;
        let miscounted =
            |_| group.error(format!("a quaternion has 4 states, and this has {}", states.len())).help(help);
        states[..].try_into().map_err(miscounted)
    }
}
