//! Making the table of each target's inverse, or saying why there is none.

use anyhow::{Result, anyhow};
use vep_core::Obstacle;
use vep_core::tabulate::{Inverse, MOST_NUMBERS, MOST_NUMERIC_AXES, Refusal};

use crate::export::form::{Attempt, fewer_points, offset_advice};
use crate::front::Front;
use crate::model::ModelView;
use crate::schema::field::{Field, Kind};
use crate::text::quote;

/// For each output: its inverse, unless it is a class or does not depend on the input.
pub type Inverses = Vec<Option<Inverse>>;

pub fn attempt(model: &ModelView, input: usize, level: f64) -> Result<Attempt<Inverses>> {
    let mut inverses = Vec::new();
    for (output, target) in model.targets.iter().enumerate() {
        if target.labels().is_some() || !model.outputs[output].uses_input(input) {
            inverses.push(None);
            continue;
        }
        match Inverse::new(&model.model, output, input, level)? {
            Ok(inverse) => inverses.push(Some(inverse)),
            Err(Refusal::Unfaithful(Obstacle::Input(date)))
                if model.inputs[date].kind == Kind::Date =>
            {
                return Ok(Attempt::NeedsOrigin(date));
            }
            Err(refusal) => return Err(explain(model, target, &model.inputs[input], refusal)),
        }
    }
    Ok(Attempt::Ready(inverses))
}

pub fn turn_advice(front: &Front, input: &Field, place: f64) -> String {
    format!(
        "the curve turns near {}, so some readings have several solutions: fit it with {} or {} if it cannot turn, \
         or to the rows on one side of the turn",
        input.show(place),
        front.option("rising"),
        front.option("falling")
    )
}

fn explain(model: &ModelView, target: &Field, input: &Field, refusal: Refusal) -> anyhow::Error {
    let (front, name) = (&model.front, quote(&target.name));
    let cause = match refusal {
        Refusal::Turns(place) => turn_advice(front, input, place),
        Refusal::TooManyInputs => format!(
            "it depends on more than {MOST_NUMERIC_AXES} numbers: fit again with fewer {}",
            front.option("inputs")
        ),
        Refusal::Unfaithful(Obstacle::Input(column)) => {
            offset_advice("input", &model.inputs[column])
        }
        Refusal::Unfaithful(Obstacle::Target) => offset_advice("target", target),
        Refusal::Unfaithful(_) => format!(
            "a table of {MOST_NUMBERS} numbers cannot follow it closely enough: fit again with {}, \
             which gives up some detail for a wider interval, or to narrower ranges",
            fewer_points(model)
        ),
    };
    anyhow!(
        "{name} cannot be solved for {} in standalone C, as {cause}; or export for the library, without {} and {}, \
         and call vep_predictor_solve",
        quote(&input.name),
        front.option("standalone"),
        front.option("solve")
    )
}
