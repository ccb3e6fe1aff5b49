//! The native module of the Python package: arrays and errors around `vep-core`.
//!
//! `python/vep/_native.pyi` describes it. The package checks and converts what users pass.

mod column;
mod describe;
mod error;
mod fit;
mod model;
mod patience;
mod query;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::fit::fit;
    #[pymodule_export]
    use super::model::Model;
}
