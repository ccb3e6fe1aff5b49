//! Checking what the user declares against the data and the options.

use crate::data::{ColumnKind, Data, Target};
use crate::error::{Error, Result};
use crate::kernel::expression::Expression;
use crate::limits::MIN_ROWS;
use crate::options::{Options, Warp};
use crate::task::Task;

pub(super) fn check(data: &Data, options: &Options, kernel: &Expression) -> Result<()> {
    let (mut columns, targets) = (data.columns.iter(), data.targets.iter());
    let is_class = |target: &Target| target.task() == Task::Classification;
    let (is_monotone, classifies) = (data.is_monotone(), targets.clone().any(is_class));
    let limited = || (targets.clone().enumerate()).filter(|(_, target)| target.has_limits());
    let is_ordered = |[low, high]: [f64; 2]| low < high;
    let conflicts = [
        (
            columns.any(|column| column.direction != 0 && column.kind == ColumnKind::Category),
            "a category has no order, so it cannot be rising or falling",
        ),
        (
            is_monotone && classifies,
            "a classifier takes no rising or falling inputs",
        ),
        (
            is_monotone && options.model.is_exact(),
            "an exact model takes no rising or falling inputs; choose auto or svgp",
        ),
        (
            is_monotone && options.warp == Warp::Network,
            "a network takes no rising or falling inputs; choose another warp",
        ),
        (
            is_monotone && kernel.0.iter().any(|(_, atom)| atom.periodic),
            "a periodic kernel takes no rising or falling inputs; choose another kernel",
        ),
        (
            data.has_own_noise() && classifies,
            "a classifier takes no uncertainties or weights",
        ),
        (
            !data.uncertainties.is_empty() && !data.weights.is_empty(),
            "rows have either uncertainties or weights, and not both",
        ),
        (
            limited().any(|(_, target)| is_class(target)),
            "a classifier takes no limits",
        ),
        (
            limited().any(|(_, target)| !is_ordered(target.limits)),
            "the low limit must be below the high one",
        ),
        (
            limited().any(|(index, _)| data.uncensored_count(index) < MIN_ROWS),
            "fewer than 3 readings lie between the limits",
        ),
    ];
    let conflict = conflicts.into_iter().find(|&(applies, _)| applies);
    conflict.map_or(Ok(()), |(_, why)| Err(Error::BadOptions(why)))
}
