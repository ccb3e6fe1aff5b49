//! The page's first screen, in an engineer's words.

use vep_core::Doubt;

use super::provenance::Provenance;
use super::{Miss, Subject};
use crate::model::ModelView;
use crate::summary::{self, Fact, WARNING, record};
use crate::text::{count, list, percent, printable, rounded};

/// The options that only mean something to those who know the method. The details list them.
const METHOD_OPTIONS: [&str; 9] = [
    "model",
    "prior",
    "kernel",
    "warp",
    "inducing",
    "mixing",
    "spline",
    "output_map",
    "batch",
];

pub fn of_target(subject: &Subject, misses: &[Miss], provenance: &Provenance) -> Vec<Fact> {
    let mut facts = vec![("Predicts", purpose(subject))];
    facts.extend(ranges(subject).map(|text| ("Valid for", text)));
    match subject.target().labels() {
        Some(_) => facts.push(("Wrong class", wrong_classes(misses))),
        None => facts.extend(errors(subject, misses)),
    }
    facts.extend(errors_of_the_fit(subject, provenance));
    let warnings = warnings(subject, provenance).into_iter();
    facts.extend(warnings.map(|text| (WARNING, text)));
    facts
}

pub fn of_record(model: &ModelView, provenance: &Provenance) -> Vec<Fact> {
    let mut facts = record::facts(model);
    let (method, plain): (Vec<_>, Vec<_>) = (record::options(model).into_iter().flatten())
        .partition(|(key, _)| METHOD_OPTIONS.contains(key));
    let options = facts.iter_mut().find(|(label, _)| *label == "Options");
    if let Some((_, text)) = options.filter(|_| !method.is_empty()) {
        *text = format!(
            "{} of the method, under Details",
            count(method.len(), "setting")
        );
        if !plain.is_empty() {
            *text = format!("{}, and {text}", record::spell(model, Some(&plain)));
        }
    }
    facts.push(("This table", provenance.describe(model)));
    facts
}

fn purpose(subject: &Subject) -> String {
    let name = |input: usize| printable(&subject.model.inputs[input].name);
    let inputs = list(subject.ranked_inputs().into_iter().map(name));
    let sources = match (subject.model.dynamics.is_some(), inputs.is_empty()) {
        (true, true) => "its own past".to_owned(),
        (true, false) => format!("its own past, and from {inputs}"),
        (false, true) => "no input".to_owned(),
        (false, false) => inputs,
    };
    format!("{} from {sources}", printable(&subject.target().name))
}

fn ranges(subject: &Subject) -> Option<String> {
    let (model, outputs) = (subject.model, [subject.model.outputs[subject.output]]);
    let ranges = model
        .inputs
        .iter()
        .enumerate()
        .filter_map(|(input, field)| {
            let values = record::valid_range(model, &outputs, input, &super::unit_of(field))?;
            Some(format!("{}: {values}", printable(&field.name)))
        });
    Some(ranges.collect::<Vec<_>>().join("; ")).filter(|text| !text.is_empty())
}

fn share(part: usize, whole: usize) -> String {
    let share = percent(part as f64 / whole.max(1) as f64);
    format!("{part} of {} ({share})", count(whole, "row"))
}

fn wrong_classes(misses: &[Miss]) -> String {
    let wrong = misses.iter().filter(|miss| miss.error != 0.0);
    share(wrong.count(), misses.len())
}

fn root_mean_square<'m>(misses: impl Iterator<Item = &'m Miss> + Clone) -> f64 {
    let length = (misses.clone()).fold(0.0, |length, miss| miss.error.hypot(length));
    length / (misses.count() as f64).sqrt()
}

/// Each figure is given with the rejected rows too: a device that is simply off has many of those.
fn errors(subject: &Subject, misses: &[Miss]) -> Vec<Fact> {
    let (unit, front) = (subject.unit(), &subject.model.front);
    let kept = misses.iter().filter(|miss| !miss.is_rejected);
    let rejected = misses.len() - kept.clone().count();
    let ahead = (subject.model.dynamics).map_or("", |_| " one step ahead");
    let typical = |size: f64| format!("{}{unit} rms{ahead}", rounded(size));
    let worst = |miss: Option<&Miss>| {
        let text = |miss: &Miss| {
            let (size, line) = (rounded(miss.error.abs()), front.line(miss.line));
            format!("{size}{unit}{ahead}, on {line}")
        };
        miss.map(text).unwrap_or_default()
    };
    let both = |without: String, with: String| match without == with || rejected == misses.len() {
        true => with,
        false => format!("{without}; with the rejected rows, {with}"),
    };
    let sizes = [
        root_mean_square(kept.clone()),
        root_mean_square(misses.iter()),
    ];
    let worsts = [Miss::worst(kept), Miss::worst(misses.iter())];
    let rejected_text = match rejected {
        0 => format!("none of {}", count(misses.len(), "row")),
        _ => format!("{}, as glitches", share(rejected, misses.len())),
    };
    vec![
        ("Typical error", both(typical(sizes[0]), typical(sizes[1]))),
        ("Worst error", both(worst(worsts[0]), worst(worsts[1]))),
        ("Rejected", rejected_text),
    ]
}

fn errors_of_the_fit(subject: &Subject, provenance: &Provenance) -> Vec<Fact> {
    let (model, output) = (subject.model, subject.output);
    let mut facts = record::errors(model, output, &subject.unit());
    let worst = model.outputs[output].worst_row();
    let line = worst.and_then(|row| provenance.line_of(row));
    if let Some((_, text)) = facts.iter_mut().find(|own| own.0 == record::LEFT_OUT) {
        text.extend(line.map(|line| format!(", on {}", model.front.line(line))));
        *text += ", when each row of the fit is predicted from the others";
    }
    facts
}

/// What a warning says is wrong, without what to try. A full stop in a quoted name ends nothing.
fn first_sentence(text: &str) -> &str {
    let mut ends = text.match_indices(". ").map(|(end, _)| &text[..end]);
    let is_unquoted = |start: &&str| start.matches('"').count().is_multiple_of(2);
    ends.find(is_unquoted).unwrap_or(text.trim_end_matches('.'))
}

fn warnings(subject: &Subject, provenance: &Provenance) -> Vec<String> {
    let (model, output) = (subject.model, &subject.model.outputs[subject.output]);
    let brief = |warning: summary::Warning| {
        let mut text = match warning.key == Doubt::KernelUnsupported.key() {
            true => "the log has few moves or was taken under a controller, and there a model \
                     with these options can be far off"
                .to_owned(),
            false => first_sentence(&warning.text).to_owned(),
        };
        if let Some((row, line)) =
            (warning.row).and_then(|row| Some((row, provenance.line_of(row)?)))
        {
            text = text.replace(
                &summary::row_name(model, row, None),
                &model.front.line(line),
            );
        }
        format!("{text}. The details say what to try.")
    };
    let doubts = summary::warnings(model, subject.output, None).into_iter();
    let mut warnings: Vec<_> = doubts.map(brief).collect();
    if !output.summary().converged {
        warnings.push("the fit was stopped early, so a longer one may do better.".to_owned());
    }
    let rows = subject
        .rows
        .iter()
        .filter(|(row, _)| subject.is_outside(row));
    match rows.count() {
        0 => {}
        outside => warnings.push(format!(
            "outside the valid ranges, where the model only guesses: {}.",
            share(outside, subject.rows.len())
        )),
    }
    warnings
}

#[test]
fn a_warning_is_cut_before_its_advice_and_not_inside_a_name() {
    let text = "\"temp. in C\" has only two values. Measure in between. Or do not.";
    assert_eq!(first_sentence(text), "\"temp. in C\" has only two values");
}
