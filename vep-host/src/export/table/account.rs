//! What the user is told of a table.

use vep_core::tabulate::integer::CodeAxis;

use super::Made;
use super::sheets::amount;
use crate::front::Front;
use crate::summary::Fact;
use crate::text::{count, list, precise, quote, rounded};

impl Made<'_> {
    fn numbers(&self) -> impl Iterator<Item = (&CodeAxis, String)> {
        let axes = self
            .found
            .table
            .axes
            .iter()
            .filter(|axis| !axis.is_category);
        axes.map(|axis| (axis, quote(&self.job.arguments[axis.argument].name)))
    }

    pub fn size(&self) -> String {
        let table = &self.found.table;
        let sides: Vec<_> = table
            .axes
            .iter()
            .map(|axis| axis.nodes.len().to_string())
            .collect();
        let values = count(table.values.len(), "point");
        if sides.len() > 1 {
            format!("{} = {values}", sides.join(" x "))
        } else {
            values
        }
    }

    pub fn facts(&self) -> Vec<Fact> {
        let (table, errors, name) = (
            &self.found.table,
            &self.found.errors,
            quote(&self.job.result.name),
        );
        let place = |(axis, &value): (&CodeAxis, &f64)| {
            let field = self.job.arguments[axis.argument];
            format!("{} {}", quote(&field.name), field.show(value))
        };
        let mut error = format!("at most {} from the model", rounded(errors.covered));
        if !errors.worst_at.is_empty() {
            error += &format!(
                ", at {}",
                list(table.axes.iter().zip(&errors.worst_at).map(place))
            );
        }
        if errors.anywhere > errors.covered {
            error += &format!(
                "; up to {} where no training rows lay",
                rounded(errors.anywhere)
            );
        }
        let steps = self
            .numbers()
            .map(|(axis, name)| (name, axis.step))
            .chain([(name.clone(), table.step)]);
        let steps = steps.map(|(name, step)| format!("{} of {name}", precise(step)));
        vec![
            ("Table", format!("{name} has {}", self.size())),
            ("Steps", format!("a count is {}", list(steps))),
            ("Error", error),
        ]
    }

    pub fn cautions(&self, front: &Front) -> Vec<String> {
        let (wish, table, errors) = (&self.job.wish, &self.found.table, &self.found.errors);
        let (result, mut cautions) = (quote(&self.job.result.name), Vec::new());
        let [step, breakpoints] = ["step", "breakpoints"].map(|key| front.option(key));
        if let Some(tolerance) = wish.tolerance.filter(|&own| errors.covered > own) {
            cautions.push(format!(
                "with these {breakpoints} {result} is off by {}, more than the {} of {}",
                rounded(errors.covered),
                front.option("tolerance"),
                rounded(tolerance)
            ));
        }
        let half_counts = table
            .axes
            .iter()
            .zip(&errors.half_counts)
            .filter(|(axis, _)| !axis.is_category);
        for ((axis, name), (_, &half_count)) in self.numbers().zip(half_counts) {
            let (given, (low, high)) = (
                &wish.breakpoints[axis.argument],
                self.found.ranges[axis.argument],
            );
            let [first, last] = axis.ends().map(|code| amount(code, axis.step));
            if half_count > wish.tolerance.unwrap_or(errors.covered) {
                cautions.push(format!(
                    "rounding {name} to a whole count of {} can move {result} by {}, on top of the table's error",
                    precise(axis.step),
                    rounded(half_count)
                ));
            }
            if given
                .iter()
                .zip(&axis.nodes)
                .any(|(value, &code)| (value / axis.step - f64::from(code)).abs() > 1e-6)
            {
                cautions.push(format!(
                    "the {breakpoints} of {name} are rounded to whole counts of {}; {step} sets another",
                    precise(axis.step)
                ));
            }
            if first > low + axis.step || last < high - axis.step {
                let [first, last, low, high] = [first, last, low, high].map(rounded);
                cautions.push(format!(
                    "the table holds {name} within {first} to {last}, though the training rows span {low} to {high}"
                ));
            } else if first < low - axis.step || last > high + axis.step {
                let [low, high] = [low, high].map(rounded);
                cautions.push(format!(
                    "the {breakpoints} of {name} reach beyond the training range of {low} to {high}, where the values are a guess"
                ));
            }
        }
        let [low, high] = table.bounds;
        let beyond = table
            .values
            .iter()
            .map(|&value| low.saturating_sub(value).max(value.saturating_sub(high)));
        if beyond.max().is_some_and(|counts| counts > 0) {
            cautions.push(format!(
                "the C holds {result} within {} to {}. Some values lie beyond, so that the map meets its limit in a \
                 sharp corner: a tool that reads the CSV must hold its result likewise",
                amount(low, table.step),
                amount(high, table.step)
            ));
        }
        cautions
    }
}
