//! What a model says about itself.

use super::container::Texts;
use super::export::from_double_bits;
use super::layout::{fact, tag};
use super::{Model, Stored};
use crate::data::ColumnKind;
use crate::form::{AnyForm, CompactForm, NetworkForm, RowsForm, SeriesForm};
use crate::options::{Mixing, ModelKind, Prior};
use crate::real::Float;

/// An input column of a model.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    /// Its name, its categories, and then other columns' texts.
    texts: Texts<'a>,
    kind: u32,
    categories: usize,
}

/// One target of a model.
#[derive(Clone, Copy)]
pub struct Output<'a> {
    pub(super) stored: Stored<'a>,
    inputs: usize,
    pub(super) is_lagged: bool,
}

/// How a fit went, and what it learned about the noise.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The rows that it was fitted on.
    pub rows: u64,
    /// The steps that fitting took.
    pub steps: u64,
    /// False if the fit was cut short, or was still improving when its budget of steps ran out.
    pub converged: bool,
    /// Whether [`ModelKind::Auto`] chose the kind.
    pub chosen_automatically: bool,
    /// `None` for Gaussian noise and for a classifier.
    pub mixing: Option<Mixing>,
    /// `None` unless the process is elliptical.
    pub prior: Option<Prior>,
    /// The share of training rows with a weight below [`OUTLIER_WEIGHT`](crate::OUTLIER_WEIGHT).
    pub outlier_share: f64,
    /// The deviation of a Gaussian with the same quartiles as the noise: in the target's unit, or
    /// in its logarithm if that is modelled. For a bent target it is that at a typical value.
    pub noise_scale: f64,
    /// The degrees of freedom of a Student-t with similar tails, gross glitches aside; `None` if
    /// they are about Gaussian.
    pub tail_dof: Option<f64>,
    /// The share of rows that hold the commonest target value; 1 if the target is constant.
    pub repeated_share: f64,
}

impl<'a> Model<'a> {
    /// The input column with this index, if there is one.
    pub fn input(&self, index: usize) -> Option<Input<'a>> {
        let &[kind, categories] = self.columns.get(index)?;
        let mut texts = Texts(self.sections().payload(tag::TEXTS));
        let before: usize = self.columns[..index]
            .iter()
            .map(|&[_, categories]| 1 + categories as usize)
            .sum();
        texts.by_ref().take(before).for_each(drop);
        Some(Input {
            texts,
            kind,
            categories: categories as usize,
        })
    }

    /// The output with this index, if there is one.
    pub fn output(&self, index: usize) -> Option<Output<'a>> {
        Some(Output {
            stored: self.stored(index).ok()?,
            inputs: self.columns.len(),
            is_lagged: self.is_lagged,
        })
    }
}

impl<'a> Input<'a> {
    /// The column's name.
    pub fn name(&self) -> &'a str {
        { self.texts }.next().unwrap_or_default()
    }

    /// What the column's number means.
    pub fn kind(&self) -> ColumnKind {
        let kinds = [ColumnKind::Number, ColumnKind::Date, ColumnKind::Category];
        kinds
            .get(self.kind as usize)
            .copied()
            .unwrap_or(ColumnKind::Number)
    }

    /// The categories, in the order of their indices.
    pub fn categories(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.texts.skip(1).take(self.categories)
    }

    /// 0 unless the column is a category.
    pub fn category_count(&self) -> usize {
        self.categories
    }
}

impl<'a> Stored<'a> {
    /// The [used range](Output::used_range) of each input, and then numbers that mean nothing.
    pub(crate) fn used_ranges<T: Float>(
        &self,
    ) -> impl Iterator<Item = Option<(T, T)>> + use<'a, T> {
        let facts = self.sections.payload::<u64>(tag::FACTS);
        let inputs = facts.get(fact::COUNT..).unwrap_or_default().as_chunks().0;
        inputs.iter().map(|&[is_used, _, low, high]| {
            (is_used != 0).then(|| (from_double_bits(low), from_double_bits(high)))
        })
    }
}

impl<'a> Output<'a> {
    /// In a model of so many inputs that has no lags.
    pub(crate) fn of_table(stored: Stored<'a>, inputs: usize) -> Self {
        Self {
            stored,
            inputs,
            is_lagged: false,
        }
    }

    fn text(&self, index: usize) -> Option<&'a str> {
        Texts(self.stored.sections.payload(tag::TEXTS)).nth(index)
    }

    fn facts(&self) -> &'a [f64] {
        self.stored.sections.payload(tag::FACTS)
    }

    fn input_facts(&self, input: usize) -> [f64; fact::PER_INPUT] {
        self.facts()[fact::COUNT..].as_chunks().0[..self.inputs]
            .get(input)
            .copied()
            .unwrap_or_default()
    }

    /// The target's name.
    pub fn name(&self) -> &'a str {
        self.text(0).unwrap_or_default()
    }

    /// The kernel expression that was fitted.
    pub fn kernel(&self) -> &'a str {
        self.text(1).unwrap_or_default()
    }

    /// The classes of a classifier that has two. Probabilities are those of the second.
    /// [`class_names`](Self::class_names) serves any number.
    pub fn classes(&self) -> Option<[&'a str; 2]> {
        Some([self.text(2)?, self.text(3)?])
    }

    /// Whether the logarithm of the target is modelled.
    pub fn is_logarithmic(&self) -> bool {
        self.stored.is_logarithmic()
    }

    /// What was fitted; never [`ModelKind::Auto`].
    pub fn kind(&self) -> ModelKind {
        ModelKind::ALL
            .get(self.stored.header.kind as usize)
            .copied()
            .unwrap_or_default()
    }

    /// The number of inducing points, or of rows in an exact model of up to 5,000. A compact form has none, and
    /// nor has a plain plant. With more than two classes, it counts those of all classes together.
    pub fn inducing_points(&self) -> usize {
        if self.stored.has_parts() {
            return self.points_of_parts();
        }
        let plant = self.stored.plant_sizes();
        plant.map_or(self.stored.header.inducing as usize, |_| 0)
    }

    /// The number of bumps, if this output is a [compact form](Model::distil).
    pub fn bumps(&self) -> Option<usize> {
        match self.stored.form {
            AnyForm::Compact(CompactForm(sizes)) => Some(sizes.bumps as usize),
            _ => None,
        }
    }

    /// The number of weights, if a [network](crate::Warp::Network) carries the function.
    pub fn network_weights(&self) -> Option<usize> {
        match self.stored.form {
            AnyForm::Network(NetworkForm(sizes)) => Some(sizes.layers().weight_count()),
            _ => None,
        }
    }

    /// If the mean rests on more points than the inducing ones: their number. They are the training
    /// rows or many of them, or the knots of a long series of one input.
    pub fn mean_points(&self) -> Option<usize> {
        match self.stored.form {
            AnyForm::Rows(RowsForm(sizes)) => Some(sizes.points as usize),
            AnyForm::Series(SeriesForm(sizes)) => Some(sizes.knots()),
            _ => None,
        }
    }

    /// Whether the output is a long series of one input, which is held as knots.
    #[doc(hidden)]
    pub fn is_series(&self) -> bool {
        matches!(self.stored.form, AnyForm::Series(_))
    }

    /// Whether [`Model::updater`] accepts this output.
    pub fn can_update(&self) -> bool {
        [tag::update::<f32>(), tag::update::<f64>()]
            .iter()
            .any(|&tag| !self.stored.sections.payload::<u8>(tag).is_empty())
    }

    /// False if the input has no effect: it was constant in training, or nothing reads it.
    pub fn uses_input(&self, input: usize) -> bool {
        self.input_facts(input)[0] != 0.0
    }

    /// The input's share in how much the prediction changes when inputs are swapped between
    /// training rows, one at a time. The shares sum to 1 unless the prediction is constant. In a
    /// lagged model it is the share in how much a free run changes when one input is held still.
    pub fn importance(&self, input: usize) -> f64 {
        self.input_facts(input)[1]
    }

    /// The least and the greatest value of the input in training.
    pub fn input_range(&self, input: usize) -> (f64, f64) {
        let [_, _, low, high] = self.input_facts(input);
        (low, high)
    }

    /// That range in `T`; `None` for an input without effect. It takes no arithmetic in `f64`.
    pub(crate) fn used_range<T: Float>(&self, input: usize) -> Option<(T, T)> {
        self.stored.used_ranges().nth(input)?
    }

    /// Each periodic input and its period, in that input's unit.
    pub fn periods(&self) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        let (pairs, inputs) = (
            self.facts()[fact::COUNT + fact::PER_INPUT * self.inputs..]
                .as_chunks()
                .0,
            self.inputs,
        );
        pairs
            .iter()
            .map(|&[input, period]| (input as usize, period))
            .filter(move |&(input, _)| input < inputs)
    }

    /// How the fit went.
    pub fn summary(&self) -> Summary {
        let facts = self.facts();
        let option = |place: usize| (facts[place] as usize).wrapping_sub(1);
        Summary {
            rows: facts[fact::ROWS] as u64,
            steps: facts[fact::STEPS] as u64,
            converged: facts[fact::CONVERGED] != 0.0,
            chosen_automatically: facts[fact::AUTOMATIC] != 0.0,
            mixing: [Mixing::Flow, Mixing::StudentT]
                .get(option(fact::MIXING))
                .copied(),
            prior: [Prior::Gaussian, Prior::StudentT, Prior::Flow]
                .get(option(fact::PRIOR))
                .copied(),
            outlier_share: facts[fact::OUTLIER_SHARE],
            noise_scale: facts[fact::NOISE_SCALE],
            tail_dof: Some(facts[fact::TAIL_DOF]).filter(|&dof| dof > 0.0),
            repeated_share: facts[fact::REPEATED_SHARE],
        }
    }
}
