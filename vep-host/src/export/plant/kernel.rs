//! The step of a kernel's difference equation as C.

use std::f64::consts::TAU;

use vep_core::blueprint::{Axis, Decay, Factor, KernelPlant, Shape};

use super::Plan;
use super::facts::offset_tables;
use super::text::{by_target, list, sum};
use crate::export::c::{less, literal, times};

/// The features: the state, then the lags of the inputs. A learned gain multiplies the `swing` of each.
fn features(plan: &Plan, index: usize, plant: &KernelPlant) -> (String, Vec<usize>) {
    let (blueprint, targets) = (&plan.blueprint, plan.blueprint.targets.len());
    let state = |place| {
        format!(
            "    feature[{}] = state->value[{place}];\n",
            place - targets
        )
    };
    let mut text: String = (targets..blueprint.places).map(state).collect();
    let (mut feature, mut swinging) = (blueprint.places - targets, Vec::new());
    for (input, own) in blueprint.inputs.iter().enumerate() {
        for lag in own.first_lag..=own.last_lag {
            let mut value = format!("PAST_INPUT({input}, {lag}u)");
            if plan.learns_gain() && own.categories == 0 {
                let swing = less(&value, plant.features[feature].centre);
                text += &format!("    const float swing_{feature} = {swing};\n");
                value = format!("MUL_ADD(state->watch[{index}].gain, swing_{feature}, {value})");
                swinging.push(feature);
            }
            text += &format!("    feature[{feature}] = {value};\n");
            feature += 1;
        }
    }
    (text, swinging)
}

/// Declares `bent_N` and `bent_slope_N` for each feature that is bent and that the kernel reads.
fn bends(plant: &KernelPlant) -> String {
    let mut text = String::new();
    for (index, feature) in plant.features.iter().enumerate() {
        if feature.bends.is_empty() || !plant.axes.iter().any(|axis| axis.feature == index) {
            continue;
        }
        let own = format!("feature[{index}]");
        text += &format!("    float bent_{index} = {own}, bent_slope_{index} = 1.0f;\n");
        for &[centre, rate, gain, offset] in &feature.bends {
            text += &format!(
                "    {{\n        const float scaled = {} * {};\n        \
                 bent_{index} = MUL_ADD({}, {}, bent_{index});\n        \
                 bent_slope_{index} += {} / square_root(MUL_ADD(scaled, scaled, 1.0f));\n    }}\n",
                less(&own, centre),
                literal(rate),
                literal(gain),
                less("bend(scaled)", offset),
                literal(gain * rate),
            );
        }
    }
    text
}

/// A coordinate of the embedded point, and its slope in its feature as a weight on a variable.
fn coordinate(plant: &KernelPlant, index: usize, axis: &Axis) -> (String, (f64, String)) {
    let is_bent = !plant.features[axis.feature].bends.is_empty();
    let (read, mut by) = (
        format!("feature[{}]", axis.feature),
        format!("by_point_{index}"),
    );
    let read = if is_bent {
        format!("bent_{}", axis.feature)
    } else {
        read
    };
    if is_bent {
        by = format!("({by} * bent_slope_{})", axis.feature);
    }
    let (centred, amplitude) = (less(&read, axis.centre), literal(axis.amplitude));
    let angle = format!("{centred} * {}", literal(TAU * axis.rate));
    let speed = axis.amplitude * TAU * axis.rate;
    match axis.shape {
        Shape::Scaled => (times(&centred, axis.rate), (axis.rate, by)),
        Shape::Indicator => (
            format!("{read} == {} ? {amplitude} : 0.0f", literal(axis.centre)),
            (0.0, by),
        ),
        Shape::Cosine => (
            times(&format!("cosf({angle})"), axis.amplitude),
            (-speed, format!("({by} * sinf({angle}))")),
        ),
        Shape::Sine => (
            times(&format!("sinf({angle})"), axis.amplitude),
            (speed, format!("({by} * cosf({angle}))")),
        ),
    }
}

/// The sum of the products of two lists of variables.
fn dot(start: Option<&str>, pairs: impl Iterator<Item = (String, String)>) -> String {
    let add = |sum: Option<String>, (a, b)| {
        Some(sum.map_or(format!("{a} * {b}"), |sum| {
            format!("MUL_ADD({a}, {b}, {sum})")
        }))
    };
    (pairs.fold(start.map(str::to_owned), add)).unwrap_or_else(|| "0.0f".to_owned())
}

/// What a factor's derivative in a coordinate is its slope times.
fn lever(id: usize, factor: &Factor, axis: usize) -> String {
    match factor.decay {
        Decay::Linear => format!("own[{axis}]"),
        _ => format!("gap_{id}_{axis}"),
    }
}

/// Declares `excess_ID` and `slope_ID`, for the inducing point `own`. The excess is the factor less 1:
/// a smooth kernel is near 1 at every point, and its large weights would magnify the rounding of that 1.
fn factor_at_point(id: usize, factor: &Factor) -> String {
    let levers = || factor.axes.clone().map(|axis| lever(id, factor, axis));
    let declare = |name: &str, value: &str| format!("        const float {name}_{id} = {value};\n");
    if factor.decay == Decay::Linear {
        let points = factor.axes.clone().map(|axis| format!("point_{axis}"));
        return declare("excess", &dot(None, points.zip(levers()))) + &declare("slope", "1.0f");
    }
    let gap = |axis| format!("        const float gap_{id}_{axis} = point_{axis} - own[{axis}];\n");
    let mut text: String = factor.axes.clone().map(gap).collect();
    text += &declare("square", &dot(None, levers().zip(levers())));
    text += &format!("        float fade_{id};\n");
    let (r, fade) = (format!("radius_{id}"), format!("fade_{id}"));
    // A Matérn kernel is a polynomial in the radius, which starts at 1, times the fade.
    let matern = |order: &str, rest: &str| {
        declare("radius", &format!("square_root({order} * square_{id})"))
            + &declare("fall", &format!("decay({r}, &{fade})"))
            + &declare("excess", &format!("MUL_ADD({rest}, {fade}, fall_{id})"))
    };
    text + &match factor.decay {
        Decay::Matern32 => matern("3.0f", &r) + &declare("slope", &format!("-3.0f * {fade}")),
        Decay::Matern52 => {
            let slope = format!("-5.0f / 3.0f * MUL_ADD({r}, {fade}, {fade})");
            matern("5.0f", &format!("MUL_ADD(square_{id}, 5.0f / 3.0f, {r})"))
                + &declare("slope", &slope)
        }
        _ => {
            declare("excess", &format!("decay(0.5f * square_{id}, &{fade})"))
                + &declare("slope", &format!("-{fade}"))
        }
    }
}

/// The kernel where every factor is 1.
fn level(plant: &KernelPlant) -> f64 {
    plant.terms.iter().map(|term| term.0).sum()
}

/// The panels of the reduction. Each starts with what its rows make of the kernel's [`level`].
fn triangle(plant: &KernelPlant) -> Vec<f64> {
    let (mut rest, mut numbers) = (&plant.reduction[..], Vec::new());
    for columns in (plant.panel..=plant.points.len()).step_by(plant.panel) {
        let (panel, later) = rest.split_at(columns * plant.panel);
        let row_sum = |row: usize| panel[row..].iter().step_by(plant.panel).sum::<f64>();
        numbers.extend((0..plant.panel).map(|row| level(plant) * row_sum(row)));
        numbers.extend(panel);
        rest = later;
    }
    numbers
}

/// The body of the loop over the inducing points, and the prior variance.
fn kernel(plant: &KernelPlant) -> (String, String) {
    let (mut text, mut values, mut priors) = (String::new(), Vec::new(), Vec::new());
    let (mut first, weight) = (0, plant.axes.len());
    for (variance, factors) in &plant.terms {
        let (ids, variance) = (first..first + factors.len(), literal(*variance));
        first = ids.end;
        let derivative = |by: usize| {
            let part = |id| match id == by {
                true => format!(" * slope_{id}"),
                false => format!(" * (1.0f + excess_{id})"),
            };
            format!("{variance}{}", ids.clone().map(part).collect::<String>())
        };
        text.extend(
            ids.clone()
                .zip(factors)
                .map(|(id, own)| factor_at_point(id, own)),
        );
        let mut prior = variance.to_string();
        for (id, factor) in ids.clone().zip(factors) {
            text += &format!(
                "        const float pull_{id} = own[{weight}] * ({});\n",
                derivative(id)
            );
            for axis in factor.axes.clone() {
                let lever = lever(id, factor, axis);
                text += &format!(
                    "        by_point_{axis} = MUL_ADD(pull_{id}, {lever}, by_point_{axis});\n"
                );
            }
            if factor.axes.is_empty() {
                text += &format!("        (void)pull_{id};\n");
            }
            if factor.decay == Decay::Linear {
                let points = || factor.axes.clone().map(|axis| format!("point_{axis}"));
                prior += &format!(" * {}", dot(Some("1.0f"), points().zip(points())));
            }
        }
        let times = |a: String, b: String| format!("MUL_ADD({a}, 1.0f + {b}, {b})");
        let excess = ids.map(|id| format!("excess_{id}")).reduce(times);
        values.extend(excess.map(|own| (variance.to_string(), own)));
        priors.push(prior);
    }
    text += &format!(
        "        basis[point] = {};\n        mean = MUL_ADD(basis[point], own[{weight}], mean);\n",
        dot(None, values.into_iter()),
    );
    (text, priors.join(" + "))
}

fn change(plan: &Plan, index: usize, plant: &KernelPlant) -> String {
    let (count, axes) = (plant.points.len(), plant.axes.len());
    let row = |own: &Vec<f64>| format!("    {{{}}},\n", list(own.iter().copied()));
    let points: String = plant.points.iter().map(row).collect();
    let (features, swinging) = features(plan, index, plant);
    let (mut embedding, mut slopes) = (bends(plant), vec![Vec::new(); plant.features.len()]);
    for (own, axis) in plant.axes.iter().enumerate() {
        let (value, (weight, by)) = coordinate(plant, own, axis);
        embedding +=
            &format!("    const float point_{own} = {value};\n    float by_point_{own} = 0.0f;\n");
        slopes[axis.feature].push((plant.scale * weight, by));
    }
    let (in_loop, prior) = kernel(plant);
    let triangle = triangle(plant);
    let weights: f64 = plant.points.iter().map(|own| own[axes]).sum();
    let mut results = String::new();
    for (own, (feature, slopes)) in plant.features.iter().zip(slopes).enumerate() {
        let centred = less(&format!("feature[{own}]"), feature.centre);
        results += &format!(
            "    gradient[{own}] = {};\n    change = {};\n",
            sum(Some(literal(feature.slope).to_string()), slopes),
            sum(Some("change".to_owned()), [(feature.slope, centred)]),
        )
        .replace("    change = change;\n", "");
    }
    let swings = swinging
        .iter()
        .map(|own| (format!("gradient[{own}]"), format!("swing_{own}")));
    format!(
        "
/* For each inducing point: its coordinates, then its weight. */
static const IN_FLASH float points_{index}[{count}][{}] = {{
{points}}};

static const IN_FLASH float triangle_{index}[{}] = {{
    {}}};

/* A target's next change: a line in the features, plus the kernel. */
static float change_{index}(const @name@_state *state, struct step *step) {{
    float feature[FEATURES], basis[{count}], mean = 0.0f;
    float *gradient = step->gradient[{index}];
{features}{embedding}    for (int point = 0; point < {count}; point++) {{
        const IN_FLASH float *own = points_{index}[point];
{in_loop}    }}
    const float prior = {prior};
    const float variance = greatest(prior - explained(triangle_{index}, basis, {count}), ROUNDING * prior);
    float change = MUL_ADD({}, mean, {});
{results}    step->gain_push[{index}] = {};
    step->disturbance[{index}] = targets[{index}].process + greatest(MUL_ADD({}, variance, {}), 0.0f);
    return change;
}}
",
        axes + 1,
        triangle.len(),
        list(triangle.iter().copied()),
        literal(plant.scale),
        literal(plant.bias + plant.scale * level(plant) * weights),
        dot(None, swings),
        literal(plant.amplitude * plant.scale.powi(2)),
        literal(-plant.usual_variance),
    )
}

pub fn source(plan: &Plan, plants: &[&KernelPlant]) -> String {
    let bounds = plants
        .iter()
        .map(|own| format!("{{{}}}", list([own.lowest, own.highest])));
    let settles = plan.settles.iter().map(|&own| u8::from(own).to_string());
    let changes = plants
        .iter()
        .enumerate()
        .map(|(index, own)| change(plan, index, own));
    format!(
        "{}
/* No step takes a target beyond these. */
static const IN_FLASH float bounds[TARGETS][2] = {{{}}};
/* Whether a target has a stable steady state. */
static const IN_FLASH int settles[TARGETS] = {{{}}};

#define FEATURES {}

/* What the latest step found on its way. */
struct step {{
    float gradient[TARGETS][FEATURES], disturbance[TARGETS], gain_push[TARGETS];
}};
{}{}
static inline float change_of(const @name@_state *state, struct step *step, int index) {{
{}}}
{}",
        offset_tables(
            plants.iter().map(|_| 1.0),
            plan.blueprint.targets.iter().map(|own| own.process)
        ),
        bounds.collect::<Vec<_>>().join(", "),
        settles.collect::<Vec<_>>().join(", "),
        plants[0].features.len(),
        include_str!("kernel.c.in"),
        changes.collect::<String>(),
        by_target(
            (0..plants.len()).map(|index| format!("    return change_{index}(state, step);\n"))
        ),
        include_str!("kernel_motion.c.in"),
    )
}
