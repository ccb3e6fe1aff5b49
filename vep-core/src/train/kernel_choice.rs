//! The kernel that a target gets unless one is asked for.

use super::plan::Plan;
use super::policy::{
    CUBIC_KERNEL, CUBIC_KERNEL_PRIOR, DEFAULT_KERNEL, FEW_ROWS, FEW_ROWS_KERNEL_PRIOR,
    MANY_CATEGORIES, MOST_CUBIC_TERMS, MOST_FEW_AND_CENSORED_ROWS, ROWS_PER_CUBIC_TERM,
    TREND_KERNEL, WHOLE_BATCH_ROWS,
};
use crate::error::Result;
use crate::kernel::expression::Expression;
use crate::kernel::{KernelPrior, MAX_FACTORS};
use crate::options::{ModelKind, Warp};
use crate::warp::{Reading, feature_count};
use core::cmp::Reverse;

impl Plan<'_> {
    pub(super) fn are_rows_few(&self, target: usize) -> bool {
        let (options, rows) = (&self.options, self.data.rows_with(target).count());
        let is_plain = matches!(options.model, ModelKind::Auto | ModelKind::EpGp)
            && options.warp != Warp::Network
            && self.may_be_full(rows);
        let are_few =
            rows <= MOST_FEW_AND_CENSORED_ROWS && self.data.uncensored_count(target) <= FEW_ROWS;
        are_few && is_plain && self.is_robust(target) && !self.is_residual
    }

    fn offers_cubic(&self) -> bool {
        let inputs = (self.data.columns.iter().enumerate())
            .filter(|&(index, _)| self.is_kernel_input(index));
        let features: usize = inputs.map(|(_, column)| feature_count(column)).sum();
        let terms = (1..=3).fold(1usize, |terms, power| {
            terms.saturating_mul(features + power) / power
        });
        let is_open = self.options.kernel.is_none() && self.options.warp != Warp::Network;
        is_open
            && self.data.has_own_noise()
            && terms <= MOST_CUBIC_TERMS
            && (ROWS_PER_CUBIC_TERM * terms..=WHOLE_BATCH_ROWS).contains(&self.data.rows)
    }

    fn has_many_categories(&self, column: usize) -> bool {
        self.is_kernel_input(column) && self.data.columns[column].categories.len() > MANY_CATEGORIES
    }

    /// A kernel that tells each category from every other needs an inducing point on every row.
    pub(super) fn suits_labels(&self) -> bool {
        let (options, columns) = (&self.options, 0..self.data.columns.len());
        let labels = columns.filter(|&column| self.has_many_categories(column));
        (1..MAX_FACTORS).contains(&labels.count())
            && self.data.rows <= WHOLE_BATCH_ROWS
            && self.takes_defaults()
            && !options.model.is_exact()
    }

    pub fn is_label(&self, column: usize) -> bool {
        self.has_labels && self.has_many_categories(column)
    }

    pub fn reading(&self, column: usize) -> Reading {
        match self.kernel_reads(column) {
            true if self.is_label(column) => Reading::AsLabel,
            true => Reading::Plainly,
            false => Reading::Not,
        }
    }

    /// Turns to fitting a `target`.
    pub fn turn_to(&mut self, target: usize) -> Result<()> {
        self.wild_rows = 0;
        self.has_few_rows = self.are_rows_few(target);
        let unnamed = match self.has_few_rows {
            _ if self.offers_cubic() => CUBIC_KERNEL,
            true => TREND_KERNEL,
            false => DEFAULT_KERNEL,
        };
        let text = self.options.kernel.unwrap_or(unnamed);
        self.expression = Expression::parse(text, self.data.columns)?;
        let labels = (0..self.data.columns.len()).filter(|&column| self.is_label(column));
        let mut labels: heapless::Vec<usize, MAX_FACTORS> = labels.collect();
        // The first has the most categories, and so says most of how well a row is known.
        labels.sort_unstable_by_key(|&column| Reverse(self.data.columns[column].categories.len()));
        for column in labels {
            self.expression.add_for_each_category(column)?;
        }
        self.kernel_text = text.trim();
        Ok(())
    }

    pub fn kernel_prior(&self) -> &'static KernelPrior {
        match self.has_few_rows && self.options.kernel.is_none() {
            _ if self.offers_cubic() => &CUBIC_KERNEL_PRIOR,
            true => &FEW_ROWS_KERNEL_PRIOR,
            false => &KernelPrior::VAGUE,
        }
    }
}
