//! What the user is told of an export: what changed unasked, and how close it is to the fit.

use super::form::{COARSEST_FLEET, Fidelity};
use super::{Export, Precision, Request};
use crate::summary::Fact;
use crate::text::{count, quote};

/// A compact interval that is so many times the full one's gets a caution.
const NOTABLE_WIDTH: f64 = 2.0;

/// The dates that are counted from an origin.
pub fn origins(export: &Export) -> Vec<String> {
    let mut cautions = Vec::new();
    for (input, origin) in export.fitted.inputs.iter().zip(export.origins) {
        if let Some(origin) = origin {
            cautions.push(format!(
                "f32 cannot resolve {} in days since 1970, so this export takes it in days since {}, as {}.h says",
                quote(&input.name),
                input.show(*origin),
                export.name
            ));
        }
    }
    cautions
}

/// What was changed without being asked for.
pub fn cautions(export: &Export, fidelities: &[Fidelity], request: &Request) -> Vec<String> {
    let mut cautions = origins(export);
    for (target, fidelity) in export.fitted.targets.iter().zip(fidelities) {
        let (&Fidelity::Compact { width, .. }, name) = (fidelity, quote(&target.name)) else {
            continue;
        };
        if !request.compact && !request.standalone {
            cautions.push(format!(
                "f32 cannot hold the full form of {name}, so this is its compact form"
            ));
        }
        if width > NOTABLE_WIDTH {
            cautions.push(format!(
                "at the training rows the interval of {name} is about {width:.0} times as wide as the full model's, \
                 which is far surer there than between them; to keep that, {}",
                request.full_form_advice(&export.fitted.front)
            ));
        }
    }
    cautions
}

/// What each device of a fleet keeps.
pub fn device_size(export: &Export) -> Fact {
    let numbers: usize = export
        .prepared
        .fleets
        .iter()
        .map(|own| own.device_len())
        .sum();
    let bytes = numbers
        * if export.precision == Precision::F32 {
            size_of::<f32>()
        } else {
            size_of::<f64>()
        };
    (
        "Device",
        format!("{bytes} bytes for each calibrated device, to keep in EEPROM"),
    )
}

/// The worst error of the full forms, and the distance of each compact one.
pub fn errors(export: &Export, fidelities: &[Fidelity]) -> Vec<Fact> {
    let (mut facts, mut worst) = (Vec::new(), None::<f64>);
    let mut yardstick = "the range of a probability";
    for (output, fidelity) in export.prepared.outputs.iter().zip(fidelities) {
        match *fidelity {
            Fidelity::Exact => {}
            Fidelity::Rounded(error) => {
                worst = Some(error.max(worst.unwrap_or(0.0)));
                if !output.is_classifier() {
                    yardstick = "the 95% interval's half-width";
                }
            }
            Fidelity::Compact { distance, .. } => facts.push((
                "Compact",
                format!(
                    "{} has {}, and is at most {distance:.2} half-widths of the 95% interval from the full model (limit 0.5)",
                    quote(output.name()),
                    count(output.bumps().unwrap_or(0), "bump")
                ),
            )),
        }
    }
    let (measure, limit) = match export.fitted.dynamics {
        Some(_) => ("a root mean square of", 10),
        None if !export.fitted.fleets.is_empty() => {
            ("at most", (100.0 * COARSEST_FLEET).round() as i32)
        }
        None => ("at most", 1),
    };
    facts.extend(worst.map(|error| {
        (
            "Error",
            format!(
                "f32 is off by {measure} {:.4}% of {yardstick} (limit {limit}%)",
                100.0 * error
            ),
        )
    }));
    facts
}
