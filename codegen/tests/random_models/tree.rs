//! Expressions as plain trees, with the textbook's rules of differentiation. It shares nothing with the generator.

use std::fmt;
use std::rc::Rc;

use Tree::{Binary, Call, Number, State};

pub struct Dice(pub u64);

impl Dice {
    pub fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(1).wrapping_mul(0x2545_f491_4f6c_dd1d);
        self.0 ^= self.0 >> 29;
        (self.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 11) as f64 / 2_f64.powi(53)
    }

    fn below(&mut self, bound: usize) -> usize {
        (self.uniform() * bound as f64) as usize
    }
}

#[derive(Clone)]
pub enum Tree {
    Number(f64),
    State(usize),
    Binary(char, Rc<[Tree; 2]>),
    Call(&'static str, Rc<Tree>),
}

impl Tree {
    pub fn random(dice: &mut Dice, depth: usize) -> Self {
        const FUNCTIONS: [&str; 13] =
            ["sin", "cos", "tan", "exp", "log", "sqrt", "tanh", "atan", "asin", "acos", "sinh", "cosh", "abs"];
        if depth == 0 {
            let exponent = if dice.below(2) == 0 { dice.below(25) as i32 - 12 } else { -1 };
            let number = format!("{}.{}e{exponent}", 1 + dice.below(9), dice.below(100)).parse().unwrap();
            return if dice.below(3) == 0 { Number(number) } else { State(dice.below(3)) };
        }
        let [a, b] = [(); 2].map(|()| Self::random(dice, depth - 1));
        match dice.below(12) {
            0..3 => Self::call(FUNCTIONS[dice.below(FUNCTIONS.len())], a),
            3 => Self::binary('^', Self::call("abs", a), Number([2.0, 3.0, -1.0, 1.5, 0.3][dice.below(5)])),
            4 => Self::binary('/', a, Self::binary('+', Number(1.0), Self::call("exp", b))),
            _ => Self::binary(['+', '-', '*', '*', '/', '<', '>'][dice.below(7)], a, b),
        }
    }

    pub fn binary(mark: char, a: Self, b: Self) -> Self {
        match (mark, &a, &b) {
            ('*' | '/', Number(0.0), _) | ('+' | '-', _, Number(0.0)) => a,
            ('*', _, Number(0.0)) | ('+', Number(0.0), _) => b,
            _ => Binary(mark, Rc::new([a, b])),
        }
    }

    fn call(name: &'static str, a: Self) -> Self {
        Call(name, Rc::new(a))
    }

    pub fn sum(terms: impl Iterator<Item = Self>) -> Self {
        terms.fold(Number(0.0), |sum, term| Self::binary('+', sum, term))
    }

    /// The derivative along a vector field.
    pub fn along(&self, field: &[Self; 3]) -> Self {
        let (of, call, one) = (Self::binary, Self::call, Number(1.0));
        match self {
            Number(_) => Number(0.0),
            State(at) => field[*at].clone(),
            Binary(mark, both) => {
                let ([a, b], [da, db]) = ((**both).clone(), both.each_ref().map(|part| part.along(field)));
                match mark {
                    '+' | '-' => of(*mark, da, db),
                    '*' => of('+', of('*', da, b), of('*', a, db)),
                    '/' => of('/', of('-', da, of('*', self.clone(), db)), b),
                    '^' => of('*', da, of('*', b.clone(), of('^', a, of('-', b, one)))),
                    _ => {
                        let lead = if *mark == '>' { of('-', a, b) } else { of('-', b, a) };
                        of(
                            '+',
                            of('*', da, call("step", lead.clone())),
                            of('*', db, call("step", of('-', Number(0.0), lead))),
                        )
                    }
                }
            }
            Call(name, a) => {
                let (a, square) = ((**a).clone(), |value: &Self| of('*', value.clone(), value.clone()));
                let slope = match *name {
                    "sin" => call("cos", a.clone()),
                    "cos" => of('-', Number(0.0), call("sin", a.clone())),
                    "tan" => of('+', one, square(self)),
                    "tanh" => of('-', one, square(self)),
                    "exp" => self.clone(),
                    "log" => of('/', one, a.clone()),
                    "sqrt" => of('/', Number(0.5), self.clone()),
                    "atan" => of('/', one.clone(), of('+', one, square(&a))),
                    "asin" | "acos" => of(
                        '/',
                        Number(if *name == "asin" { 1.0 } else { -1.0 }),
                        call("sqrt", of('-', one, square(&a))),
                    ),
                    "sinh" => call("cosh", a.clone()),
                    "cosh" => call("sinh", a.clone()),
                    "abs" => call("sign", a.clone()),
                    _ => Number(0.0),
                };
                of('*', slope, a.along(field))
            }
        }
    }

    /// Each operation's result is multiplied by `noise`. What overflows, or lies on a kink, is NaN.
    pub fn value(&self, state: &[f64; 3], noise: &mut dyn FnMut() -> f64) -> f64 {
        let exact = match self {
            Number(value) => return *value,
            State(at) => state[*at],
            Binary(mark, both) => {
                let [a, b] = both.each_ref().map(|part| part.value(state, noise));
                match mark {
                    _ if a.is_nan() || b.is_nan() => f64::NAN,
                    '+' => a + b,
                    '-' => a - b,
                    '*' => a * b,
                    '/' => a / b,
                    '^' => a.powf(b),
                    '<' => a.min(b),
                    _ => a.max(b),
                }
            }
            Call(name, a) => {
                let a = a.value(state, noise);
                let sign = if a == 0.0 { f64::NAN } else { a.signum() };
                let table = [
                    ("sin", a.sin()),
                    ("cos", a.cos()),
                    ("tan", a.tan()),
                    ("exp", a.exp()),
                    ("log", a.ln()),
                    ("sqrt", a.sqrt()),
                    ("tanh", a.tanh()),
                    ("atan", a.atan()),
                ];
                let more = [
                    ("asin", a.asin()),
                    ("acos", a.acos()),
                    ("sinh", a.sinh()),
                    ("cosh", a.cosh()),
                    ("abs", a.abs()),
                    ("sign", sign),
                    ("step", 0.5 + 0.5 * sign),
                ];
                table.into_iter().chain(more).find(|(known, _)| known == name).unwrap().1
            }
        };
        if exact.is_finite() { exact * noise() } else { f64::NAN }
    }
}

impl fmt::Display for Tree {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Number(value) => write!(formatter, "({value:e})"),
            State(at) => write!(formatter, "x[{at}]"),
            Binary('<', both) => write!(formatter, "min({}, {})", both[0], both[1]),
            Binary('>', both) => write!(formatter, "max({}, {})", both[0], both[1]),
            Binary(mark, both) => write!(formatter, "({} {mark} {})", both[0], both[1]),
            Call(name, a) => write!(formatter, "{name}({a})"),
        }
    }
}
