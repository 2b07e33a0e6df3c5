//! Finds equations of few terms from a dictionary, where every state is measured.
//!
//! A regression makes the first choice of terms. Those are fitted as any parameters are, and then terms are added, dropped
//! and exchanged by what each would do for that fit.

mod dictionary;
mod file;
mod weak_form;

use std::sync::Arc;

use dictionary::Dictionary;
use file::{DIGITS, Found};
use weak_form::Regressions;

use super::estimate::{Basis, Effort, Finding, Fit, Hint, Problem, Scope, Unknown};
use super::excitation::refusal;
use super::fitted::{Description, Fitted, Method};
use super::logs::{Channel, Roles, Wanted};
use super::plant::Plant;
use super::request::Request;
use super::run::{Run, Timing, moments};
use crate::analyse::digits;
use crate::error::{Error, Result};
use crate::progress::Progress;

/// A term must lower the deviance by this much. Chance does so for one term in a hundred thousand.
const PRICE: f64 = 20.0;
/// A term under this share of its equation's rate is left out, however sure: with exact data it is the integrator's error.
const NEGLIGIBLE: f64 = 1e-3;
const MAX_ROUNDS: usize = 8;

pub struct Sparse<'r> {
    request: &'r Request,
    dictionary: Dictionary,
}

/// Some of the dictionary's coefficients, fitted.
struct Choice {
    chosen: Vec<usize>,
    plant: Arc<Plant>,
    fit: Fit,
}

impl<'r> Sparse<'r> {
    pub fn new(request: &'r Request) -> Result<Self> {
        if let Some(name) = request.outputs.iter().find(|name| !request.states.contains(name)) {
            let error = Error::new(format!("--outputs: `{}` is not a state", name.escape_debug()));
            return Err(error.suggest(name, request.states.iter().map(String::as_str)));
        }
        Ok(Self { request, dictionary: Dictionary::new(request)? })
    }

    pub fn wanted(&self) -> (Wanted, Roles) {
        let Request { states, inputs, .. } = self.request;
        let channel = |name: &String| Channel { name: name.clone(), is_required: true, ..Channel::default() };
        let channels: Vec<Channel> = inputs.iter().chain(states).map(channel).collect();
        let roles = Roles {
            drives: (0..inputs.len()).collect(),
            inputs: inputs.len(),
            readings: (inputs.len()..channels.len()).collect(),
        };
        (Wanted { channels, ..Wanted::default() }, roles)
    }

    fn plant(&self, chosen: &[usize]) -> Arc<Plant> {
        Arc::new(Plant::new(self.dictionary.equations(chosen)))
    }

    /// By coefficient: the size under which it is negligible.
    fn floors(&self, regressions: &Regressions) -> Vec<f64> {
        let of_state = |state: usize| {
            let whole = regressions.whole(state);
            (0..whole.size()).map(move |term| NEGLIGIBLE * (whole.total / whole.product(term, term)).sqrt())
        };
        (0..self.dictionary.states).flat_map(of_state).collect()
    }

    /// A better choice than `present`, if the slopes against the whole dictionary, which `all` has, show one.
    fn revised(&self, present: &Choice, all: &Problem<'_>, floors: &[f64]) -> Option<Choice> {
        let mut values = vec![0.0; floors.len()];
        present.chosen.iter().zip(present.fit.values()).for_each(|(&coefficient, value)| values[coefficient] = value);
        let information = all
            .information(&Fit { unknowns: values.iter().copied().map(Unknown::free).collect(), ..present.fit.clone() });
        let (price, normal) = (
            PRICE * Problem::new(&present.plant, all.runs, all.hints).correlation(&present.fit),
            information.total.shifted(&values),
        );
        let prices = self.dictionary.prices(price).repeat(self.dictionary.states);
        let mut best = normal.stepwise(&present.chosen, &prices);
        let matters =
            |(&coefficient, value): (&usize, &f64)| (value.abs() > floors[coefficient]).then_some(coefficient);
        best = normal.solve(&best.terms.iter().zip(&best.coefficients).filter_map(matters).collect::<Vec<_>>());
        if best.terms == present.chosen || best.terms.is_empty() {
            return None;
        }
        let (plant, unknowns) =
            (self.plant(&best.terms), best.coefficients.iter().copied().map(Unknown::free).collect());
        let fit =
            Problem::new(&plant, all.runs, all.hints).refine(Fit { unknowns, ..present.fit.clone() }, Effort::FINE);
        let kept = present.chosen.iter().zip(&present.fit.values()).filter_map(matters).count();
        let total = |terms: &[usize]| terms.iter().map(|&term| prices[term]).sum::<f64>();
        let gain = present.fit.deviance + total(&present.chosen) - fit.deviance - total(&best.terms);
        (gain > 0.0 || kept < present.chosen.len()).then_some(Choice { chosen: best.terms, plant, fit })
    }
}

impl Method for Sparse<'_> {
    fn inputs_in_doubt(&self) -> Vec<(usize, String)> {
        self.request.inputs.iter().cloned().enumerate().collect()
    }

    fn fit(&self, runs: &[Run], progress: &Progress) -> Result<Fitted> {
        let is_constant = |(input, _): &(usize, String)| {
            runs.iter().flat_map(|run| &run.drives[*input]).all(|&value| value == runs[0].drives[*input][0])
        };
        if let Some((_, name)) = self.inputs_in_doubt().into_iter().find(is_constant) {
            return Err(refusal(runs, &format!("this teaches nothing of the input `{name}`, which never changes")));
        }
        let (regressions, terms) = (Regressions::new(&self.dictionary, runs)?, self.dictionary.texts.len());
        let (mut chosen, mut unknowns, mut hints) = (Vec::new(), Vec::new(), Vec::new());
        for state in 0..self.dictionary.states {
            let solution = regressions.choose(&self.dictionary, state);
            chosen.extend(solution.terms.iter().map(|term| state * terms + term));
            unknowns.extend(solution.coefficients.into_iter().map(Unknown::free));
            let [centre, spread] = moments(runs.iter().flat_map(|run| &run.readings[state]).copied());
            hints.push(Hint { sensor: Some(state), centre, half_width: if spread > 0.0 { spread } else { 1.0 } });
        }
        if chosen.is_empty() {
            return Err(refusal(runs, "no term of the dictionary explains how the states move"));
        }
        let plant = self.plant(&chosen);
        let fit = Problem::new(&plant, runs, &hints).simulate(&unknowns, Timing::default(), Scope::Nearby, progress);
        let timings = [Timing::default(), Timing { is_smooth: true, ..Timing::default() }];
        // The wrong timing would be made up for with false terms.
        let fit = Problem::new(&plant, runs, &hints).timed(fit, &timings).0;

        let whole = self.plant(&(0..self.dictionary.coefficients()).collect::<Vec<_>>());
        let (all, floors) = (Problem::new(&whole, runs, &hints), self.floors(&regressions));
        let mut choice = Choice { chosen, plant, fit };
        for _ in 0..MAX_ROUNDS {
            let Some(better) = self.revised(&choice, &all, &floors) else { break };
            let problem = Problem::new(&better.plant, runs, &hints);
            let fit = problem.simulate(&better.fit.unknowns, better.fit.timing, Scope::Nearby, &Progress::silent());
            choice = Choice { fit, ..better };
        }
        loop {
            let Choice { mut chosen, plant, fit } = choice;
            let fitted = Fitted::new(plant, &hints, runs, fit, &timings, &self.inputs_in_doubt())?;
            // Under feedback a simulation's bias may have bought a term, which the filter then finds to be nothing.
            let sureness = |at: usize| {
                fitted.findings[at]
                    .error()
                    .map_or(f64::INFINITY, |error| (fitted.fit.unknowns[at].value / error).powi(2))
            };
            let weakest = (0..chosen.len()).min_by(|&a, &b| sureness(a).total_cmp(&sureness(b)));
            let is_idle = |&at: &usize| fitted.basis == Basis::Prediction && chosen.len() > 1 && sureness(at) < PRICE;
            let Some(idle) = weakest.filter(is_idle) else { return Ok(Fitted { places: chosen, ..fitted }) };
            let mut fit = fitted.fit;
            chosen.remove(idle);
            fit.unknowns.remove(idle);
            choice = Choice { plant: self.plant(&chosen), chosen, fit };
        }
    }

    fn describe(&self, fitted: &Fitted, runs: &[Run]) -> Result<Description> {
        let (request, dictionary) = (self.request, &self.dictionary);
        for (input, name) in request.inputs.iter().enumerate() {
            if !fitted.places.iter().any(|&coefficient| dictionary.reads_input(dictionary.place(coefficient).1, input))
            {
                return Err(refusal(
                    runs,
                    &format!("this teaches nothing of the input `{name}`: no term with it shows"),
                ));
            }
        }
        let found = Found {
            request,
            dictionary,
            runs,
            terms: fitted.places.iter().copied().zip(fitted.fit.values()).collect(),
        };
        let mut table = vec![["rate of", "term", "coefficient", "standard error"].map(String::from).to_vec()];
        for (&(coefficient, value), finding) in found.terms.iter().zip(&fitted.findings) {
            let (state, term) = dictionary.place(coefficient);
            let error =
                if let Finding::Fixed { error, .. } = finding { digits(*error, 2) } else { "not told apart".into() };
            table.push(vec![
                format!("`{}`", request.states[state]),
                format!("`{}`", dictionary.texts[term]),
                digits(value, DIGITS),
                error,
            ]);
        }
        let (file, objection) = found.file();
        let size = format!(
            "The dictionary has {} terms, with products up to degree {}; --degree and --term change it.",
            dictionary.texts.len(),
            dictionary.degree
        );
        Ok(Description {
            name: found.name(),
            file,
            line_end: "\n",
            table,
            notes: std::iter::once(size).chain(objection).collect(),
        })
    }
}
