//! The machine's own numbers, as the emitted code uses them. Nothing fails: it becomes infinite or NaN.

use num_traits::ToPrimitive;

use super::{Algebra, FADE_DOUBLE, FADE_SINGLE, Function, Rational};

macro_rules! floats {
    ($name:ident, $float:ty, $fade:expr) => {
        pub struct $name;

        impl Algebra for $name {
            type Number = $float;

            fn constant(&mut self, value: &Rational) -> Option<$float> {
                Some(value.to_f64()? as $float)
            }

            fn integer(&mut self, value: i64) -> Option<$float> {
                Some(value as $float)
            }

            fn pi(&mut self) -> Option<$float> {
                Some(std::f64::consts::PI as $float)
            }

            fn neg(&mut self, a: &$float) -> $float {
                -a
            }

            fn add(&mut self, a: &$float, b: &$float) -> Option<$float> {
                Some(a + b)
            }

            fn mul(&mut self, a: &$float, b: &$float) -> Option<$float> {
                Some(a * b)
            }

            fn div(&mut self, a: &$float, b: &$float) -> Option<$float> {
                Some(a / b)
            }

            fn call(&mut self, function: Function, a: &$float, b: &$float) -> Option<$float> {
                Some(function.apply_fading(f64::from(*a), f64::from(*b), $fade) as $float)
            }
        }
    };
}

floats!(Doubles, f64, FADE_DOUBLE);
floats!(Singles, f32, FADE_SINGLE);
