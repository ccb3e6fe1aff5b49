//! The sizes, the policy and the tables that every standalone plant begins with.

use vep_core::Follow;
use vep_core::blueprint::{Input, Kind, Target};

use super::Plan;
use super::text::{by_target, list, table};
use crate::export::c::{less, literal};

/// The Gaussians of the error's law that the code evaluates. The wider ones are flat beside them.
const SHAPED_NODES: usize = 6;

impl Plan<'_> {
    pub(super) fn sizes(&self) -> String {
        let (blueprint, policy) = (&self.blueprint, self.policy);
        let mut text = format!(
            "
#define INPUTS {}
#define TARGETS {}
#define PLACES {}
#define PAST {}u
#define SUSPECT_STEPS {}u
#define ERRORS {}
/* A kernel's Jacobian changes, and may be unstable for a while. */
#define MAY_DIVERGE {}
/* Whether a variance can grow without bound. */
#define CONFINES {}

/* The options of the export. */
#define PATIENCE {}
#define FOLLOWS {}
#define FOLLOWS_LOADS {}
#define ALARM_SQUARE {}
#define LEARNS_GAIN {}
",
            blueprint.inputs.len(),
            blueprint.targets.len(),
            blueprint.places,
            self.past(),
            blueprint.suspect_steps,
            self.errors(),
            u8::from(matches!(blueprint.targets[0].motion, Kind::Kernel(_))),
            u8::from(blueprint.targets.iter().any(is_unbounded)),
            literal(blueprint.patience),
            u8::from(policy.follow != Follow::Never),
            u8::from(policy.follow == Follow::Auto),
            literal(blueprint.alarm_square),
            u8::from(self.learns_gain()),
        );
        if self.learns_gain() {
            let [low, high] = [policy.gain.0, policy.gain.1].map(|own| literal(own.into()));
            text += &format!(
                "#define LEAST_GAIN {low}\n#define GREATEST_GAIN {high}\n\
                 #define GAIN_VARIANCE ((GREATEST_GAIN - LEAST_GAIN) * (GREATEST_GAIN - LEAST_GAIN) / 12.0f)\n"
            );
        }
        text
    }

    pub(super) fn facts(&self) -> String {
        let blueprint = &self.blueprint;
        let mut inputs: String = blueprint.inputs.iter().map(input_row).collect();
        if inputs.is_empty() {
            inputs += "    /* C has no empty array. */\n    {0.0f, 0.0f, 0.0f, 0.0f, 0},\n";
        }
        let targets: String = blueprint.targets.iter().map(target_row).collect();
        let middles = blueprint.targets.iter().map(middle);
        format!(
            "
/* From here to accept, every number is the fit's. */
static const IN_FLASH struct input input_facts[] = {{
{inputs}}};

static const IN_FLASH struct target targets[TARGETS] = {{
{targets}}};
{}
/* Returns 0 for a value that marks a missing reading, has no logarithm, or is absurd. */
static inline int standardise(int index, float reading, float *out) {{
{}}}

static inline float restore(int index, float value) {{
{}}}
",
            table(
                "Where a target starts if it has no steady state.",
                "start",
                middles
            ),
            by_target(blueprint.targets.iter().map(standardising)),
            by_target(blueprint.targets.iter().map(restoring)),
        )
    }
}

fn is_unbounded(target: &Target) -> bool {
    match &target.motion {
        Kind::Plain(plant) => plant.plant.first().is_none_or(|&pull| pull == 0.0),
        Kind::Kernel(_) => true,
    }
}

/// The middle of the range in the user's unit, standardised.
fn middle(target: &Target) -> f64 {
    let [low, high] = [target.low, target.high].map(|own| target.scale * own);
    match target.is_logarithmic {
        true => (high + (0.5 + 0.5 * (low - high).exp()).ln()) / target.scale,
        false => target.low.midpoint(target.high),
    }
}

fn input_row(input: &Input) -> String {
    let rest = match input.categories {
        0 => input.centre,
        count => input.centre.round().clamp(0.0, (count - 1).into()),
    };
    // An end of the range is inside it, however `float` rounds.
    let rounding = 2.0 * f64::from(f32::EPSILON) * input.low.abs().max(input.high.abs());
    let half_width = if input.low < input.high {
        0.5 * (input.high - input.low) + rounding
    } else {
        0.0
    };
    let numbers = list([
        rest,
        input.low.midpoint(input.high),
        half_width,
        input.reach,
    ]);
    format!("    {{{numbers}, {}}},\n", input.categories)
}

fn target_row(target: &Target) -> String {
    let (shaped, wider) = target.law.split_at(SHAPED_NODES);
    let peak = |&(_, peak): &(f64, f64)| peak;
    let law = shaped
        .iter()
        .map(peak)
        .chain([wider.iter().map(peak).sum()]);
    format!(
        "    {{{}, {}, {}, {},\n     {},\n     {},\n     {{{}}},\n     {{{}}}}},\n",
        target.all.start,
        target.driven.start,
        target.driven.end,
        target.all.end,
        list([target.low.midpoint(target.high), target.high - target.low]),
        list([
            target.process,
            target.sensor,
            target.sensor.sqrt(),
            target.square_change,
            target.fitting_variance,
            target.free_run_variance,
            (12.0 * target.free_run_variance).sqrt(),
            target.half_width,
        ]),
        list(law),
        list(target.widenings.iter().copied()),
    )
}

fn standardising(target: &Target) -> String {
    let is_marker = |&marker: &f64| format!("reading != {}", literal(marker));
    let mut conditions: Vec<_> = target.markers.iter().map(is_marker).collect();
    let mut text = String::new();
    let linked = match target.is_logarithmic {
        true => {
            conditions.push("reading > 0.0f".to_owned());
            text += "    *out = least(greatest(reading, 1e-18f), 1e18f);\n";
            "bend(0.5f * (*out - 1.0f / *out))"
        }
        false => "reading",
    };
    conditions.push("fabsf(*out) < FARTHEST".to_owned());
    let valid = conditions.join(" && ");
    let (centred, rate) = (less(linked, target.centre), literal(1.0 / target.scale));
    text + &format!("    *out = {centred} * {rate};\n    return {valid};\n")
}

fn restoring(target: &Target) -> String {
    let linked = format!(
        "MUL_ADD(value, {}, {})",
        literal(target.scale),
        literal(target.centre)
    );
    match target.is_logarithmic {
        true => format!("    return exponential(least({linked}, 80.0f));\n"),
        false => format!("    return {linked};\n"),
    }
}

pub fn offset_tables(
    variances: impl Iterator<Item = f64>,
    white_loads: impl Iterator<Item = f64>,
) -> String {
    table(
        "The variance that the offset gains for each that the target gains.",
        "offset_variance",
        variances,
    ) + &table(
        "The variance of the white noise that drives a target as its offset does.",
        "white_load",
        white_loads,
    )
}
