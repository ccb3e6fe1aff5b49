//! A fleet as C99 that needs no library. It repeats the core's calibration from the core's [`Recipe`].

mod check;
mod inverse;

use anyhow::{Result, ensure};
use vep_core::Fleet;
use vep_core::curve::Unlink;
use vep_core::recipe::Recipe;

use super::c::{self, commented, filled, less, literal, time_remark};
use super::curve::Target;
use super::standalone::{self, Header};
use super::{Export, Files};
use crate::text::quote;

/// About the bytes on a Cortex-M4F: of the routines that all targets share, of one target's calibration and
/// prediction, of the two for each number of the root besides, and of a search.
const SHARED_FLASH: usize = 800;
const DEVICE_FLASH: usize = 2100;
const ROOT_FLASH: usize = 40;
const SOLVE_FLASH: usize = 900;

const CALIBRATE: &str = "\
A _calibrate function finds a device from `count` readings of the target. `inputs` holds one row after
 * another, a row for each reading. It returns how many readings it rejected as glitches. For a bad input or
 * reading, or too many, it returns -1 and leaves *device alone.
 *
 * ";
const PREDICT: &str = "\
A _predict function returns 0, or 1 if an input is outside its training range: the interval then
 * widens.";
const SOLVE: &str = "\
The rows for _calibrate have its true value there. _predict returns 0; or 1 if another input is
 * outside its training range; or 2 if no value in the range gives the reading, and the results are then the
 * nearest end.";
const REFUSALS: &str = "
 * It returns -1 and leaves *out alone for an input that is not finite or is an unknown category, and for a
 * device that another model calibrated, or that is erased memory.";

/// One output of the fleet.
struct Member<'a> {
    index: usize,
    /// What its public names begin with.
    prefix: &'a str,
    fleet: Fleet<'a>,
}

fn literals(values: &[f64]) -> String {
    let all: Vec<_> = values
        .iter()
        .map(|&value| literal(value).to_string())
        .collect();
    all.join(", ")
}

impl Member<'_> {
    fn root_len(&self) -> usize {
        (1..=self.fleet.mode_count()).sum()
    }

    fn fill(&self, export: &Export, template: &str) -> String {
        let parts = [
            ("i", self.index.to_string()),
            ("prefix", self.prefix.to_owned()),
            ("name", export.name.to_owned()),
            ("NAME", export.macro_prefix()),
            ("modes", self.fleet.mode_count().to_string()),
            ("root", self.root_len().to_string()),
            (
                "bytes",
                (self.fleet.device_len() * size_of::<f32>()).to_string(),
            ),
        ];
        filled(template, &parts)
    }
}

fn calibration(recipe: &Recipe) -> String {
    let (restoring, number) = (recipe.curve.restoring(), |value| literal(value).to_string());
    let (linked, is_impossible) = match restoring.unlink {
        Unlink::Exponential => ("logarithm(*reading)", " || *reading <= 0.0f"),
        _ => ("*reading", ""),
    };
    let parts = [
        ("scales", literals(&recipe.scales.map(f64::from))),
        ("shares", literals(&recipe.weights.map(f64::from))),
        ("is_impossible", is_impossible.to_owned()),
        ("linked", less(linked, restoring.centre)),
        ("scale", number(restoring.scale)),
        ("largest_offset", number(recipe.largest_offset)),
        ("spare", recipe.most_spare_readings.to_string()),
        ("smallest_glitch", number(recipe.smallest_glitch)),
        ("glitch_density", number(recipe.glitch_density)),
        ("stamp", number(recipe.stamp)),
        ("fleet_spread", number(recipe.fleet_spread)),
        ("by_latent", number(recipe.by_latent)),
        ("by_spread", number(recipe.by_spread)),
        ("by_noise", number(recipe.by_noise)),
    ];
    filled(include_str!("device.c.in"), &parts)
}

fn header(
    export: &Export,
    members: &[Member],
    (most_readings, unknown): (usize, Option<usize>),
) -> String {
    let (model, guard) = (export.fitted, export.macro_prefix());
    let mut macros = c::input_macros(export);
    let (mut conventions, level) = (CALIBRATE.to_owned(), export.level);
    let mut interval = format!(
        "A reading that is no glitch lies between lower and upper with a probability of {level}."
    );
    match unknown {
        None => conventions += PREDICT,
        Some(input) => {
            let field = &model.inputs[input];
            let name = commented(&field.name) + &time_remark(field, export.origins[input]);
            conventions += &format!(
                "A _predict function finds {name} from a reading, which takes its place among the inputs.\n * {SOLVE}"
            );
            interval = format!(
                "The true value lies between lower and upper with a probability of {level}, if it is in its range."
            );
            let reading = if let [target] = &model.targets[..] {
                &target.name
            } else {
                "reading"
            };
            macros.define(&format!("{guard}_INPUT"), reading, input, ", for _predict");
        }
    }
    let declare = |member: &Member| {
        let target = commented(&model.targets[member.index].name);
        member
            .fill(export, include_str!("declarations.h.in"))
            .replace("@target@", &target)
    };
    let header = Header {
        conventions: conventions + REFUSALS,
        interval: Some(interval),
        macros: format!(
            "{}\n/* The most readings that one calibration takes. */\n#define {guard}_MOST_READINGS {most_readings}\n",
            macros.text
        ),
        declarations: members.iter().map(declare).collect(),
    };
    header.text(export)
}

/// `unknown` is the input that is solved for.
pub fn files(export: &Export, unknown: Option<usize>) -> Result<Files> {
    let (model, prefixes) = (export.prepared, standalone::prefixes(export));
    let members = model.fleets.iter().zip(&prefixes).enumerate();
    let members: Vec<_> = members
        .map(|(index, (&fleet, prefix))| Member {
            index,
            prefix,
            fleet,
        })
        .collect();
    let (mut bodies, mut targets, mut flash) = (String::new(), Vec::new(), SHARED_FLASH);
    let (mut shared, mut most_readings) = (Vec::new(), 0);
    for member in &members {
        let recipe = Recipe::new(&member.fleet, export.level, &mut model.scratch())?;
        let most_modes = model
            .fleets
            .iter()
            .map(Fleet::mode_count)
            .max()
            .unwrap_or(1);
        shared = vec![
            ("most_modes", most_modes.to_string()),
            ("scale_count", recipe.scales.len().to_string()),
            ("typical_scale", recipe.typical_scale.to_string()),
            ("ordinary_scales", recipe.ordinary_scales.to_string()),
        ];
        most_readings = recipe.most_readings;
        let (calibration, target) = (
            calibration(&recipe),
            Target::new(model.model, member.index, recipe.curve)?,
        );
        target.write_evaluation(&mut bodies)?;
        let prediction = match unknown {
            Some(input) => {
                ensure!(
                    model.outputs[member.index].uses_input(input),
                    "{} does not depend on {}",
                    quote(&model.targets[member.index].name),
                    quote(&model.inputs[input].name)
                );
                inverse::text(export, member, input)?
            }
            None => {
                target.write_restore(&mut bodies)?;
                include_str!("predict.c.in").to_owned()
            }
        };
        bodies += &member.fill(export, &(calibration + &prediction));
        flash += target.flash()
            + DEVICE_FLASH
            + ROOT_FLASH * member.root_len()
            + unknown.map_or(0, |_| SOLVE_FLASH);
        targets.push(target);
    }
    let mut source = filled(include_str!("common.c.in"), &shared);
    flash += super::curve::write_routines(&targets, &mut source);
    source += include_str!("tail.c.in");
    let header = header(export, &members, (most_readings, unknown));
    let mut files = standalone::in_floats(
        export,
        header,
        (&(source + &bodies), flash),
        check::source(export, &members, unknown)?,
    );
    files.costs.push(super::account::device_size(export));
    Ok(files)
}
