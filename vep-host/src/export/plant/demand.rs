//! A plain plant's demand as a C function, with what the errors in its parameters add to a step.

use vep_core::blueprint::{Path, PlainPlant, Target};

use super::Plan;
use super::text::{list, sum};
use crate::export::c::{less, literal};

/// A weight that is below this share of the largest of its error is the rounding of a zero.
const ROUNDING_SHARE: f64 = 1e-9;

#[derive(Default)]
struct Demand {
    /// Each name with its declaration. One is written only if a later line reads it.
    tables: Vec<(String, String)>,
    variables: Vec<(String, String)>,
    /// What the demand is the bias plus.
    terms: Vec<(f64, String)>,
    /// A step's derivative in each parameter, as a weight on a variable. That of the bias has no variable.
    gradient: Vec<(f64, Option<String>)>,
}

/// Whether some C text has this name as a whole word.
fn reads(text: &str, name: &str) -> bool {
    let mut words = text.split(|own: char| !own.is_ascii_alphanumeric() && own != '_');
    words.any(|word| word == name)
}

/// Puts before some text the declarations that it needs.
fn with_needed(declarations: &[(String, String)], text: String) -> String {
    let prepend = |text: String, (name, declaration): &(String, String)| match reads(&text, name) {
        true => declaration.clone() + &text,
        false => text,
    };
    declarations.iter().rev().fold(text, prepend)
}

impl Demand {
    fn declare(&mut self, name: String, value: &str) -> String {
        self.variables
            .push((name.clone(), format!("    const float {name} = {value};\n")));
        name
    }

    fn add_poles(&mut self, target: &Target, plant: &PlainPlant) {
        let state = |place| format!("state->value[{place}]");
        for (pole, (slopes, of_gain)) in plant.pole_slopes.iter().enumerate() {
            let own = slopes
                .iter()
                .zip(target.driven.clone())
                .map(|(own, place)| (-own, state(place)));
            let drift = plant
                .drifts
                .then(|| (slopes[0], state(target.driven.start - 1)));
            let terms = [(*of_gain, "demand".to_owned())]
                .into_iter()
                .chain(own)
                .chain(drift);
            self.gradient[pole] = (
                1.0,
                Some(self.declare(format!("by_pole_{pole}"), &sum(None, terms))),
            );
        }
    }

    /// Declares the curve's value at each lag.
    fn curves(
        &mut self,
        plan: &Plan,
        target: usize,
        path: &Path,
        needs_slopes: bool,
    ) -> Vec<String> {
        let (input, knots) = (path.input, path.slopes.len());
        let (slopes, by_slopes) = (
            format!("slopes_{target}_{input}"),
            format!("by_slopes_{input}"),
        );
        let table = format!(
            "\nstatic const IN_FLASH float {slopes}[] = {{{}}};\n",
            list(path.slopes.iter().copied())
        );
        self.tables.push((slopes.clone(), table));
        self.variables.push((
            by_slopes.clone(),
            format!("    float {by_slopes}[{knots}] = {{0.0f}};\n"),
        ));
        let is_straight = path.slopes.iter().all(|&own| own == 1.0) && !needs_slopes;
        let lags = &plan.blueprint.inputs[input];
        let at_lag = |(back, &(lag, tap)): (usize, &(usize, f64))| {
            let past = format!(
                "PAST_INPUT({input}, {}u)",
                lag.clamp(lags.first_lag, lags.last_lag)
            );
            let (across, tap) = (
                format!(
                    "{} * {}",
                    less(&past, path.middle),
                    literal(path.inverse_width)
                ),
                literal(tap),
            );
            self.declare(
                format!("input_{input}_back_{back}"),
                &match knots {
                    _ if is_straight || knots == 0 => across,
                    3 => format!("bent({across}, {slopes}, {tap}, {by_slopes})"),
                    _ => format!(
                        "curve({across}, {}, {slopes}, {tap}, {by_slopes})",
                        knots - 1
                    ),
                },
            )
        };
        path.taps.iter().enumerate().map(at_lag).collect()
    }

    fn add_path(&mut self, plan: &Plan, target: usize, plant: &PlainPlant, path: &Path) {
        let (input, count) = (path.input, path.terms.len());
        let first_slope = self.gradient.len() + 1 + count;
        let needs_slopes = plant.uncertainty.iter().any(|row| row.len() > first_slope);
        // The latest difference of each order.
        let mut values = self.curves(plan, target, path, needs_slopes);
        let mut latest = vec![values[0].clone()];
        for order in 1..=count {
            let difference = |(back, pair): (usize, &[String])| {
                self.declare(
                    format!("input_{input}_difference_{order}_back_{back}"),
                    &pair.join(" - "),
                )
            };
            values = values.windows(2).enumerate().map(difference).collect();
            latest.push(values[0].clone());
        }
        let by_delay = sum(None, path.terms.iter().map(|own| -own).zip(&latest[1..]));
        let mut gradient = vec![self.declare(format!("by_delay_{input}"), &by_delay)];
        for (order, &term) in path.terms.iter().enumerate() {
            let delayed = sum(
                Some(latest[order].clone()),
                [(-path.fraction, &latest[order + 1])],
            );
            gradient.push(self.declare(format!("input_{input}_delayed_{order}"), &delayed));
            self.terms.push((term, gradient[1 + order].clone()));
        }
        let knots = (0..path.slopes.len()).filter(|&knot| knot != path.slopes.len() / 2);
        gradient.extend(knots.map(|knot| format!("by_slopes_{input}[{knot}]")));
        self.gradient
            .extend(gradient.into_iter().map(|own| (plant.gain, Some(own))));
    }

    /// Sets what each independent error of the parameters adds in this step.
    fn pushes(&self, index: usize, plant: &PlainPlant, errors: usize) -> String {
        let (mut text, push) = (String::new(), |error| {
            format!("step->push[{index}][{error}]")
        });
        for error in 0..errors {
            let weights = plant.uncertainty.get(error).map_or(&[][..], Vec::as_slice);
            let least = ROUNDING_SHARE * weights.iter().fold(0.0, |most, own| own.abs().max(most));
            let terms = weights
                .iter()
                .zip(&self.gradient)
                .filter(|own| own.0.abs() > least);
            let terms = terms.map(|(weight, (factor, variable))| (weight * factor, variable));
            let constant = terms
                .clone()
                .find(|own| own.1.is_none())
                .map(|own| literal(own.0).to_string());
            let terms = terms.filter_map(|(weight, variable)| Some((weight, variable.as_ref()?)));
            text += &format!("    {} = {};\n", push(error), sum(constant, terms));
        }
        for error in 0..errors {
            let (own, variance) = (push(error), format!("step->push_variance[{index}]"));
            text += &match error {
                0 => format!("    {variance} = {own} * {own};\n"),
                _ => format!("    {variance} = MUL_ADD({own}, {own}, {variance});\n"),
            };
        }
        text
    }
}

pub fn source(plan: &Plan, index: usize, target: &Target, plant: &PlainPlant) -> String {
    let mut demand = Demand {
        gradient: vec![(plant.gain, None); plant.pole_slopes.len() + 1],
        ..Demand::default()
    };
    plant
        .paths
        .iter()
        .for_each(|path| demand.add_path(plan, index, plant, path));
    let (bias, terms) = (literal(plant.bias), std::mem::take(&mut demand.terms));
    let mut results = String::new();
    if plan.learns_gain() {
        demand.declare("of_inputs".to_owned(), &sum(None, terms));
        let value = format!("MUL_ADD(1.0f + state->watch[{index}].gain, of_inputs, {bias})");
        demand.declare("demand".to_owned(), &value);
        results = format!(
            "    step->gain_push[{index}] = {} * of_inputs;\n",
            literal(plant.gain)
        );
    } else {
        demand.declare("demand".to_owned(), &sum(Some(bias.to_string()), terms));
    }
    demand.add_poles(target, plant);
    results += &demand.pushes(index, plant, plan.errors());
    let body = with_needed(
        &demand.variables,
        results + "    (void)state;\n    (void)step;\n    return demand;\n",
    );
    let function = format!(
        "
/* The value that the inputs ask of a target. Each passes through its curve and its dead time. */
static inline float demand_{index}(const @name@_state *state, struct step *step) {{
{body}}}
"
    );
    with_needed(&demand.tables, function)
}
