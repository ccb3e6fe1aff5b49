//! A classifier as C99 that needs no library: a small network, and the regions where the rows lay.

mod source;

use anyhow::{Result, bail};
use vep_core::Error;
use vep_core::small_classifier::SmallClassifier;

use super::c::{Macros, commented, filled};
use super::check::{self, Check};
use super::{Export, Precision};
use crate::summary::Fact;
use crate::text::{count, quote};

pub const CONVENTIONS: &str = "\
A _classify function returns the likeliest class, and sets the probability of each. It sets *outside to 1 for
 * a row that is unlike any in training, as from a dead sensor: the class is then a guess. Either pointer may be
 * NULL. It returns -1 and sets nothing for an input that is not finite or is an unknown category.";

/// What a standalone classifier holds, if the model has one.
pub const NUMBER_STRUCT: &str = "
/* A numeric input: its place, its training range, and what standardises it. */
struct number {
    int input;
    float low, high, centre, rate;
};
";

const CASES: usize = 8;
/// How far a device's rounding may move a probability, and a row's distance from a region.
const ROUNDING: f32 = 0.005;
const DISTANCE_ROUNDING: f32 = 0.05;
/// A network that is expected to lose more accuracy than this gets a caution.
const NOTABLE_LOSS: f64 = 0.01;

pub struct Target<'a> {
    /// The output's place, which ends the name of each of its tables and private functions.
    index: usize,
    /// What its public names begin with.
    prefix: &'a str,
    classes: &'a [String],
    small: SmallClassifier,
}

impl<'a> Target<'a> {
    pub fn new(export: &'a Export, index: usize, prefix: &'a str) -> Result<Self> {
        let (field, front) = (&export.fitted.targets[index], &export.fitted.front);
        let small = match SmallClassifier::new(&export.prepared.classifier(index)?) {
            Err(Error::Unsupported(_)) => bail!(
                "{} learns from a sample of the rows of {}, and this model has none, as it is from an earlier \
                 vep; {} it again",
                front.option("standalone"),
                quote(&field.name),
                front.action("fit")
            ),
            small => small?,
        };
        Ok(Self {
            index,
            prefix,
            classes: field.labels().unwrap_or_default(),
            small,
        })
    }

    pub fn define_classes(&self, macros: &mut Macros) {
        let prefix = format!("{}_CLASS", self.prefix.to_ascii_uppercase());
        macros.text += "\n/* The classes: what _classify returns, and their places among the probabilities. */\n";
        macros.define_labels(&prefix, self.classes);
    }

    pub fn declaration(&self, export: &Export) -> String {
        format!(
            "\n/* {} */\nint {}_classify(const float *inputs, float *probabilities, int *outside);\n",
            commented(&export.fitted.targets[self.index].name),
            self.prefix
        )
    }

    fn fill(&self, export: &Export, template: &str) -> String {
        let parts = [
            ("i", self.index.to_string()),
            ("prefix", self.prefix.to_owned()),
            ("classes", self.classes.len().to_string()),
            ("NAME", export.macro_prefix()),
        ];
        filled(template, &parts)
    }

    pub fn check(&self, export: &Export) -> Result<Check> {
        let (mut row, mut cases) = (vec![0.0; export.prepared.inputs.len()], String::new());
        for case in 0..CASES {
            export.prepared.model.probe(self.index, case, &mut row)?;
            row.iter_mut()
                .for_each(|value| *value = f64::from(*value as f32));
            let ((class, probabilities), distance) =
                (self.small.classify(&row), self.small.distance(&row));
            let rivals = probabilities
                .iter()
                .filter(|&&own| own > probabilities[class] - 2.0 * ROUNDING);
            let class = if rivals.count() > 1 { -1 } else { class as i32 };
            let outside = if (distance - 1.0).abs() < DISTANCE_ROUNDING {
                -1
            } else {
                i32::from(distance > 1.0)
            };
            let expected: Vec<_> = probabilities.into_iter().map(f64::from).collect();
            let text = Precision::F32.case(
                &format!("{class}, {outside}"),
                &row,
                &expected,
                &[ROUNDING.into()],
            );
            cases.extend(text.lines().map(|line| format!("    {line}\n")));
        }
        Ok(Check {
            function: format!("check_classes_{}", self.index),
            text: check::fill(
                export,
                &self.fill(export, include_str!("check.c.in")),
                &cases,
            ),
        })
    }

    pub fn fact(&self, export: &Export) -> Fact {
        let weights = self.small.layers().concat().concat().len();
        let text = format!(
            "{} has a network of {}, and is expected to lose {:.1} points of the full model's accuracy; \
             its regions take {}",
            quote(&export.fitted.targets[self.index].name),
            count(weights, "weight"),
            100.0 * self.small.shortfall.accuracy,
            count(size_of_val(&self.small.regions.concat()[..]), "byte")
        );
        ("Compact", text)
    }

    pub fn caution(&self, export: &Export) -> Option<String> {
        (self.small.shortfall.accuracy > NOTABLE_LOSS).then(|| {
            format!(
                "no small network follows the classifier of {} closely; to keep its accuracy, export for the library, \
                 without {}",
                quote(&export.fitted.targets[self.index].name),
                export.fitted.front.option("standalone")
            )
        })
    }
}
