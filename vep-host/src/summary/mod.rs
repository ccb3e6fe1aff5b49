//! What a model chose and learned, in plain words.

pub mod bends;
mod classes;
mod declared;
mod degenerate;
mod diagnosis;
mod dynamics;
mod fleet;
mod json;
mod plant;
pub mod record;
mod response;
mod rows;

use vep_core::{ModelKind, Output};

use crate::choice::Choice;
use crate::dataset::Dataset;
use crate::front::Front;
use crate::model::ModelView;
use crate::schema::field::Field;
use crate::text::{count, list, percent, printable, quote, quote_all, rounded};
pub use declared::mention_undeclared;
use degenerate::is_constant;
pub use degenerate::mention_degenerate_columns;
pub use diagnosis::Warning;
pub use json::to_json;
pub(crate) use plant::is_held_out;
pub(crate) use rows::name as row_name;

/// Inputs with a smaller share of the importance are said to matter little.
const MIN_IMPORTANCE: f64 = 0.01;

/// The label of a fact that casts doubt on the fit.
pub const WARNING: &str = "Warning";

pub type Fact = (&'static str, String);

/// With the table that was `fitted`, rows are named by their lines.
pub fn of(model: &ModelView, index: usize, fitted: Option<&Dataset>) -> Vec<Fact> {
    let output = &model.outputs[index];
    let summary = output.summary();
    let mut facts = vec![
        ("Target", target(output)),
        ("Model", kind(output, !model.fleets.is_empty())),
        ("Kernel", printable(output.kernel())),
        ("Network", network(output)),
        ("Mean", mean(output, &model.front)),
        ("Inputs", importance(&model.inputs, output)),
    ];
    facts.retain(|(_, text)| !text.is_empty());
    facts.extend(fleet::facts(model, index));
    facts.extend(declared::facts(model, index));
    facts.extend(rows::wild(model, index, fitted).map(|text| ("Left out", text)));
    facts.extend(dynamics::structure(model, index));
    facts.extend(response::facts(model, index));
    facts.extend(bends::describe(&model.inputs, output).map(|text| ("Bends", text)));
    let periods: Vec<_> = output
        .periods()
        .map(|(input, period)| self::period(&model.inputs[input], period))
        .collect();
    if !periods.is_empty() {
        facts.push(("Period", list(periods)));
    }
    if !output.is_classifier() {
        facts.push(("Noise", noise(output)));
    }
    if summary.mixing.is_some() {
        let lines = fitted.and_then(|dataset| rows::outliers(model, index, dataset));
        let lines = lines.map(|lines| format!(": {lines}")).unwrap_or_default();
        let share = percent(summary.outlier_share);
        facts.push((
            "Outliers",
            format!("{share} of the rows look like outliers{lines}"),
        ));
    }
    let error = (fleet::errors(model, index, "").or(diagnosis::error(model, index, fitted)))
        .or(dynamics::error(model, index));
    facts.extend(error.map(|text| ("Error", text)));
    facts.extend(classes::facts(model, index));
    let warnings = warnings(model, index, fitted);
    facts.push(("Fit", outcome(output, warnings.len())));
    facts.extend(warnings.into_iter().map(|warning| (WARNING, warning.text)));
    facts
}

pub fn warnings(model: &ModelView, index: usize, fitted: Option<&Dataset>) -> Vec<Warning> {
    let describe = |doubt| diagnosis::warning(model, index, doubt, fitted);
    model.model.doubts(index).map(describe).collect()
}

/// Tells of all that casts doubt on a fit, for a front end that does not show the facts.
pub fn mention_doubts(model: &ModelView, fitted: Option<&Dataset>) {
    for (index, target) in model.targets.iter().enumerate() {
        let wild =
            rows::wild(model, index, fitted).map(|rows| format!("the fit leaves out {rows}"));
        let warnings = warnings(model, index, fitted).into_iter();
        for text in warnings.map(|warning| warning.text).chain(wild) {
            model
                .front
                .caution(format!("target {}: {text}", quote(&target.name)));
        }
    }
}

fn outcome(output: &Output, warnings: usize) -> String {
    let summary = output.summary();
    let steps = count(summary.steps as usize, "step");
    match (summary.converged, warnings) {
        (true, 0) => format!("converged after {steps}"),
        (true, _) => format!(
            "doubtful, with {}; it ended after {steps}",
            count(warnings, "warning")
        ),
        (false, _) => {
            format!("not converged: stopped after {steps}, so a longer fit may do better")
        }
    }
}

pub fn to_text(facts: &[Fact]) -> String {
    facts
        .iter()
        .map(|(label, text)| format!("{label:<10}{text}\n"))
        .collect()
}

pub fn input_list(model: &ModelView) -> String {
    let mut text = "Input columns, in the model's order:\n".to_owned();
    for (index, input) in model.inputs.iter().enumerate() {
        let (low, high) = model.input_range(index);
        let values = input.labels().map_or_else(
            || format!("{} to {}", input.show(low), input.show(high)),
            quote_all,
        );
        let unit = input
            .unit
            .as_ref()
            .map(|unit| format!(" {}", printable(unit)));
        let unit = unit.unwrap_or_default();
        text += &format!(
            "  {} ({}): {values}{unit}\n",
            printable(&input.name),
            input.kind.name()
        );
    }
    text
}

fn target(output: &Output) -> String {
    let detail = match output.classes() {
        Some([first, second]) => format!(", {} or {}", quote(first), quote(second)),
        None if output.is_classifier() => {
            format!(", one of {} classes", output.class_names().count())
        }
        None if output.is_logarithmic() => ", on a log scale".to_owned(),
        None => String::new(),
    };
    format!(
        "{}{detail}, fitted on {}",
        printable(output.name()),
        count(output.summary().rows as usize, "row")
    )
}

fn network(output: &Output) -> String {
    let describe = |weights| {
        let weights = count(weights, "weight");
        format!("{weights} carry the function; the kernel gives the uncertainty around it")
    };
    output.network_weights().map(describe).unwrap_or_default()
}

fn mean(output: &Output, front: &Front) -> String {
    let describe = |points| match output.is_series() {
        true => format!(
            "a long series, held at {}. It follows any drift of the noise; for a smooth curve, fit with {}",
            count(points, "knot"),
            front.setting("inducing", "32")
        ),
        false => format!(
            "rests on {}; its uncertainty is an estimate from {}",
            count(points, "point"),
            output.inducing_points()
        ),
    };
    output.mean_points().map(describe).unwrap_or_default()
}

fn kind(output: &Output, is_fleet: bool) -> String {
    let summary = output.summary();
    let meaning = match output.kind() {
        _ if is_fleet => "a mean curve, and a learned law of how devices differ",
        ModelKind::EpEp if output.is_classifier() => "a classifier with a heavy-tailed posterior",
        _ if output.classes().is_some() => "a GP classifier",
        _ if output.is_classifier() => "a GP classifier for each class, calibrated together",
        ModelKind::EpGp => "one learned noise law for all inputs",
        ModelKind::EpEp => "learned noise and a heavy-tailed posterior",
        ModelKind::HetEp => "noise whose size and tails depend on the inputs",
        ModelKind::HetGp => "Gaussian noise whose size depends on the inputs",
        ModelKind::ExactEp => "an exact elliptical process",
        ModelKind::ExactGp => "an exact GP with Gaussian noise",
        _ if output.inducing_points() == 0 && output.bumps().is_none() => "Gaussian noise",
        _ => "a sparse GP with Gaussian noise",
    };
    let mut text = format!("{} ({meaning})", output.kind().name());
    if summary.chosen_automatically {
        text += ", chosen automatically";
    }
    if let Some(prior) = summary.prior {
        text += &format!(", {} prior", prior.name());
    }
    if let Some(bumps) = output.bumps() {
        text += &format!(", as a compact form with {}", count(bumps, "bump"));
    } else if !matches!(output.kind(), ModelKind::ExactGp | ModelKind::ExactEp)
        && output.inducing_points() > 0
    {
        text += &format!(
            ", with {}",
            count(output.inducing_points(), "inducing point")
        );
    }

    text
}

/// The inputs that the model uses, most important first.
pub fn ranked_inputs(inputs: usize, output: &Output) -> Vec<usize> {
    let mut ranked: Vec<_> = (0..inputs)
        .filter(|&input| output.uses_input(input))
        .collect();
    ranked.sort_by(|&a, &b| output.importance(b).total_cmp(&output.importance(a)));
    ranked
}

fn importance(inputs: &[Field], output: &Output) -> String {
    let name = |input: usize| printable(&inputs[input].name);
    let ranked = ranked_inputs(inputs.len(), output);
    if let ([only], 1) = (&ranked[..], inputs.len()) {
        return name(*only);
    }
    let (major, minor): (Vec<_>, Vec<_>) = ranked
        .into_iter()
        .partition(|&input| output.importance(input) >= MIN_IMPORTANCE);
    let (constant, idle): (Vec<_>, Vec<_>) = (0..inputs.len())
        .filter(|&input| !output.uses_input(input))
        .partition(|&input| is_constant(output, input));
    let with_share =
        |input: usize| format!("{} {:.0}%", name(input), 100.0 * output.importance(input));
    let groups = [
        ("by importance", list(major.into_iter().map(with_share))),
        ("little effect", list(minor.into_iter().map(name))),
        ("ignored as constant", list(constant.into_iter().map(name))),
        ("not used", list(idle.into_iter().map(name))),
    ];
    let described = groups
        .iter()
        .filter(|(_, names)| !names.is_empty())
        .map(|(group, names)| format!("{group}: {names}"));
    described.collect::<Vec<_>>().join("; ")
}

fn period(input: &Field, period: f64) -> String {
    let unit = if input.kind.is_time() { " days" } else { "" };
    format!("{}{unit} in {}", rounded(period), printable(&input.name))
}

fn noise(output: &Output) -> String {
    let summary = output.summary();
    let size = match output.is_logarithmic() {
        true => format!(
            "typically a factor of {}",
            rounded(summary.noise_scale.exp())
        ),
        false if !bends::shapes_of(output, None).is_empty() => {
            format!(
                "±{} at a typical value of the target",
                rounded(summary.noise_scale)
            )
        }
        false => format!("typically ±{}", rounded(summary.noise_scale)),
    };
    let is_light = summary.tail_dof.is_none_or(|freedom| freedom >= 10.0);
    let aside = if is_light && summary.outlier_share > 0.0 {
        ", outliers aside"
    } else {
        ""
    };
    let Some(freedom) = summary.tail_dof else {
        return format!("{size}, with Gaussian tails{aside}");
    };
    let tails = match freedom {
        ..3.0 => "very heavy",
        ..10.0 => "heavy",
        _ => "nearly Gaussian",
    };
    format!(
        "{size}, with {tails} tails{aside} (like a Student-t with {freedom:.1} degrees of freedom)"
    )
}
