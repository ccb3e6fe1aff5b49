//! The verdict: whether every row lies within a tolerance of its prediction.

use anyhow::{Result, ensure};
use html_escape::encode_text;

use super::provenance::Provenance;
use super::{Examined, Miss, Row, Subject};
use crate::model::ModelView;
use crate::rows::Rows;
use crate::text::{count, precise, quote, rounded};

/// Refuses a tolerance that no row could be held to.
pub fn check(model: &ModelView, source: &Rows) -> Result<()> {
    let option = model.front.option("tolerance");
    model.refuse_lags(
        "error at a row alone to hold to a tolerance",
        &format!("leave out {option}"),
    )?;
    model.require_regression("tolerance", "error in the target's unit")?;
    let mut targets = model.targets.iter().enumerate();
    ensure!(
        targets.any(|(output, target)| target.labels().is_none() && source.has_target(output)),
        "only classes are given, which have no error in the target's unit; leave out {option}"
    );
    Ok(())
}

pub struct Judgement {
    passes: bool,
    grounds: String,
}

impl Judgement {
    /// `rows` counts all the rows of the table.
    pub fn of(
        model: &ModelView,
        examined: &[(Subject, Examined)],
        tolerance: f64,
        rows: usize,
        provenance: &Provenance,
    ) -> Result<Self> {
        let (mut passes, mut is_any_judged, mut grounds) = (true, false, Vec::new());
        for (output, target) in model.targets.iter().enumerate() {
            let found = examined.iter().find(|own| own.0.output == output);
            let text = match found.filter(|_| target.labels().is_none()) {
                Some((subject, Examined { misses, .. })) => {
                    is_any_judged = true;
                    passes &= !misses.iter().any(|miss| miss.exceeds(tolerance));
                    explain(subject, misses, tolerance, rows)
                }
                None => "not judged".to_owned(),
            };
            grounds.push(match model.targets.len() {
                1 => format!("{text}."),
                _ => format!("{}: {text}.", quote(&target.name)),
            });
        }
        ensure!(
            is_any_judged,
            "no row has a reading to hold to {}",
            model.front.option("tolerance")
        );
        if passes && matches!(provenance, Provenance::Fitted(_)) {
            grounds.push("These rows were fitted, so they flatter the model.".to_owned());
        }
        Ok(Self {
            passes,
            grounds: grounds.join(" "),
        })
    }

    fn word(&self) -> &'static str {
        if self.passes { "PASS" } else { "FAIL" }
    }

    pub fn to_line(&self) -> String {
        format!("{}: {}", self.word(), self.grounds)
    }

    pub fn to_html(&self) -> String {
        format!(
            "<p class=\"verdict {}\"><strong>{}</strong> <span>{}</span></p>\n",
            if self.passes { "within" } else { "beyond" },
            self.word(),
            encode_text(&self.grounds)
        )
    }
}

/// A row that looks like a glitch counts too, since to pass a bad device is the worse fault.
fn explain(subject: &Subject, misses: &[Miss], tolerance: f64, rows: usize) -> String {
    let (unit, judged) = (subject.unit(), count(misses.len(), "row"));
    let limit = format!("{}{unit}", precise(tolerance));
    let beyond = || misses.iter().filter(|miss| miss.exceeds(tolerance));
    let place = |miss: &Miss| {
        let line = subject.model.front.line(miss.line);
        // Rounding must not put an error on the tolerance that it exceeds.
        let size = miss.error.abs();
        let shown = if rounded(size) == rounded(tolerance) {
            precise(size)
        } else {
            rounded(size)
        };
        format!("{shown}{unit}, on {line}")
    };
    let mut text = match beyond().count() {
        0 => format!(
            "the error is within {limit} in {0} of {judged}",
            misses.len()
        ),
        failing => format!("the error is above {limit} in {failing} of {judged}"),
    };
    if let Some(worst) = Miss::worst(misses.iter()) {
        text += &format!("; the worst is {}", place(worst));
    }
    let is_glitch = |miss: &&Miss| miss.is_rejected && miss.exceeds(tolerance);
    let others = Miss::worst(misses.iter().filter(|miss| !is_glitch(miss)));
    let (glitches, them) = match misses.iter().filter(is_glitch).count() {
        0 if beyond().next().is_none() => (String::new(), None),
        0 => (". None of them looks like a glitch".to_owned(), None),
        1 => (". 1 of them looks like a glitch".to_owned(), Some("it")),
        many => (
            format!(". {many} of them look like glitches"),
            Some("those"),
        ),
    };
    text += &glitches;
    if let Some((them, worst)) = them.zip(others) {
        text += &format!("; without {them} the worst is {}", place(worst));
    }
    let counted =
        |applies: &dyn Fn(&&(&Row, f64)) -> bool| subject.rows.iter().filter(applies).count();
    let caveats = [
        (
            "At a limit, which hides any error beyond it",
            counted(&|own| subject.is_at_limit(own.1)),
        ),
        (
            "Outside the valid ranges",
            counted(&|own| subject.is_outside(own.0)),
        ),
    ];
    for (caveat, rows) in caveats.into_iter().filter(|own| own.1 > 0) {
        text += &format!(". {caveat}: {}", count(rows, "row"));
    }
    if rows > misses.len() {
        let skipped = count(rows - misses.len(), "row");
        text += &format!(". Not judged, for a missing value: {skipped}");
    }
    text
}
