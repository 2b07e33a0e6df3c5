//! The example that every stand-alone crate comes with.

use quote::quote;

use super::print::print;
use super::tokens::ident;
use crate::error::Result;

pub fn eval_example(crate_name: &str) -> Result<String> {
    let library = ident(&crate_name.replace('-', "_"));
    print(quote! {
        //! Prints `upsilon`, `drift` and `b_low` (by rows) at one state.
        //!
        //! `cargo run --example eval -- NAME=VALUE… --beta B0,B1,…`, with one `--beta` for each chain.
        //! States that are left out are 0, parameters keep their defaults, and `v=1,2,3` sets a vector,
        //! or a matrix by rows.

        use std::process::ExitCode;
        use #library as model;

        fn numbers(text: &str) -> Result<Vec<f64>, String> {
            let number = |part: &str| part.trim().parse().ok().filter(|value: &f64| value.is_finite());
            text.split(',').map(|part| number(part).ok_or(format!("`{part}` is not a finite number"))).collect()
        }

        /// Where a number lies among the `known` names, or the parts of a vector or matrix.
        fn places(name: &str, known: &[&str]) -> Vec<usize> {
            let find = |name: &str| known.iter().position(|known| *known == name);
            let axes = [("[0]", "_x"), ("[1]", "_y"), ("[2]", "_z")];
            let by_axis = axes.iter().find_map(|(index, axis)| find(&format!("{}{axis}", name.strip_suffix(index)?)));
            if let Some(at) = find(name).or(by_axis) {
                return vec![at];
            }
            let is_part = |rest: &str| rest.starts_with('[') || axes.iter().any(|(_, axis)| *axis == rest);
            (0..known.len()).filter(|&at| matches!(known[at].strip_prefix(name), Some(rest) if is_part(rest))).collect()
        }

        fn evaluate(mut arguments: impl Iterator<Item = String>) -> Result<model::Reduced<f64>, String> {
            let mut state = [0.0; model::STATES];
            let mut parameters = model::Parameters::<f64>::default().to_array();
            let mut rows = Vec::new();
            while let Some(argument) = arguments.next() {
                let (name, text) = match argument.split_once('=') {
                    Some((name, text)) => (name, text.to_owned()),
                    None if argument == "--beta" => ("--beta", arguments.next().ok_or("--beta needs its weights")?),
                    None => return Err(format!("expected NAME=VALUE or --beta B0,B1,…, found `{argument}`")),
                };
                let values = numbers(&text).map_err(|cause| format!("{name}: {cause}"))?;
                if name == "--beta" {
                    rows.push(values);
                    continue;
                }
                let known = [&model::STATE_NAMES[..], &model::PARAMETER_NAMES[..]].concat();
                let places = places(name, &known);
                if places.is_empty() {
                    return Err(format!("unknown name `{name}`; expected one of: {}", known.join(", ")));
                }
                if places.len() != values.len() {
                    return Err(format!("{name}: expected {} number(s), found {}", places.len(), values.len()));
                }
                let mut slots: Vec<&mut f64> = state.iter_mut().chain(&mut parameters).collect();
                places.into_iter().zip(values).for_each(|(at, value)| *slots[at] = value);
            }
            if rows.len() != model::INPUTS {
                return Err(format!("expected one --beta for each of {} chain(s), found {}", model::INPUTS, rows.len()));
            }
            let mut weights = [[0.0; model::ORDER]; model::INPUTS];
            for (chain, (row, length)) in rows.iter().zip(model::LENGTHS).enumerate() {
                if row.len() != length {
                    return Err(format!("--beta for `{}` needs {length} weight(s), found {}", model::CHAIN_NAMES[chain], row.len()));
                }
                weights[chain][..length].copy_from_slice(row);
            }
            let reduced = model::Kernel::new(&model::Parameters::from_array(parameters), &weights).evaluate(&state);
            let finite = reduced.b_low.iter().chain([&reduced.upsilon, &reduced.drift]).flatten().all(|value| value.is_finite());
            finite.then_some(reduced).ok_or("the model is not defined at these values: see certificate.md".into())
        }

        fn main() -> ExitCode {
            match evaluate(std::env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned())) {
                Ok(reduced) => {
                    for (name, values) in [("upsilon", &reduced.upsilon[..]), ("drift", &reduced.drift), ("b_low", &reduced.b_low.concat())] {
                        #[comment = " Adding zero turns -0 into 0."]
                        let values: Vec<String> = values.iter().map(|value| (value + 0.0).to_string()).collect();
                        println!("{name}: {}", values.join(" "));
                    }
                    ExitCode::SUCCESS
                }
                Err(cause) => {
                    eprintln!("error: {cause}");
                    ExitCode::FAILURE
                }
            }
        }
    })
}
