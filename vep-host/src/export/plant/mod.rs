//! A lagged model and its filter as C99 that needs no library.

mod check;
mod demand;
mod facts;
mod kernel;
mod plain;
mod text;

use anyhow::{Result, ensure};
use vep_core::Policy;
use vep_core::blueprint::{Blueprint, Kind, Target};

use super::check::middle_inputs;
use super::{Export, Files, c, record, standalone};
use crate::linear::Linear;
use crate::model::ModelView;
use crate::text::{quote, rounded};

/// A step's cost and its stack grow with the square of the places in the state, or faster.
const MOST_PLACES: usize = 32;

struct Plan<'a> {
    blueprint: Blueprint,
    policy: &'a Policy,
    /// For each target: whether it has a stable steady state.
    settles: Vec<bool>,
}

impl Plan<'_> {
    fn learns_gain(&self) -> bool {
        self.policy.gain.0 < self.policy.gain.1
    }

    /// The values that are kept of each input. A power of two makes the ring cheap.
    fn past(&self) -> usize {
        let longest = self.blueprint.inputs.iter().map(|own| own.last_lag).max();
        (longest.unwrap_or(0) + 1).next_power_of_two()
    }

    /// The most independent errors in any target's parameters.
    fn errors(&self) -> usize {
        let count = |target: &Target| match &target.motion {
            Kind::Plain(plant) => plant.uncertainty.len(),
            Kind::Kernel(_) => 0,
        };
        self.blueprint.targets.iter().map(count).max().unwrap_or(0)
    }

    fn shadows(&self) -> usize {
        1 + (1 + usize::from(self.learns_gain())) * self.blueprint.targets.len() + self.errors()
    }

    fn source(&self) -> String {
        let (mut plain, mut kernels) = (Vec::new(), Vec::new());
        for target in &self.blueprint.targets {
            match &target.motion {
                Kind::Plain(plant) => plain.push((target, plant)),
                Kind::Kernel(plant) => kernels.push(plant),
            }
        }
        let motion = match kernels.is_empty() {
            true => plain::source(self, &plain),
            false => kernel::source(self, &kernels),
        };
        let own = self.facts() + &motion;
        let if_called = |call: &str, routine| if own.contains(call) { routine } else { "" };
        [
            &*self.sizes(),
            include_str!("basics.c.in"),
            if_called("decay(", include_str!("decay.c.in")),
            &own,
            include_str!("advance.c.in"),
            include_str!("weigh.c.in"),
            include_str!("calls.c.in"),
        ]
        .concat()
    }

    fn header(&self, export: &Export) -> String {
        let mut macros = c::input_macros(export);
        macros.text += "\n/* Positions in the arrays of readings and of predictions. */\n";
        let outputs = format!("{}_OUTPUT", export.macro_prefix());
        macros.define_fields(&outputs, &export.fitted.targets, &[], "");
        let period = export
            .fitted
            .clock()
            .map(|(name, step)| format!(": every {} of {}", rounded(step), c::commented(name)));
        let if_gain = |text| if self.learns_gain() { text } else { "" };
        // The user's names go in last, so that none is taken for a gap to fill.
        named(export, include_str!("header.h.in"))
            .replace("@level@", &export.level.to_string())
            .replace("@places@", &self.blueprint.places.to_string())
            .replace("@shadows@", &self.shadows().to_string())
            .replace(
                "@past_inputs@",
                &self.blueprint.inputs.len().max(1).to_string(),
            )
            .replace("@past@", &self.past().to_string())
            .replace(
                "@gain_result@",
                if_gain(
                    "\n    /* The learned factor on the effect of the inputs. */\n    float gain;",
                ),
            )
            .replace("@gain_state@", if_gain("\n    float gain, gain_variance;"))
            .split('@')
            .map(|part| match part {
                "period" => period.clone().unwrap_or_default(),
                "record" => record::header_text(export),
                "macros" => macros.text.clone(),
                text => text.to_owned(),
            })
            .collect()
    }

    /// About the bytes of flash on a Cortex-M4F, and those of a state.
    fn costs(&self) -> (usize, usize) {
        const FRAME: usize = 3900;
        const PER_SQUARE_PLACE: usize = 70;
        const PER_PARAMETER_PAIR: usize = 12;
        const KERNEL_CODE: usize = 900;
        const PER_AXIS: usize = 70;
        const WATCH_WORDS: usize = 18;
        let (places, targets) = (self.blueprint.places, &self.blueprint.targets);
        let own = |target: &Target| match &target.motion {
            Kind::Plain(plant) => PER_PARAMETER_PAIR * plant.uncertainty.len().pow(2),
            Kind::Kernel(plant) => {
                let numbers = plant.reduction.len() + plant.points.len() * (plant.axes.len() + 1);
                KERNEL_CODE + PER_AXIS * plant.axes.len() + size_of::<f32>() * numbers
            }
        };
        let flash = FRAME
            + PER_SQUARE_PLACE * places.min(6).pow(2)
            + targets.iter().map(own).sum::<usize>();
        let words = places * (1 + places + self.shadows())
            + self.blueprint.inputs.len().max(1) * self.past()
            + 3
            + targets.len() * (WATCH_WORDS + 2 * usize::from(self.learns_gain()));
        (flash, size_of::<f32>() * words)
    }
}

fn named(export: &Export, text: &str) -> String {
    (text.replace("@name@", export.name)).replace("@NAME@", &export.macro_prefix())
}

/// For each target: whether it settles in the middle of the inputs' ranges, and its value at the start.
fn rest(model: &ModelView) -> (Vec<bool>, Vec<f64>) {
    let mut memory = Vec::new();
    let linear = Linear::at(model, middle_inputs(model), &mut memory).ok();
    let stable = linear
        .as_ref()
        .map(|own| &own.found)
        .filter(|own| own.is_stable());
    let start = |output: usize| match stable.filter(|own| !own.integrates(output)) {
        Some(found) => (true, found.steady_state()[output]),
        None => {
            let run = model.dynamics.and_then(|own| own.free_run(output));
            (
                false,
                run.map_or(1.0, |run| run.range.0.midpoint(run.range.1)),
            )
        }
    };
    (0..model.targets.len()).map(start).unzip()
}

pub fn files(export: &Export, policy: &Policy) -> Result<Files> {
    let (model, front) = (export.prepared, &export.fitted.front);
    let instead = format!(
        "export for the library, without {}",
        front.option("standalone")
    );
    for output in &model.outputs {
        let (name, warp) = (quote(output.name()), front.setting("warp", "network"));
        ensure!(
            output.network_weights().is_none(),
            "{name} has a network, which plain C does not hold; fit without {warp}, or {instead}"
        );
    }
    let blueprint = Blueprint::new(&model.model, export.level, policy)?;
    ensure!(
        blueprint.places <= MOST_PLACES,
        "this model's state has {} numbers, and plain C holds {MOST_PLACES}; give the targets fewer {}, or {instead}",
        blueprint.places,
        front.option("lags"),
    );
    let (settles, start) = rest(model);
    let plan = Plan {
        blueprint,
        policy,
        settles,
    };
    let (flash, state) = plan.costs();
    let source = named(export, &plan.source());
    let check = check::source(export, &plan, &start)?;
    let mut files = standalone::in_floats(export, plan.header(export), (&source, flash), check);
    files.costs[1].1 = format!(
        "{state} bytes for each {}_state, besides the stack",
        export.name
    );
    Ok(files)
}
