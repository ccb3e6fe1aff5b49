//! A verdict needs witnesses. Beyond the last trusted row there are none: what looks like a glitch
//! there may as well be a knee, or a category of its own.

use super::Candidate;
use super::score::score;
use super::start::standardise;
use crate::inference::Row;
use crate::statistics::{correlation, range};
use crate::train::estimate::Tools;
use crate::train::policy::{
    BELIEVABLE_RANGES, BELIEVABLE_STRETCH, CLEAR_TREND, SETTLING_GAIN, TURNING_SHARE,
    UNWITNESSED_GAP,
};
use crate::warp::Features;

/// One row beside the other trusted ones, along one feature.
struct View<'v> {
    row: &'v Row,
    rows: &'v [Row],
    features: &'v Features<'v>,
    feature: usize,
}

impl View<'_> {
    fn others(&self) -> impl Iterator<Item = &Row> + Clone {
        let rows = self.rows.iter();
        rows.filter(|other| other.is_trusted() && other.index != self.row.index)
    }

    fn input(&self, row: &Row) -> f64 {
        self.features.value(row.index, self.feature)
    }

    /// 1 if the row lies above all the others, and −1 if below.
    fn end(&self) -> Option<f64> {
        let own = self.input(self.row);
        let is_end = |end: &f64| (self.others()).all(|other| end * (own - self.input(other)) > 0.0);
        [1.0, -1.0].into_iter().find(is_end)
    }

    /// Whether the row lies beyond an end of the others, where a knee might lead.
    fn may_be_on_a_knee(&self) -> bool {
        let Some(end) = self.end() else {
            return false;
        };
        let outwards = |row: &Row| end * self.input(row);
        let (first, last) = range(self.others().map(outwards));
        let gap = (outwards(self.row) - last) / (last - first);
        let residual = |row: &Row| row.target - row.left_out().mean;
        let trend = correlation(self.others().map(|other| (outwards(other), other.target)));
        let beyond = (self.rows.iter()).filter(|other| other.is_glitch() && outwards(other) > last);
        let turns_back = beyond.clone().any(|other| {
            outwards(other) > outwards(self.row)
                && residual(other) / residual(self.row) < TURNING_SHARE
        });
        // Other rows at this end may lead up to it, but not by repeating its value.
        let target = |row: &Row| self.features.target(row.index);
        let known = self.others().chain(beyond).map(target);
        let (low, high) = range(known.filter(|&other| other != target(self.row)));
        let reach = BELIEVABLE_RANGES * (high - low) * (1.0 + gap / BELIEVABLE_STRETCH);
        gap > UNWITNESSED_GAP
            && trend * residual(self.row).signum() > -CLEAR_TREND
            && !turns_back
            && (low - reach..=high + reach).contains(&target(self.row))
    }
}

/// Whether the trusted `rows` cannot speak against this one: none has its category, or it may be
/// on a knee along every number.
pub(super) fn lacks_witnesses(row: &Row, rows: &[Row], tools: &Tools) -> bool {
    let features = tools.task.features;
    let views = |is_category: bool| {
        let all = 0..features.list().len();
        let chosen =
            all.filter(move |&own| features.list()[own].is_category == u32::from(is_category));
        chosen.map(move |feature| View {
            row,
            rows,
            features,
            feature,
        })
    };
    let is_on_knee =
        || views(false).next().is_some() && views(false).all(|view| view.may_be_on_a_knee());
    // In a log, the rows before and after are the witnesses.
    !tools.plan.is_residual && (views(true).any(|view| view.end().is_some()) || is_on_knee())
}

/// A single row that is trusted only for want of witnesses.
#[derive(Clone, Copy)]
pub(super) struct Followed {
    /// Where it is in the data.
    row: u32,
    /// The score with it as a glitch.
    rival_score: f64,
}

impl Candidate<'_> {
    /// The row of the data that was followed, unless the fit has since shown it to be real.
    pub fn doubted_row(&self, tools: &Tools) -> Option<u32> {
        let is_open = |own: &Followed| score(self, tools) < own.rival_score + SETTLING_GAIN;
        self.followed.filter(is_open).map(|own| own.row)
    }
}

/// Trusts the glitches that lack witnesses. Returns whether there were any.
pub(super) fn follow(candidate: &mut Candidate, tools: &mut Tools) -> bool {
    let rival_score = score(candidate, tools);
    let rows = candidate.estimate.rows_mut();
    // Every row is judged before any is trusted.
    let mut count = 0;
    for (place, row) in rows.iter().enumerate() {
        if row.is_glitch() && lacks_witnesses(row, rows, tools) {
            tools.scratch[count] = place as f64;
            count += 1;
        }
    }
    for &place in &tools.scratch[..count] {
        let row = &mut rows[place as usize];
        row.judge(false);
        candidate.followed = (count == 1).then_some(Followed {
            row: row.index,
            rival_score,
        });
    }
    if count > 0 {
        standardise(&mut candidate.estimate, tools);
    }
    count > 0
}
