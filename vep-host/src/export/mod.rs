//! A model as C source for firmware, and as bytes for Rust. All of vep's C text is written here.

mod account;
mod c;
mod casadi;
mod check;
mod classes;
mod curve;
mod fleet;
mod form;
mod inverse;
mod library;
mod plant;
mod record;
mod request;
mod routines;
mod standalone;
mod table;

use std::path::Path;

use anyhow::{Result, bail};

use crate::model::ModelView;
use crate::results::solutions;
use crate::summary::Fact;
use crate::text::quote;
pub use c::parse_name;
pub use request::{Precision, Request};

pub struct Exported {
    /// Each with its name. The model's own bytes, if they are among them, come last.
    pub files: Vec<(String, Vec<u8>)>,
    pub cautions: Vec<String>,
    /// What the files take of the device, and how close they are to the fitted model.
    pub facts: Vec<Fact>,
}

impl Exported {
    /// Refuses to replace a CSV file that no table's header stands beside, since it may hold the user's data.
    pub fn spare_data(&self, folder: &Path) -> Result<()> {
        let named = |ending: &'static str| {
            let names = self.files.iter().map(|(name, _)| folder.join(name));
            names.filter(move |path| path.extension().is_some_and(|own| own == ending))
        };
        let mut headers = named("h").filter_map(|path| std::fs::read_to_string(path).ok());
        let holds_a_table = headers.any(|text| text.contains("_lookup(const int32_t"));
        match named("csv").find(|path| path.exists()) {
            Some(path) if !holds_a_table => bail!(
                "{} is not from an earlier export, and the table would replace it; choose another name or folder",
                quote(&path.to_string_lossy())
            ),
            _ => Ok(()),
        }
    }
}

/// A model on its way out, with the name that C will know it by.
struct Export<'a> {
    name: &'a str,
    precision: Precision,
    level: f64,
    fitted: &'a ModelView<'a>,
    /// In the forms that are exported, and still in `f64` too.
    prepared: &'a ModelView<'a>,
    origins: &'a [Option<f64>],
}

struct Files {
    contents: Vec<(String, Vec<u8>)>,
    /// What they take of the device.
    costs: Vec<Fact>,
    cautions: Vec<String>,
}

pub fn export(fitted: &ModelView, request: &Request) -> Result<Exported> {
    request.check(fitted)?;
    let mut exported = match request.table.is_asked {
        true => table::export(fitted, request)?,
        false => export_in_floats(fitted, request)?,
    };
    exported.cautions.extend(c::hidden_header(&request.name));
    Ok(exported)
}

fn export_in_floats(fitted: &ModelView, request: &Request) -> Result<Exported> {
    if let Some(unknown) = request.solve.as_ref().filter(|_| fitted.fleets.is_empty()) {
        return inverse::export(fitted, request, unknown);
    }
    let unknown = request
        .solve
        .as_ref()
        .map(|name| solutions::unknown(fitted, name));
    let unknown = unknown.transpose()?;
    let (prepared, counted) = form::with_origins(fitted, |model| form::attempt(model, request))?;
    let export = Export {
        name: &request.name,
        precision: request.precision(),
        level: request.level,
        fitted,
        prepared: &ModelView::of(&prepared.bytes, &fitted.front),
        origins: &counted.origins,
    };
    let mut files = match request.standalone {
        true if fitted.dynamics.is_some() => {
            plant::files(&export, &request.policy.for_model(fitted)?)?
        }
        true if !fitted.fleets.is_empty() => fleet::files(&export, unknown)?,
        true => standalone::files(&export)?,
        false => library::files(&export)?,
    };
    if request.casadi {
        let shim = (
            format!("{}_casadi.c", export.name),
            casadi::source(&export).into_bytes(),
        );
        files.contents.insert(0, shim);
    }
    Ok(Exported {
        files: files.contents,
        cautions: [
            account::cautions(&export, &prepared.fidelities, request),
            files.cautions,
        ]
        .concat(),
        facts: [files.costs, account::errors(&export, &prepared.fidelities)].concat(),
    })
}
