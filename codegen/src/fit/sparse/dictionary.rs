//! The terms that equations may be made of, and the equations that some of them make.

use crate::error::{Error, Result};
use crate::fit::plant::Equations;
use crate::fit::request::Request;
use crate::fit::run::Run;
use crate::ir::{DoubleLanes, Expressions, Value, Variable};
use crate::model::limits::MAX_INPUTS;
use crate::model::read_terms;

const USUAL_DEGREE: u8 = 3;
/// Terms times states. The choice among them grows as the square.
const MAX_COEFFICIENTS: usize = 600;
/// What each operation in a term adds to its price, as a share.
const FACTOR_PRICE: f64 = 0.25;
const MAX_STATES: usize = 12;

/// A *coefficient* is one term's in one state's equation. They are numbered by state, and then by term.
pub struct Dictionary {
    /// As a model file would have them. The constant is `1`.
    pub texts: Vec<String>,
    pub degree: u8,
    pub states: usize,
    inputs: usize,
    terms: Expressions,
}

impl Dictionary {
    /// Every product of states, with at most one input, up to a degree; and then the user's terms.
    pub fn new(request: &Request) -> Result<Self> {
        let (states, inputs) = (&request.states[..], &request.inputs[..]);
        if states.len() > MAX_STATES || inputs.len() > MAX_INPUTS {
            return Err(Error::new(format!(
                "with no equations, a fit is limited to {MAX_STATES} states and {MAX_INPUTS} inputs"
            )));
        }
        read_terms("--states and --inputs", [states, inputs], &[])?;
        read_terms("--term", [states, inputs], &request.terms)?;
        let texts_of = |degree: u8| {
            let mut texts = products(states, degree);
            for input in inputs {
                texts.extend(
                    products(states, degree.max(1) - 1)
                        .iter()
                        .map(|own| if own == "1" { input.clone() } else { format!("{own}*{input}") }),
                );
            }
            texts.extend(request.terms.iter().map(|term| bracketed(term)));
            (texts.len() * states.len() <= MAX_COEFFICIENTS).then_some((degree, texts))
        };
        let found = request.degree.map_or_else(|| (1..=USUAL_DEGREE).rev().find_map(texts_of), texts_of);
        let too_many = format!(
            "the dictionary is limited to {MAX_COEFFICIENTS} coefficients, which are its terms times the states"
        );
        let (degree, mut texts) = found.ok_or_else(|| {
            Error::new(too_many).help("lower --degree, and add the terms that you expect with --term")
        })?;

        // A graph holds each value once, so a term that is there already, or is zero, shows.
        let mut terms = read_terms("--term", [states, inputs], &texts)?;
        let nodes: Vec<usize> = terms.roots.iter().map(|root| root.node()).collect();
        let is_new = |&at: &usize| nodes[at] != Value::ZERO.node() && !nodes[..at].contains(&nodes[at]);
        (texts, terms.roots) = (0..nodes.len()).filter(is_new).map(|at| (texts[at].clone(), terms.roots[at])).unzip();
        Ok(Self { texts, degree, states: states.len(), inputs: inputs.len(), terms })
    }

    pub fn coefficients(&self) -> usize {
        self.states * self.texts.len()
    }

    /// Each term's, where the simplest has this `price`. Of two that fit about as well, the one with fewer factors wins.
    pub fn prices(&self, price: f64) -> Vec<f64> {
        self.terms
            .roots
            .iter()
            .map(|&term| price * (1.0 + FACTOR_PRICE * self.terms.graph.cost(&[term]) as f64))
            .collect()
    }

    /// A coefficient's state and term.
    pub fn place(&self, coefficient: usize) -> (usize, usize) {
        (coefficient / self.texts.len(), coefficient % self.texts.len())
    }

    /// With these coefficients as the unknowns, and a sensor on each state.
    pub fn equations(&self, chosen: &[usize]) -> Equations {
        let (mut graph, mut rates) = (self.terms.graph.clone(), vec![Value::ZERO; self.states]);
        for (unknown, &coefficient) in chosen.iter().enumerate() {
            let ((state, term), factor) = (self.place(coefficient), graph.variable(Variable::Parameter(unknown)));
            rates[state] = graph.dot(&[rates[state], factor], &[Value::ONE, self.terms.roots[term]]);
        }
        let reads = graph.variables_of(Variable::State, self.states);
        Equations { graph, rates, reads, drives: self.inputs, unknowns: chosen.len() }
    }

    pub fn reads_input(&self, term: usize, input: usize) -> bool {
        self.terms.graph.variables(&[self.terms.roots[term]]).contains(&Variable::Input(input))
    }

    /// Each term's mean over each interval of a run, by the trapezoid rule, with the inputs held. `states` has no holes.
    pub fn means(&self, run: &Run, states: &[Vec<f64>]) -> Vec<f64> {
        let mut evaluator = self.equations(&[]).routine(&self.terms.graph, &self.terms.roots).with::<DoubleLanes>(&[]);
        let [early, late] = [0, 1].map(|end| {
            let (mut arguments, mut values) = (Vec::new(), Vec::new());
            for row in 0..run.rows() - 1 {
                arguments.extend(states.iter().map(|series| series[row + end]).chain([run.times[row + end]]));
                arguments.extend(run.drives.iter().map(|series| series[row]).chain([0.0]));
            }
            evaluator.map(&arguments, &mut values);
            values
        });
        early.iter().zip(late).map(|(early, late)| (early + late) / 2.0).collect()
    }
}

/// By degree. It stops once there are too many to use.
fn products(names: &[String], degree: u8) -> Vec<String> {
    let (mut all, mut last): (Vec<Vec<usize>>, _) = (vec![Vec::new()], 0..1);
    for _ in 0..degree {
        for at in last.clone().take(MAX_COEFFICIENTS) {
            let longer: Vec<Vec<usize>> = (all[at].last().copied().unwrap_or(0)..names.len())
                .map(|name| [&all[at][..], &[name]].concat())
                .collect();
            all.extend(longer);
        }
        last = last.end..all.len();
    }
    let power = |same: &[usize]| {
        if same.len() > 1 { format!("{}^{}", names[same[0]], same.len()) } else { names[same[0]].clone() }
    };
    let text = |factors: &Vec<usize>| factors.chunk_by(|a, b| a == b).map(power).reduce(|a, b| format!("{a}*{b}"));
    all.iter().map(|factors| text(factors).unwrap_or("1".into())).collect()
}

/// On one line, and safe to multiply.
fn bracketed(term: &str) -> String {
    let (term, mut depth) = (term.split_whitespace().collect::<Vec<_>>().join(" "), 0);
    let is_sum = term.chars().any(|c| {
        depth += i32::from("([".contains(c)) - i32::from(")]".contains(c));
        depth == 0 && "+-−".contains(c)
    });
    if is_sum { format!("({term})") } else { term }
}
