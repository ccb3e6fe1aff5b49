//! The step of plain plants as C, with their numbers written into the code.

use vep_core::blueprint::{PlainPlant, Target};

use super::facts::offset_tables;
use super::text::{sum, table};
use super::{Plan, demand};
use crate::export::c::{literal, times};

fn place(vector: &str, index: usize) -> String {
    format!("{vector}[{index}]")
}

/// Moves the highest difference on. `places` has each difference's, from the value up.
fn pull(coefficients: &[f64], places: &[usize]) -> String {
    let Some(&top) = places.last() else {
        return String::new();
    };
    let terms = coefficients.iter().zip(places).rev();
    let terms = terms.map(|(own, &index)| (-own, place("vector", index)));
    format!(
        "    vector[{top}] = {};\n",
        sum(Some(place("vector", top)), terms)
    )
}

fn add(to: usize, from: usize) -> String {
    format!("    vector[{to}] += vector[{from}];\n")
}

/// Adds each difference to the one below it.
fn sum_up(places: &[usize]) -> String {
    places
        .windows(2)
        .rev()
        .map(|pair| add(pair[0], pair[1]))
        .collect()
}

fn carrying(index: usize, target: &Target, plant: &PlainPlant) -> String {
    let level = target.driven.start;
    let own: Vec<_> = (level..level + plant.plant.len()).collect();
    let disturbance: Vec<_> = (target.all.start..level).rev().collect();
    let mut text = String::new();
    if plant.drifts {
        text += &format!("    vector[{level}] -= vector[{}];\n", level - 1);
    }
    text += &pull(&plant.plant, &own);
    if !plant.drifts && !disturbance.is_empty() {
        text += &add(target.all.end - 1, level - 1);
    }
    text += &(sum_up(&own) + &pull(&plant.disturbance, &disturbance) + &sum_up(&disturbance));
    if plant.drifts {
        text += &add(level, level - 1);
    }
    text + &target
        .driven
        .clone()
        .map(|own| add(own, index))
        .collect::<String>()
}

fn settling(index: usize, plant: &PlainPlant) -> String {
    let Some(settled) = plant.settled else {
        return String::new();
    };
    let text = format!("    state->value[{settled}] = demand_{index}(state, &step);\n");
    if plant.uncertainty.is_empty() {
        return text;
    }
    let inverse = literal(1.0 / plant.gain);
    format!(
        "{text}    /* The poles push nothing at rest, so their part needs that value. */
    (void)demand_{index}(state, &step);
    for (int error = 0; error < ERRORS; error++) {{
        state->shadow[BY_ERROR + error][{settled}] = {inverse} * step.push[{index}][error];
    }}
    state->covariance[{settled}][{settled}] = {inverse} * ({inverse} * step.push_variance[{index}]);
"
    )
}

pub fn source(plan: &Plan, plants: &[(&Target, &PlainPlant)]) -> String {
    let each = |write: &dyn Fn(usize, &Target, &PlainPlant) -> String| -> String {
        let all = plants.iter().enumerate();
        all.map(|(index, (target, plant))| write(index, target, plant))
            .collect()
    };
    let demands = each(&|index, target, plant| demand::source(plan, index, target, plant));
    let if_called = |call: &str, routine| if demands.contains(call) { routine } else { "" };
    let stiffnesses = || plants.iter().map(|own| own.1.stiffness);
    let white_load = |(target, plant): &(&Target, &PlainPlant)| {
        if plant.disturbance.is_empty() {
            target.process
        } else {
            0.0
        }
    };
    let tables = [
        offset_tables(
            stiffnesses().map(|own| own * own),
            plants.iter().map(white_load),
        ),
        table(
            "The offset that would in the end move a target by 1.",
            "stiffnesses",
            stiffnesses(),
        ),
        match plan.errors() {
            0 => String::new(),
            _ => table(
                "The square of how far a steady unit push parts a free run from the plant.",
                "lasting_squares",
                plants.iter().map(|own| own.1.lasting_effect.powi(2)),
            ),
        },
    ]
    .concat();
    let disturbed =
        each(&|_, _, own| format!("{{{}, {}}}, ", own.disturbed.start, own.disturbed.end));
    let drive = |index, target: &Target, _: &PlainPlant| {
        let add = |own| format!("    state->value[{own}] += drive_{index};\n");
        target.driven.clone().map(add).collect()
    };
    format!(
        "{tables}
/* The places that the disturbance's white noise moves. */
static const IN_FLASH int disturbed[TARGETS][2] = {{{}}};

/* What the latest step found on its way. */
struct step {{
    float push[TARGETS][{}], push_variance[TARGETS], gain_push[TARGETS];
}};

static inline float stiffness(const struct step *step, int index) {{
    (void)step;
    return stiffnesses[index];
}}
{}{}{demands}
/* Moves a state a step on, with no demand. It holds each target's offset, and then for each target the
 * differences of its disturbance from the highest down, its value, and its own differences. */
static inline void carry(const struct step *step, float *vector) {{
    (void)step;
{}}}

static inline void move(@name@_state *state, struct step *step) {{
{}    carry(step, state->value);
{}}}

static inline void settle(@name@_state *state) {{
    struct step step;
{}    (void)state;
    (void)step;
}}
",
        disturbed.trim_end_matches(", "),
        plan.errors().max(1),
        if_called("bent(", include_str!("three_knots.c.in")),
        if_called("curve(", include_str!("curve.c.in")),
        each(&carrying),
        each(&|index, _, own| format!("    const float drive_{index} = {};\n", times(&format!("demand_{index}(state, step)"), own.gain))),
        each(&drive),
        each(&|index, _, plant| settling(index, plant)),
    )
}
