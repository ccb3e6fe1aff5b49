//! What fitting and prediction share about classes.

pub(crate) mod regions;

use crate::real::{Float, exp};

/// Turns the log odds of all classes into probabilities. `floor` is the share that is spread evenly,
/// for labels that are wrong whatever the inputs say.
pub(crate) fn to_probabilities<T: Float>(log_odds: &mut [T], floor: T) {
    let largest = log_odds[likeliest(log_odds)];
    let mut sum = T::ZERO;
    for value in log_odds.iter_mut() {
        *value = exp(*value - largest);
        sum += *value;
    }
    let (scale, least) = (
        (T::ONE - floor) / sum,
        floor / T::of_count(log_odds.len() as u32),
    );
    for value in log_odds {
        *value = *value * scale + least;
    }
}

/// The first class with the greatest value.
pub(crate) fn likeliest<T: PartialOrd>(values: &[T]) -> usize {
    let better = |best: usize, class: usize| match values[class] > values[best] {
        true => class,
        false => best,
    };
    (1..values.len()).fold(0, better)
}

#[test]
fn probabilities_match_a_worked_example_however_large_the_log_odds() {
    let mut values = [1.0, 3.0, 4.0].map(|odds| 1e4 + libm::log(odds));
    to_probabilities(&mut values, 0.3);
    for (found, expected) in values.into_iter().zip([0.1875, 0.3625, 0.45]) {
        crate::testing::assert_close(found, expected, 1e-10);
    }
}
