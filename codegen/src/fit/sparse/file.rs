//! Writes found equations as a whole model file, with outputs that `gen` can use, and a design if one can work.

use super::dictionary::Dictionary;
use crate::analyse::{Findings, Order, allocate, digits, figure, regularise};
use crate::design::{Models, check_feasible};
use crate::error::Result;
use crate::fit::estimate::usual_period;
use crate::fit::request::Request;
use crate::fit::run::{Run, moments};
use crate::model::Model;
use crate::model::names::ascii_words;

/// Coefficients are written to this many digits.
pub const DIGITS: usize = 6;
/// Choices of outputs that are tried.
const MAX_CHOICES: usize = 24;
/// The box reaches this many standard deviations from the operating point, which keeps it well within what was seen.
const BOX_SPREADS: f64 = 1.0;

pub struct Found<'a> {
    pub request: &'a Request,
    pub dictionary: &'a Dictionary,
    pub runs: &'a [Run],
    /// Each coefficient, with its value.
    pub terms: Vec<(usize, f64)>,
}

fn key(name: &str) -> String {
    toml_edit::Key::new(name).to_string()
}

fn names(names: &[String]) -> String {
    toml_edit::Array::from_iter(names).to_string()
}

impl Found<'_> {
    pub fn name(&self) -> String {
        let stem = self.request.out.file_stem().unwrap_or_default().to_string_lossy();
        let name: String = ascii_words(&stem).join("_").chars().take(crate::model::limits::MAX_NAME_CHARS).collect();
        if name.is_empty() { "found".into() } else { name }
    }

    pub fn rate(&self, state: usize) -> String {
        let mut sum = String::new();
        for &(coefficient, value) in
            self.terms.iter().filter(|(coefficient, _)| self.dictionary.place(*coefficient).0 == state)
        {
            sum += match (sum.is_empty(), value < 0.0) {
                (true, false) => "",
                (true, true) => "-",
                (false, false) => " + ",
                (false, true) => " - ",
            };
            sum += &digits(value.abs(), DIGITS);
            let term = &self.dictionary.texts[self.dictionary.place(coefficient).1];
            sum.extend((term != "1").then(|| format!("*{term}")));
        }
        if sum.is_empty() { "0".into() } else { sum }
    }

    /// The file, and what `gen` would hold against it or against its design.
    pub fn file(&self) -> (String, Option<String>) {
        let (mut without_design, mut refused) = (None, None);
        let design = self.design();
        for (outputs, is_at_zero) in
            [true, false].into_iter().flat_map(|at| self.choices().into_iter().map(move |outputs| (outputs, at)))
        {
            let plain = self.equations(&outputs, is_at_zero);
            let first_line =
                |error: crate::error::Error| error.to_string().lines().next().unwrap_or_default().to_owned();
            match accepts(&self.name(), &plain).map(|()| accepts(&self.name(), &format!("{plain}{design}"))) {
                Ok(Ok(())) => return (plain + design.as_str(), None),
                Ok(Err(error)) => drop(without_design.get_or_insert((plain, first_line(error)))),
                Err(error) => drop(refused.get_or_insert((plain, first_line(error)))),
            }
        }
        match (without_design, refused.unwrap_or_default()) {
            (Some((plain, cause)), _) => {
                (plain, Some(format!("The file has no [design], since the logs' own ranges give none: {cause}")))
            }
            (None, (plain, cause)) => {
                (plain, Some(format!("warning: `gen` will not take these equations as they are: {cause}")))
            }
        }
    }

    /// Sets of states, one for each input, with the earliest states first.
    fn choices(&self) -> Vec<Vec<String>> {
        let Request { states, inputs, outputs, .. } = self.request;
        if !outputs.is_empty() {
            return vec![outputs.clone()];
        }
        let sets = (0..1_u32 << states.len()).filter(|set| set.count_ones() as usize == inputs.len().min(states.len()));
        let members =
            |set: u32| (0..states.len()).filter(|at| set >> at & 1 == 1).map(|at| states[at].clone()).collect();
        sets.take(MAX_CHOICES).map(members).collect()
    }

    /// The operating point is the logs' mean. With `is_at_zero`, it is 0 for whatever comes and goes round that.
    fn equations(&self, outputs: &[String], is_at_zero: bool) -> String {
        let Request { states, inputs, .. } = self.request;
        let (mut dynamics, mut point, mut ranges) = (String::new(), String::new(), String::new());
        for (at, name) in states.iter().chain(inputs).enumerate() {
            let series = self.runs.iter().flat_map(|run| run.readings.iter().chain(&run.drives).nth(at));
            let [mean, spread] = moments(series.flatten().copied());
            let centre = if is_at_zero && mean.abs() < spread { 0.0 } else { mean };
            // Enough digits to show the spread beside a large mean.
            let count = 3 + libm::log10(centre.abs() / spread).clamp(0.0, 12.0).ceil() as usize;
            point += &format!("{} = {}\n", key(name), digits(centre, count));
            if at < states.len() {
                dynamics += &format!("{} = \"{}\"\n", key(name), self.rate(at));
                let [low, high] = [-1.0, 1.0].map(|side| digits(centre + side * BOX_SPREADS * spread, count));
                ranges += &format!("{} = [{low}, {high}]\n", key(name));
            }
        }
        format!(
            "# Found from logs. The equations hold only where those went.\nname = \"{}\"\nstates = {}\ninputs = {}\noutputs = {}\n\n\
             [dynamics]\n{dynamics}\n[operating_point]\n{point}\n[box]\n{ranges}",
            self.name(),
            names(states),
            names(inputs),
            names(outputs),
        )
    }

    fn design(&self) -> String {
        let limits = |(input, name): (usize, &String)| {
            let [low, high] =
                crate::report::charts::bounds(self.runs.iter().flat_map(|run| &run.drives[input]).copied());
            format!("{} = [{}, {}]", key(name), digits(low, DIGITS), digits(high, DIGITS))
        };
        let limits: Vec<String> = self.request.inputs.iter().enumerate().map(limits).collect();
        let rate = figure(1.0 / usual_period(self.runs));
        format!(
            "\n# The logs' own rate and ranges. Put your controller's and your actuators' here.\n[design]\nrate = {rate}\nlimits = {{ {} }}\n",
            limits.join(", ")
        )
    }
}

/// The refusals of `gen` that come before its searches.
fn accepts(name: &str, text: &str) -> Result<()> {
    let model = Model::from_text(&format!("{name}.toml"), text)?;
    let square = allocate(&model)?;
    let mut findings = Findings::of(&square)?;
    let regular = regularise(&square, &Order::Lowest, findings.equilibrium.as_ref())?;
    if square.spare.is_some() {
        findings.equilibrium = findings.equilibrium.and_then(|rest| rest.with_spare_inputs(&square, &model));
    }
    let models = Models { whole: &model, square: &square, regular: &regular.system };
    model.goals.as_ref().map_or(Ok(()), |goals| check_feasible(&models, goals, &findings))
}
