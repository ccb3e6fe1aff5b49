//! What the user asks of an export.

use anyhow::{Result, bail, ensure};

use crate::choice::{Choice, Word, word};
use crate::front::Front;
use crate::model::ModelView;
use crate::request::{PolicyChoice, TableChoice};

#[derive(Clone, Copy, PartialEq)]
pub enum Precision {
    F32,
    F64,
}

impl Choice for Precision {
    fn words() -> Vec<Word<Self>> {
        vec![word("f32", Self::F32, ""), word("f64", Self::F64, "")]
    }
}

pub struct Request {
    /// It has passed [`parse_name`](super::parse_name).
    pub name: String,
    pub precision: Option<Precision>,
    pub casadi: bool,
    pub compact: bool,
    pub standalone: bool,
    /// The input that the exported function finds from a reading.
    pub solve: Option<String>,
    pub table: TableChoice,
    pub level: f64,
    /// For a standalone plant.
    pub policy: PolicyChoice,
}

impl Request {
    pub(super) fn precision(&self) -> Precision {
        let usual = if self.casadi {
            Precision::F64
        } else {
            Precision::F32
        };
        self.precision.unwrap_or(usual)
    }

    /// Refuses options that contradict each other or the model.
    pub(super) fn check(&self, model: &ModelView) -> Result<()> {
        if self.table.is_asked {
            return self.check_table(model);
        } else if let Some(key) = self.table.given() {
            bail!(
                "{} needs {}",
                model.front.option(key),
                model.front.option("table")
            );
        }
        if self.casadi {
            model.refuse_many_classes(
                "export for CasADi",
                &format!("leave out {}", model.front.option("casadi")),
            )?;
        }
        let (front, is_single) = (&model.front, self.precision() == Precision::F32);
        let (compact, standalone) = (front.option("compact"), front.option("standalone"));
        ensure!(
            !self.standalone || is_single,
            "{standalone} computes in float; leave out either it or {}",
            self.precision
                .map_or(front.option("casadi"), |_| in_double(front))
        );
        ensure!(
            !self.casadi || !is_single,
            "CasADi computes in double; leave out {}",
            front.setting("precision", "f32")
        );
        ensure!(
            model.model.has_precision::<f32>() || !is_single,
            "this model was exported for f64 only; export the one that {} wrote",
            front.action("fit")
        );
        ensure!(
            !self.casadi || model.fleets.is_empty(),
            "a model with {} has no export for CasADi, which could not be told the device; leave out {}",
            front.option("fleet"),
            front.option("casadi")
        );
        if self.solve.is_some() {
            let solve = front.option("solve");
            ensure!(
                self.standalone,
                "{solve} needs {standalone} or {}; with the library, leave {solve} out and call vep_predictor_solve",
                front.option("table")
            );
        } else if self.compact {
            model.refuse_lags("compact form", &format!("leave out {compact}"))?;
        }
        self.policy.for_model(model)?;
        if let Some(key) = self.policy.given().filter(|_| !self.standalone) {
            let option = front.option(key);
            bail!(
                "{option} needs {standalone}; with the library, leave it out and call vep_filter_set_policy"
            );
        }
        Ok(())
    }

    fn check_table(&self, model: &ModelView) -> Result<()> {
        let (table, standalone) = (
            model.front.option("table"),
            model.front.option("standalone"),
        );
        let instead = format!("export with {standalone} in place of {table}");
        let others = [
            ("casadi", self.casadi),
            ("compact", self.compact),
            ("precision", self.precision.is_some()),
        ];
        if let Some((key, _)) = others.into_iter().find(|&(_, is_given)| is_given) {
            bail!(
                "{table} computes in integers; leave out either it or {}",
                model.front.option(key)
            );
        }
        model.refuse_lags("table", &instead)?;
        ensure!(
            model.fleets.is_empty(),
            "this model was fitted with {}, and a table could not be told the device; {instead}",
            model.front.option("fleet")
        );
        ensure!(
            model.targets.iter().any(|target| target.labels().is_none()),
            "a classifier has no table; {instead}"
        );
        self.policy.for_model(model)?;
        model.require_f64()
    }

    /// The way to the full form in `f64`, which every model has.
    pub(super) fn full_form_advice(&self, front: &Front) -> String {
        let double = in_double(front);
        if self.standalone {
            let standalone = front.option("standalone");
            format!("export for the library, with {double} in place of {standalone}")
        } else if self.compact {
            format!(
                "export with {double} and without {}",
                front.option("compact")
            )
        } else {
            format!("export with {double}")
        }
    }
}

fn in_double(front: &Front) -> String {
    front.setting("precision", Precision::F64.name())
}
