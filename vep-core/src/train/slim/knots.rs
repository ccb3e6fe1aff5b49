//! Writing a chain as [a series](crate::form::series): knots on every row and within every wide gap, and
//! then without those that their neighbours imply.

use super::around::{agree, condition, leave_out};
use crate::error::Result;
use crate::form::series::{PRIOR_LEN, Sizes, between};
use crate::inference::{Link, Row};
use crate::kernel::Smoothness;
use crate::real::{exp, ln, sqrt};
use crate::statistics::{quantile, sorted};
use crate::train::draft::Draft;
use crate::train::policy::mean_network::BREADTH;
use crate::train::policy::slim::{
    DEVIATION_FACTOR, KERNEL_SHARE, MEAN_TOLERANCE, MOST_HALVINGS, SERIES_POINTS, SPARE_KNOTS,
};
use crate::train::precision;
use crate::train::tools::Tools;

/// The place, the deviation, the mean and its slope. A rough series stores the first three.
type Knot = [f64; 4];

pub(super) fn largest(rows: usize) -> Sizes {
    let numbers = PRIOR_LEN + 4 * (2 * rows + SPARE_KNOTS);
    Sizes {
        numbers: u32::try_from(numbers).unwrap_or(u32::MAX),
        smoothness: Smoothness::Smooth as u32,
    }
}

/// Whether a `knot` is near enough to what the two around it imply, if each has `len` numbers. The mean is
/// held to the knot's deviation, or to the `finest` one if that is less.
fn is_implied(knot: &Knot, [left, right]: [&Knot; 2], len: usize, finest: f64) -> bool {
    let &[place, deviation, mean, _] = knot;
    let implied = between(&left[..len], &right[..len], place);
    let ratio = implied.deviation / deviation;
    (implied.mean - mean).abs() <= MEAN_TOLERANCE * deviation.min(finest)
        && ratio.max(1.0 / ratio) <= DEVIATION_FACTOR
}

/// Knots that are laid from the right to the left, at the end of their storage.
struct Laying<'k> {
    storage: &'k mut [Knot],
    first: usize,
    /// How many more may lie between rows.
    spare: usize,
    knot_len: usize,
    /// The deviation in the middle of the last link.
    last_middle: f64,
}

impl Laying<'_> {
    fn push(&mut self, knot: Knot) {
        self.first -= 1;
        self.storage[self.first] = knot;
    }

    /// Precise rows each pinch the deviation. Following that would take many knots for each row, so it
    /// stays at least that of the narrower link on either side.
    fn add(&mut self, link: &Link) {
        let [left, right] = link.ends;
        let middle = sqrt(link.at(left.midpoint(right)).variance);
        let least = middle.min(core::mem::replace(&mut self.last_middle, middle));
        let knot = |place: f64| {
            let here = link.at(place);
            [place, sqrt(here.variance).max(least), here.mean, here.slope]
        };
        match self.storage.get_mut(self.first) {
            Some([_, deviation, ..]) => *deviation = deviation.max(least),
            None => self.push(knot(right)),
        }
        self.reach(knot(left), &knot, MOST_HALVINGS);
    }

    /// Lays knots up to `left`, halving the way while the middle is not implied.
    fn reach(&mut self, mut left: Knot, knot: &impl Fn(f64) -> Knot, halvings: u32) {
        let right = self.storage[self.first];
        let middle = knot(left[0].midpoint(right[0]));
        let is_inside = left[0] < middle[0] && middle[0] < right[0];
        if is_inside && !is_implied(&middle, [&left, &right], self.knot_len, f64::MAX) {
            if halvings > 0 && self.spare > 0 {
                self.spare -= 1;
                self.reach(middle, knot, halvings - 1);
                return self.reach(left, knot, halvings - 1);
            }
            left[1] = left[1].max(middle[1]);
            self.storage[self.first][1] = right[1].max(middle[1]);
        }
        self.push(left);
    }
}

/// Moves the knots that are needed to the front, and returns their number. On a row the mean is known
/// within the deviation of the `noise`, whatever its knot says.
fn thin(knots: &mut [Knot], first: usize, knot_len: usize, noise: f64) -> usize {
    let (mut kept, mut from) = (0, first);
    while let Some(&left) = knots.get(from) {
        let spans = |&step: &usize| {
            let implies = |right| {
                (knots[from + 1..from + step].iter())
                    .all(|knot| is_implied(knot, [&left, right], knot_len, noise))
            };
            knots.get(from + step).is_some_and(implies)
        };
        let steps = core::iter::successors(Some(2), |step| Some(step + 1 + step / 4));
        from += steps.take_while(spans).last().unwrap_or(1);
        knots[kept] = left;
        kept += 1;
    }
    kept
}

/// Gives the draft a broad kernel, whose variance is a small part of the series' own.
fn broaden(draft: &mut Draft, sample: &mut [Row], tools: &mut Tools) -> Result<()> {
    let variances = draft.rows()[..sample.len()]
        .iter()
        .map(|row| row.marginal.variance);
    let most = KERNEL_SHARE * quantile(sorted(variances, tools.scratch), 0.5);
    (tools.setup.structure).reset(draft.hyper.parts_mut().kernel, |_| BREADTH);
    draft.choose_inducing(tools, Some(SERIES_POINTS));
    precision::steady(&mut draft.hyper, tools);
    let unexplained = condition(draft, sample, 0.5, tools)?;
    draft.hyper.parts_mut().kernel[0] += ln(most / unexplained.max(most));
    precision::steady(&mut draft.hyper, tools);
    condition(draft, sample, 0.5, tools).map(drop)
}

pub(super) fn write(
    draft: &mut Draft,
    smoothness: Smoothness,
    numbers: &mut [f64],
    sample: &mut [Row],
    tools: &mut Tools,
) -> Result<Sizes> {
    let mut sizes = Sizes {
        numbers: 0,
        smoothness: smoothness as u32,
    };
    let (prior, rest) = numbers[..largest(draft.len).numbers as usize].split_at_mut(PRIOR_LEN);
    let storage: &mut [Knot] = rest.as_chunks_mut().0;
    let mut laying = Laying {
        first: storage.len(),
        spare: storage.len() - draft.len - 2,
        storage,
        knot_len: sizes.knot_len(),
        last_middle: 0.0,
    };
    let mut chain = (tools.inference).chain((tools.setup, &draft.hyper), draft.rows(), smoothness);
    chain.filter(draft.rows())?;
    chain.each_link(draft.rows(), |link| laying.add(link));
    let count = thin(
        laying.storage,
        laying.first,
        sizes.knot_len(),
        sqrt(draft.hyper.finest_noise()),
    );

    let length_place = tools.setup.structure.length_scale_index(0);
    let log_length = draft.hyper.parts().kernel[length_place];
    let deviation = sqrt(draft.hyper.signal_variance(tools.setup));
    agree(draft, sample);
    leave_out(draft.rows_mut());
    broaden(draft, sample, tools)?;

    // The places were bent features, and become the broad kernel's coordinate.
    let rate = exp(-draft.hyper.parts().kernel[length_place]);
    prior.copy_from_slice(&[exp(log_length) * rate, deviation]);
    let len = sizes.knot_len();
    for index in 0..count {
        let [place, deviation, mean, slope] = rest.as_chunks().0[index];
        rest[index * len..][..len]
            .copy_from_slice(&[place * rate, deviation, mean, slope / rate][..len]);
    }
    sizes.numbers = (PRIOR_LEN + count * len) as u32;
    Ok(sizes)
}
