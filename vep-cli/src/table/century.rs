//! Which hundred years a column of two-digit years stands for.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

/// Where a column's hundred years begin until more is known.
pub const USUAL_START: i32 = 1970;
/// A run that begins with this year or a later one lies in the past.
const EARLIEST_PAST: i32 = 50;

/// The shortest unbroken run that holds all of the years, unless two are as short.
pub fn shortest_run(years: &BTreeSet<i32>) -> Option<RangeInclusive<i32>> {
    let previous = years.last().into_iter().chain(years);
    let span = |(first, last): (&i32, &i32)| ((last - first).rem_euclid(100), *first);
    let mut runs: Vec<_> = years.iter().zip(previous).map(span).collect();
    runs.sort();
    let &(span, first) = runs.first()?;
    let is_past = first >= EARLIEST_PAST || first + span >= USUAL_START % 100;
    let first = first + if is_past { 1900 } else { 2000 };
    let is_shortest = runs.get(1).is_none_or(|next| next.0 > span);
    is_shortest.then_some(first..=first + span)
}

/// The start of the hundred years around these.
pub fn start_around(years: RangeInclusive<i32>) -> i32 {
    (years.start() + years.end()) / 2 - 49
}

#[test]
fn years_form_one_run_that_is_in_the_past_where_it_can_be() {
    for run in [
        1960..=1979,
        1955..=1965,
        1995..=2005,
        1940..=2030,
        2024..=2024,
        2024..=2060,
    ] {
        let years = run.clone().map(|year| year % 100).collect();
        assert_eq!(shortest_run(&years), Some(run));
    }
    assert_eq!(shortest_run(&(0..100).collect()), None);
    assert_eq!(start_around(1901..=1999), 1901);
}
