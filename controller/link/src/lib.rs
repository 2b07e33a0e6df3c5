//! What the firmware and the simulator must agree on. Both depend on this crate, so the two ends cannot differ.

#![no_std]

pub mod design;
pub mod frames;
