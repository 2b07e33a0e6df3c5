//! Measurements that take more than one flight.

pub mod claims;
pub mod orders;
pub mod series;
pub mod validation;
