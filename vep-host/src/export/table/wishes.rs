//! From the options of a table to the core's wishes, and from its refusals to words.

use anyhow::{Context, Result, anyhow, bail, ensure};
use vep_core::tabulate::MOST_NUMERIC_AXES;
use vep_core::tabulate::integer::{
    Column, MOST_VALUES, Refusal, Tabulated, Wish, choose_steps, tabulate,
};

use crate::export::inverse::turn_advice;
use crate::model::ModelView;
use crate::request::{Named, TableChoice};
use crate::schema::field::Field;
use crate::schema::names;
use crate::text::{quote, rounded};

/// One target's table.
pub struct Job<'a> {
    model: &'a ModelView<'a>,
    pub wish: Wish,
    /// The inputs, with the target in the place of one that is solved for.
    pub arguments: Vec<&'a Field>,
    pub result: &'a Field,
}

/// The values that an option gives each input, and then each target.
fn by_column<'n>(
    model: &ModelView,
    key: &str,
    given: &'n [Named],
) -> Result<Vec<Option<&'n [String]>>> {
    let option = model.front.option(key);
    let names: Vec<_> = model.column_names().into_iter().map(String::from).collect();
    let mut found = vec![None; names.len()];
    for Named { name, values } in given {
        let Some(name) = name else { continue };
        let column = names::require(&names, name, "the model").context(option.clone())?;
        let field = model.inputs.iter().chain(&model.targets).nth(column);
        ensure!(
            field.is_some_and(|field| field.labels().is_none()),
            "{option} is for numbers, but {} is a category",
            quote(name)
        );
        ensure!(
            found[column].replace(&values[..]).is_none(),
            "{option} names {} twice",
            quote(name)
        );
    }
    Ok(found)
}

fn positive(model: &ModelView, key: &str, given: Option<&[String]>) -> Result<Option<f64>> {
    let parse = |values: &[String]| {
        let number = values
            .join(",")
            .trim()
            .parse()
            .ok()
            .filter(|own: &f64| own.is_normal() && *own > 0.0);
        number.with_context(|| {
            format!(
                "{} takes a number above 0, not {}",
                model.front.option(key),
                quote(&values.join(","))
            )
        })
    };
    given.map(parse).transpose()
}

fn breakpoints(model: &ModelView, field: &Field, given: Option<&[String]>) -> Result<Vec<f64>> {
    let (option, name) = (model.front.option("breakpoints"), quote(&field.name));
    let parse = |text: &String| {
        (field.parse(text.trim()))
            .with_context(|| format!("{option}: {} is no value of {name}", quote(text)))
    };
    let mut values: Vec<_> = given
        .unwrap_or_default()
        .iter()
        .map(parse)
        .collect::<Result<_>>()?;
    ensure!(
        given.is_none() || values.len() > 1,
        "{option} needs at least two values of {name}"
    );
    if values.is_sorted_by(|a, b| a > b) {
        values.reverse();
    }
    ensure!(
        values.is_sorted_by(|a, b| a < b),
        "{option} needs the values of {name} in order, and each only once"
    );
    Ok(values)
}

impl<'a> Job<'a> {
    pub fn new(
        model: &'a ModelView<'a>,
        choice: &TableChoice,
        output: usize,
        solved: Option<usize>,
    ) -> Result<Self> {
        let (front, inputs) = (&model.front, model.inputs.len());
        let fields: Vec<_> = model.inputs.iter().chain(&model.targets).collect();
        let (mut columns, mut result): (Vec<_>, _) = ((0..inputs).collect(), inputs + output);
        if let Some(input) = solved {
            std::mem::swap(&mut columns[input], &mut result);
        }
        let steps = by_column(model, "step", &choice.steps)?;
        let given = by_column(model, "breakpoints", &choice.breakpoints)?;
        let tolerances = by_column(model, "tolerance", &choice.tolerances)?;
        for (column, field) in fields.iter().enumerate() {
            let is_result = solved.map_or(column >= inputs, |input| column == input);
            let (name, key) = (
                quote(&field.name),
                if is_result {
                    "breakpoints"
                } else {
                    "tolerance"
                },
            );
            if (is_result && given[column].is_some())
                || (!is_result && tolerances[column].is_some())
            {
                let role = if is_result { "the result" } else { "an input" };
                bail!(
                    "{} names {name}, which is {role} of the table",
                    front.option(key)
                );
            }
        }
        let unnamed = choice
            .tolerances
            .iter()
            .rfind(|own| own.name.is_none())
            .map(|own| &own.values[..]);
        let wish = Wish {
            output,
            solved,
            tolerance: positive(model, "tolerance", tolerances[result].or(unnamed))?,
            steps: columns
                .iter()
                .map(|&own| positive(model, "step", steps[own]))
                .collect::<Result<_>>()?,
            result_step: positive(model, "step", steps[result])?,
            breakpoints: columns
                .iter()
                .map(|&own| breakpoints(model, fields[own], given[own]))
                .collect::<Result<_>>()?,
        };
        let job = Self {
            model,
            wish,
            arguments: columns.iter().map(|&own| fields[own]).collect(),
            result: fields[result],
        };
        job.require_tolerance().map(|()| job)
    }

    fn numbers(&self) -> impl Iterator<Item = usize> {
        let output = self.model.outputs[self.wish.output];
        (0..self.arguments.len())
            .filter(move |&own| output.uses_input(own) && self.arguments[own].labels().is_none())
    }

    fn require_tolerance(&self) -> Result<()> {
        let front = &self.model.front;
        if self.numbers().count() > MOST_NUMERIC_AXES {
            return Err(self.explain(Refusal::TooManyInputs));
        }
        match self
            .numbers()
            .find(|&own| self.wish.breakpoints[own].is_empty())
        {
            Some(free) if self.wish.tolerance.is_none() => bail!(
                "{} needs {}, the worst error allowed in {}, or else {} for {}",
                front.option("table"),
                front.option("tolerance"),
                quote(&self.result.name),
                front.option("breakpoints"),
                quote(&self.arguments[free].name)
            ),
            _ => Ok(()),
        }
    }

    pub fn choose_steps(&mut self) -> Result<()> {
        self.wish =
            choose_steps(&self.model.model, &self.wish).map_err(|refusal| self.explain(refusal))?;
        Ok(())
    }

    pub fn tabulate(&self) -> Result<Tabulated> {
        tabulate(&self.model.model, &self.wish).map_err(|refusal| self.explain(refusal))
    }

    fn explain(&self, refusal: Refusal) -> anyhow::Error {
        let (front, name) = (&self.model.front, quote(&self.result.name));
        let [step, tolerance, breakpoints] =
            ["step", "tolerance", "breakpoints"].map(|key| front.option(key));
        let cause = match refusal {
            Refusal::Failed(error) => return error.into(),
            Refusal::TooManyInputs => format!(
                "it depends on {} numbers, and a table takes at most {MOST_NUMERIC_AXES}: fit again with fewer {}, \
                 or export with {} in place of {}",
                self.numbers().count(),
                front.option("inputs"),
                front.option("standalone"),
                front.option("table")
            ),
            Refusal::Turns(place) => turn_advice(front, self.result, place),
            Refusal::Flat => "the reading does not change with it".to_owned(),
            Refusal::StepTooFine(column) => {
                let field = match column {
                    Column::Argument(argument) => self.arguments[argument],
                    Column::Result => self.result,
                };
                format!(
                    "the counts of {} do not fit in 32 bits: give it a larger {step}",
                    quote(&field.name)
                )
            }
            Refusal::StepTooCoarse => format!(
                "rounding it to steps of {} alone would use up {tolerance}: give it a {step} below {}",
                rounded(self.wish.result_step.unwrap_or_default()),
                rounded(self.wish.tolerance.unwrap_or_default())
            ),
            Refusal::SameBreakpoints(argument) => format!(
                "two {breakpoints} of {} round to the same count: give it a smaller {step}",
                quote(&self.arguments[argument].name)
            ),
            Refusal::TooManyValues => {
                format!(
                    "its categories and {breakpoints} need more than the limit of {MOST_VALUES} values"
                )
            }
            Refusal::OutOfReach(error) => {
                let mut advice = format!("raise {tolerance}");
                let mut bounded_by = format!("at most {MOST_VALUES} values");
                if self.wish.breakpoints.iter().any(|own| !own.is_empty()) {
                    advice += &format!(", give closer {breakpoints}");
                    bounded_by = format!("these {breakpoints} and {bounded_by}");
                }
                if self.wish.result_step.is_some_and(|own| own > 0.25 * error) {
                    advice += &format!(", give it a smaller {step}");
                }
                format!(
                    "the best with {bounded_by} is off by {}: {advice}, or export with {} in place of {}",
                    rounded(error),
                    front.option("standalone"),
                    front.option("table")
                )
            }
        };
        anyhow!("{name} has no table, as {cause}")
    }
}
