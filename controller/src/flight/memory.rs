//! What the filters remember, kept twice so that a failed step changes nothing and a good one copies nothing.

use core::fmt;

use super::Allocator;
use super::estimator::{Rotation, Translation};
use super::motors::Spinning;
use crate::float::Float;

#[derive(Clone, Copy, Debug)]
pub struct Filters<T: Float> {
    pub spinning: Spinning<T>,
    pub translation: Translation<T>,
    pub rotation: Rotation<T>,
}

impl<T: Float> Filters<T> {
    /// Before the first step, with the rotors at `speeds`.
    #[inline(never)]
    pub fn blank(allocator: &Allocator<T>, speeds: &[T]) -> Self {
        Self {
            spinning: Spinning::steady(allocator, speeds),
            translation: Translation::blank(),
            rotation: Rotation::blank(),
        }
    }
}

#[derive(Clone)]
pub struct Memory<T: Float> {
    pages: [Filters<T>; 2],
    second_is_current: bool,
}

impl<T: Float> Memory<T> {
    pub fn new(filters: Filters<T>) -> Self {
        Self { pages: [filters; 2], second_is_current: false }
    }

    pub fn current(&self) -> &Filters<T> {
        &self.pages[usize::from(self.second_is_current)]
    }

    /// The current page, and the draft of the next.
    #[inline(always)]
    pub fn open(&mut self) -> (&mut Filters<T>, &mut Filters<T>) {
        let [first, second] = &mut self.pages;
        if self.second_is_current { (second, first) } else { (first, second) }
    }

    /// The draft becomes the current page.
    #[inline(always)]
    pub fn turn(&mut self) {
        self.second_is_current = !self.second_is_current;
    }
}

/// A draft means nothing, so it is not shown.
impl<T: Float> fmt::Debug for Memory<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.current().fmt(formatter)
    }
}
