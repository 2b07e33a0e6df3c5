//! Measurements that take more than one flight.

pub mod claims;
pub mod ellipses;
pub mod orders;
pub mod series;
#[cfg(test)]
mod tests;
pub mod validation;
