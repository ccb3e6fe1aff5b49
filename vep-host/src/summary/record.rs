//! What made a model, where it is valid and how good it is: what an auditor asks for.

use serde_json::{Map, Value, json};
use vep_core::{Output, Record};

use super::{Fact, bends, is_held_out};
use crate::choice::Choice;
use crate::front::Setting;
use crate::model::ModelView;
use crate::request::{LagChoice, Pick, Resample, implied_by};
use crate::schema::field::{Field, Kind};
use crate::text::{count, percent, precise, printable, quote_all, rounded};

pub const ABSENT: &str = "none: the file does not say which version, options or data made it";
pub const UNKNOWN_OPTIONS: &str = "not readable by this version of vep";
pub const DEFAULT_OPTIONS: &str = "the defaults";
pub const UPDATED: &str =
    "online, after the fit; the data, the ranges and the errors are those of the fit alone";

pub const LEFT_OUT: &str = "Left-out error";
const NEW_DEVICES: &str = "New devices";

pub type Options = Vec<(&'static str, Setting)>;

/// The options of the fit that differ from their defaults; `None` if the model does not say.
pub fn options(model: &ModelView) -> Option<Options> {
    let recorded = model.model.recorded_options()?;
    let (columns, training) = implied_by(model, 0);
    let is_logarithmic = model.outputs.iter().any(Output::is_logarithmic);
    let markers = model.markers().into_iter().map(String::from);
    let step = columns.resample.and_then(|resample| match resample {
        Resample::Step(step) => Some(step),
        Resample::Auto | Resample::Seconds(_) => None,
    });
    let inducing = training.inducing.map(|points| match points {
        usize::MAX => text("all"),
        points => number(points),
    });
    let seconds = training.time_limit.map(|limit| limit.as_secs_f64());
    let limits: Vec<_> = columns.limits.iter().map(ToString::to_string).collect();
    // A fit from C or Rust names no column.
    let has_uncertainties = model.outputs[0].own_noise_share().is_some();
    let uncertainty = columns
        .uncertainty
        .as_ref()
        .map(|column| text(&name(column)));
    let all = [
        ("inputs", names(&columns.inputs)),
        ("fleet", columns.fleet.as_ref().map(|own| text(&name(own)))),
        ("noise_inputs", names(&columns.noise_inputs)),
        ("categorical", names(&columns.categorical)),
        ("log", is_logarithmic.then_some(Setting::Flag)),
        ("rising", names(&columns.rising)),
        ("falling", names(&columns.falling)),
        (
            "limits",
            (!limits.is_empty()).then(|| text(&limits.join(","))),
        ),
        (
            "uncertainty",
            uncertainty.or(has_uncertainties.then_some(Setting::Flag)),
        ),
        (
            "sample_weight",
            recorded.has_weights.then_some(Setting::Flag),
        ),
        ("na", list(markers.collect())),
        ("lags", columns.lags.as_ref().map(lags)),
        ("run", columns.run.as_ref().map(|run| text(&name(run)))),
        ("resample", step.map(number)),
        ("model", word(training.model)),
        ("prior", training.prior.map(|prior| text(prior.name()))),
        ("kernel", training.kernel.as_deref().map(text)),
        ("warp", word(training.warp)),
        ("inducing", inducing),
        ("mixing", word(training.mixing)),
        ("spline", word(training.spline)),
        ("output_map", word(training.output_map)),
        ("batch", recorded.batch.map(number)),
        ("seed", (training.seed != 0).then(|| number(training.seed))),
        ("time_limit", seconds.map(number)),
    ];
    let given = all.into_iter().filter_map(|(key, own)| Some((key, own?)));
    Some(given.collect())
}

fn text(text: &str) -> Setting {
    Setting::Text(text.to_owned())
}

fn number(value: impl ToString) -> Setting {
    Setting::Number(value.to_string())
}

fn word<T: Choice + Default>(choice: T) -> Option<Setting> {
    (choice != T::default()).then(|| text(choice.name()))
}

fn list(items: Vec<String>) -> Option<Setting> {
    (!items.is_empty()).then_some(Setting::List(items))
}

fn name(pick: &Pick) -> String {
    match pick {
        Pick::Name(name) | Pick::List(name) => name.clone(),
        Pick::Place(place) => place.to_string(),
    }
}

fn names(picks: &[Pick]) -> Option<Setting> {
    list(picks.iter().map(name).collect())
}

fn lags(lags: &LagChoice) -> Setting {
    match lags {
        LagChoice::Auto => text("auto"),
        LagChoice::All(lag) => number(lag),
        LagChoice::Named(named) => {
            let parts = named.iter().map(|(name, reach)| {
                let nearest = reach.nearest.map(|lag| format!("{lag}.."));
                format!("{name}={}{}", nearest.unwrap_or_default(), reach.farthest)
            });
            Setting::Text(parts.collect::<Vec<_>>().join(","))
        }
    }
}

/// As the user would give them again.
pub fn spell(model: &ModelView, options: Option<&[(&str, Setting)]>) -> String {
    match options {
        None => UNKNOWN_OPTIONS.to_owned(),
        Some([]) => DEFAULT_OPTIONS.to_owned(),
        Some(options) => printable(&model.front.settings(options)),
    }
}

pub fn digest(record: &Record) -> String {
    (record.data_sha256.map(|byte| format!("{byte:02x}"))).concat()
}

pub fn facts(model: &ModelView) -> Vec<Fact> {
    let Some(record) = model.model.record() else {
        return vec![("Record", ABSENT.to_owned())];
    };
    let rows = count(record.rows, "row");
    let mut facts = vec![
        (
            "Record",
            format!("fitted by vep {}", printable(record.version)),
        ),
        ("Options", spell(model, options(model).as_deref())),
        ("Data", format!("{rows} with SHA-256 {}", digest(&record))),
    ];
    facts.extend(record.updated.then(|| ("Updated", UPDATED.to_owned())));
    facts
}

/// Null for a model without a record.
pub fn to_json(model: &ModelView) -> Value {
    let value = |setting| match setting {
        Setting::Flag => Value::Bool(true),
        Setting::Number(digits) => digits.parse().unwrap_or_default(),
        Setting::Text(text) => text.into(),
        Setting::List(items) => items.into(),
    };
    let entry = |(key, setting): (&str, Setting)| (key.to_owned(), value(setting));
    model.model.record().map_or(Value::Null, |record| {
        json!({
            "version": record.version,
            "options": options(model).map(|all| all.into_iter().map(entry).collect::<Map<_, _>>()),
            "rows": record.rows,
            "data_sha256": digest(&record),
            "updated": record.updated,
        })
    })
}

/// The values of an input that all these outputs were fitted on; `None` if none of them uses it.
/// `unit` follows a range, with its own space.
pub fn valid_range(
    model: &ModelView,
    outputs: &[Output],
    input: usize,
    unit: &str,
) -> Option<String> {
    let field = &model.inputs[input];
    let users = outputs.iter().filter(|output| output.uses_input(input));
    let ranges = users.map(|output| output.input_range(input));
    let (low, high) = ranges.reduce(|a, b| (a.0.max(b.0), a.1.min(b.1)))?;
    let [low, high] = [low, high].map(|end| show_precisely(field, end));
    Some((field.labels()).map_or_else(|| format!("{low} to {high}{unit}"), quote_all))
}

/// Like [`Field::show`], but a number keeps the digits that an instrument gave it.
pub fn show_precisely(field: &Field, value: f64) -> String {
    match field.kind {
        Kind::Number => precise(value),
        _ => field.show(value),
    }
}

/// The errors that the fit found in itself. `unit` follows each size, with its own space.
pub fn errors(model: &ModelView, index: usize, unit: &str) -> Vec<Fact> {
    let output = &model.outputs[index];
    let size = |value: f64| format!("{}{unit}", rounded(value));
    let diagnosis = output.diagnosis();
    if output.is_classifier() {
        let wrong = diagnosis.map(|found| percent(found.left_out_error));
        let fact = |share| (LEFT_OUT, format!("{share} get the wrong class"));
        return wrong.map(fact).into_iter().collect();
    }
    let mut facts = Vec::new();
    if let Some(text) = super::fleet::errors(model, index, unit) {
        facts.push((NEW_DEVICES, text));
    } else if let Some(found) = diagnosis {
        let worst = (found.worst_error).map(|error| format!(", and at worst {}", size(error)));
        let (typical, worst) = (size(found.left_out_error), worst.unwrap_or_default());
        facts.push((LEFT_OUT, format!("{typical} rms{worst}")));
    }
    if let Some(run) = model.dynamics.and_then(|dynamics| dynamics.free_run(index)) {
        let rows = match is_held_out(model, index) {
            true => "held-out",
            false => "the fitted",
        };
        let (free, one_step) = (size(run.error), size(run.one_step_error));
        facts.push((
            "Free-run error",
            format!("{free} rms on {rows} rows, and {one_step} one step ahead"),
        ));
    }
    let scale = output.summary().noise_scale;
    let noise = match output.is_logarithmic() {
        true => format!("typically a factor of {}", rounded(scale.exp())),
        false if bends::shapes_of(output, None).is_empty() => format!("typically {}", size(scale)),
        false => format!("{} at a typical value of the target", size(scale)),
    };
    facts.push(("Noise", noise));
    facts
}
