//! Choosing what one count of each column stands for. Every step is a power of ten.

use super::lattice::Lattice;
use super::surface::{Surface, with_surface};
use super::wish::{Outcome, Wish};
use crate::model::Model;

/// Counts up to this fit in 16 bits.
const NARROW_COUNTS: f64 = 65_000.0;
/// A range with whole ends that spans so much is taken for the codes of a converter.
const FEWEST_CONVERTER_CODES: f64 = 500.0;
/// A chosen step keeps every count below this.
const LARGEST_COUNT: f64 = 1e9;
/// Half a count of an argument should move the result by at most this share of the tolerance.
const HALF_COUNT_SHARE: f64 = 0.25;
/// The result's step is at most this share of the tolerance, or the larger share if its counts then fit 16 bits.
const RESULT_SHARE: f64 = 0.1;
const NARROW_RESULT_SHARE: f64 = 0.5;
/// A step is refined by up to so many decades for the sake of given breakpoints.
const BREAKPOINT_DECADES: i32 = 2;

/// A power of ten that is within rounding of the value counts as on either side of it.
fn decade_below(value: f64) -> i32 {
    libm::floor(libm::log10(value.max(f64::MIN_POSITIVE)) + 1e-9) as i32
}

fn decade_above(value: f64) -> i32 {
    -decade_below(1.0 / value.max(f64::MIN_POSITIVE))
}

/// Dividing gives the same number as the literal `0.001` does.
fn step_of(decade: i32) -> f64 {
    let power = libm::pow(10.0, decade.abs().into());
    if decade < 0 { 1.0 / power } else { power }
}

fn finest_decade((low, high): (f64, f64)) -> i32 {
    decade_above(low.abs().max(high.abs()) / LARGEST_COUNT)
}

fn is_whole(value: f64) -> bool {
    (value - libm::round(value)).abs() <= 1e-9
}

fn is_converter((low, high): (f64, f64)) -> bool {
    is_whole(low) && is_whole(high) && high - low >= FEWEST_CONVERTER_CODES
}

fn argument_decade(range: (f64, f64), breakpoints: &[f64]) -> i32 {
    let usual = if is_converter(range) {
        0
    } else {
        decade_above((range.1 - range.0) / NARROW_COUNTS)
    };
    let holds_all = |&decade: &i32| {
        breakpoints
            .iter()
            .all(|value| is_whole(value / step_of(decade)))
    };
    let decade = (usual - BREAKPOINT_DECADES..=usual).rfind(holds_all);
    decade.unwrap_or(usual).max(finest_decade(range))
}

fn result_decade(surface: &Surface, tolerance: Option<f64>) -> i32 {
    let narrow = decade_above((surface.extent.1 - surface.extent.0) / NARROW_COUNTS);
    let decade = match tolerance {
        Some(tolerance) if narrow > decade_below(NARROW_RESULT_SHARE * tolerance) => {
            decade_below(RESULT_SHARE * tolerance)
        }
        Some(tolerance) => narrow.max(decade_below(RESULT_SHARE * tolerance)),
        None => narrow,
    };
    decade.max(finest_decade(surface.extent))
}

/// The same wish with the step of the result, and of every number that matters.
///
/// # Errors
/// Those of [`tabulate`](super::tabulate) that do not concern the tolerance.
pub fn choose_steps(model: &Model, wish: &Wish) -> Outcome<Wish> {
    with_surface(model, wish, |surface| {
        let mut chosen = wish.clone();
        chosen
            .result_step
            .get_or_insert(step_of(result_decade(surface, wish.tolerance)));
        let is_free =
            |argument: usize| wish.steps[argument].is_none() && surface.categories(argument) == 0;
        let mut free: alloc::vec::Vec<_> = surface
            .used
            .iter()
            .copied()
            .filter(|&own| is_free(own))
            .collect();
        for &argument in &free {
            let decade = argument_decade(surface.ranges[argument], &wish.breakpoints[argument]);
            chosen.steps[argument] = Some(step_of(decade));
        }
        free.retain(|&argument| !is_converter(surface.ranges[argument]));
        let Some(tolerance) = wish.tolerance.filter(|_| !free.is_empty()) else {
            return Ok(chosen);
        };
        let lattice = Lattice::new(surface, &chosen)?;
        let half_counts = lattice.axes.iter().zip(lattice.half_counts(surface));
        for (axis, half_count) in half_counts.filter(|(axis, _)| free.contains(&axis.argument)) {
            let wanted = axis.step * (HALF_COUNT_SHARE * tolerance / half_count).min(1.0);
            let decade = decade_below(wanted).max(finest_decade(surface.ranges[axis.argument]));
            chosen.steps[axis.argument] = Some(step_of(decade));
        }
        Ok(chosen)
    })
}
