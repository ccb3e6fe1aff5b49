//! Restates the core's refusals with the user's column names and the options that get past them.

use anyhow::anyhow;
use vep_core::{Error, Options};

use crate::dataset::Dataset;
use crate::schema::names;
use crate::text::{count, printable, quote, quote_all};

const KERNEL_HELP: &str = "a kernel is a sum or product of rbf, matern32, matern52, linear and periodic, \
    each optionally on columns, such as 'periodic(date, period=365.25) * rbf + linear(x, z)'";

pub fn explain(error: anyhow::Error, dataset: &Dataset, options: &Options) -> anyhow::Error {
    let front = &dataset.front;
    match error.downcast_ref() {
        Some(&Error::BadKernel { position, reason }) => {
            let kernel = options.kernel.unwrap_or_default();
            let (before, after) = kernel.split_at_checked(position).unwrap_or((kernel, ""));
            let indent = " ".repeat(printable(before).chars().count());
            let advice = kernel_advice(reason, after, dataset);
            anyhow!(
                "malformed {}: {reason}\n  {}\n  {indent}^\n{advice}",
                front.option("kernel"),
                printable(kernel)
            )
        }
        Some(&Error::TooFewRows { target, rows }) => anyhow!(
            "{} has {} to fit on, and a fit needs at least {}",
            quote(&dataset.targets[target].name),
            count(rows, "row"),
            vep_core::limits::MIN_ROWS
        ),
        Some(&Error::TooShortForLags {
            target,
            rows,
            needed,
        }) => anyhow!(
            "too few rows for the lags: {} has {} with all their lags in one recording, and needs {needed}; \
             use fewer {} or inputs, or a longer log",
            quote(&dataset.targets[target].name),
            count(rows, "reading"),
            front.option("lags"),
        ),
        Some(&Error::TooFewDevices { target, devices }) => {
            too_few_devices(dataset, target, devices)
        }
        Some(Error::TooManyRows { .. }) => {
            let (model, all) = (front.option("model"), front.setting("inducing", "all"));
            anyhow!("{error} (the default, without {model} and {all})")
        }
        Some(Error::OverLimit { .. }) => {
            let means = front.hint("ignore", |ignore| format!(" with {ignore}"));
            anyhow!("{error}; ask for less, or leave columns out{means}")
        }
        _ => error,
    }
}

fn too_few_devices(dataset: &Dataset, target: usize, repeated: usize) -> anyhow::Error {
    let (option, least) = (dataset.front.option("fleet"), vep_core::limits::MIN_DEVICES);
    let (column, devices) = (dataset.fleet.as_ref()).map_or((String::new(), 0), |own| {
        (quote(&own.name), own.devices.len())
    });
    match devices < least {
        true => anyhow!(
            "{column} names {}, and a fleet needs at least {least} to show how devices differ; measure more, \
             or leave out {option}",
            count(devices, "device")
        ),
        false => anyhow!(
            "{repeated} of the {devices} devices in {column} have more than one row with {}, and a fleet needs at \
             least {least} such: one row cannot tell a device's difference from noise. Check that {option} names \
             the right column, or measure each device at several points",
            quote(&dataset.targets[target].name)
        ),
    }
}

fn kernel_advice(reason: &str, rest: &str, dataset: &Dataset) -> String {
    if !reason.contains("input") {
        return KERNEL_HELP.to_owned();
    }
    let inputs: Vec<_> = dataset
        .inputs
        .iter()
        .map(|input| input.name.clone())
        .collect();
    let word = names::split_list(rest)[0];
    let word = &names::unquote(word.split(')').next().unwrap_or(word));
    match names::closest(&inputs, word) {
        Some(name) if names::fold(name) != names::fold(word) => {
            format!("did you mean {}?", quote(name))
        }
        _ => format!("the inputs are {}", quote_all(&inputs)),
    }
}
