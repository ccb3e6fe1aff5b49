//! The native module of the Python package: arrays and errors around `vep-host`.
//!
//! `python/vep/_native.pyi` describes it. The package turns what users pass into arrays.

mod column;
mod describe;
mod error;
mod filter;
mod fit;
mod model;
mod options;
mod patience;
mod query;
mod table;
mod voice;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::filter::Filter;
    #[pymodule_export]
    use super::fit::fit;
    #[pymodule_export]
    use super::model::Model;
    #[pymodule_export]
    use super::query::statuses;
    #[pymodule_export]
    const MIN_ROWS: usize = vep_core::limits::MIN_ROWS;
}
