//! The controller's errors, as Python's exceptions.

use koopman_controller as core;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pyo3::create_exception!(koopman_controller, DesignError, PyValueError, "A vehicle or tuning was refused.");
pyo3::create_exception!(koopman_controller, StepError, PyValueError, "A step gave no command, and changed nothing.");

pub fn refused(error: core::DesignError<f64>) -> PyErr {
    DesignError::new_err(error.to_string())
}

pub fn failed(error: core::StepError) -> PyErr {
    StepError::new_err(error.to_string())
}
