//! What makes a table the log of a moving system: its lags, its recordings and its clock.

use anyhow::{Context, Result, ensure};
use vep_core::limits::MAX_LAG;
use vep_core::{Lags, Recordings};

use super::{Roles, typing};
use crate::field::Field;
use crate::names::{self, fold};
use crate::table::{Block, Table};
use crate::text::{notice, quote, rounded};
use crate::timeline::{Timeline, read_times};

/// A column that rises and whose name begins with one of these words is the time.
const TIME_WORDS: &[&str] = &[
    "t",
    "time",
    "timestamp",
    "elapsed",
    "clock",
    "uptime",
    "s",
    "sec",
    "secs",
    "seconds",
    "ms",
    "millis",
    "us",
    "micros",
    "minute",
    "minutes",
    "hour",
    "hours",
    "day",
    "days",
    "sample",
    "step",
    "tick",
    "ticks",
    "zeit",
    "temps",
    "tid",
];
/// The share of a time column's steps that go forwards, or that are equal if its name does not tell.
const MOSTLY: f64 = 0.9;

/// The value of `--lags`.
#[derive(Clone)]
pub enum LagChoice {
    Auto,
    All(usize),
    Named(Vec<(String, usize)>),
}

impl LagChoice {
    pub fn parse(text: &str) -> Result<Self, String> {
        let number = |text: &str| text.trim().parse().ok().filter(|&lag| lag <= MAX_LAG);
        let named = |part: &str| {
            let (name, lag) = part.rsplit_once('=')?;
            Some((name.to_owned(), number(lag)?))
        };
        let parsed = match number(text) {
            _ if text == "auto" => Some(Self::Auto),
            Some(lag) => (lag > 0).then_some(Self::All(lag)),
            None => names::split_list(text)
                .into_iter()
                .map(named)
                .collect::<Option<_>>()
                .map(Self::Named),
        };
        parsed.ok_or(format!(
            "give auto, a number of steps from 1 to {MAX_LAG}, or one for each column, such as y=4,u=6"
        ))
    }

    /// A lag for each input, then for each target.
    fn resolve(&self, inputs: &[Field], targets: &[Field]) -> Result<Vec<usize>> {
        let names: Vec<_> = inputs
            .iter()
            .chain(targets)
            .map(|field| field.name.clone())
            .collect();
        let mut lags = vec![Lags::CHOSEN; names.len()];
        match self {
            Self::Auto => {}
            &Self::All(lag) => lags.fill(lag),
            Self::Named(named) => {
                for (name, lag) in named {
                    let column = names::find(&names, name)?.with_context(|| {
                        let known = crate::text::quote_all(&names);
                        format!("{} is no input or target; those are {known}", quote(name))
                    })?;
                    ensure!(
                        std::mem::replace(&mut lags[column], *lag) == Lags::CHOSEN,
                        "{} is named twice",
                        quote(name)
                    );
                }
            }
        }
        Ok(lags)
    }
}

#[derive(Clone)]
pub struct Log {
    lags: Vec<usize>,
    /// The rows where a recording starts.
    pub starts: Vec<usize>,
    run_column: Option<String>,
    clock: Option<(String, f64)>,
}

impl Log {
    /// Finds the recordings, and takes the columns of times out of the inputs.
    pub fn read(table: &mut Table, block: &Block, roles: &mut Roles) -> Result<Self> {
        let mut clocks = Vec::new();
        for column in 0..block.width() {
            if !roles.targets.contains(&column) && !roles.ignored.contains(&column) {
                clocks.extend(Clock::of(table, block, column));
            }
        }
        // A row counter is even where the time is not, so a name or a date comes first.
        let usable = clocks.iter().filter(|clock| clock.step > 0.0);
        let clock = usable.min_by_key(|clock| !clock.is_named);
        let named = clock.map(|clock| (table.names[clock.column].clone(), clock.step));
        let mut timeline = Timeline::new(named.as_ref().map(|(name, step)| (name.as_str(), *step)));
        let starts = timeline.starts(block, roles.run, clock.map(|clock| &clock.times[..]));
        timeline.check("--ignore that column to take the rows as they are")?;

        for own in &clocks {
            let name = quote(&table.names[own.column]);
            if roles.is_requested(own.column) {
                continue;
            } else if clock.is_some_and(|clock| clock.column == own.column) {
                notice(format!(
                    "{name} is the time, in steps of {}",
                    rounded(own.step)
                ));
            } else if roles.is_for_kernel(own.column) {
                notice(format!(
                    "left out column {name}: it counts time; name it in --inputs to keep it"
                ));
            }
            roles.ignored.push(own.column);
        }
        timeline.finding().into_iter().for_each(notice);
        Ok(Self {
            lags: Vec::new(),
            starts: (0..starts.len()).filter(|&row| starts[row]).collect(),
            run_column: roles.run.map(|column| table.names[column].clone()),
            clock: named,
        })
    }

    pub fn choose_lags(
        &mut self,
        choice: &LagChoice,
        inputs: &[Field],
        targets: &[Field],
    ) -> Result<()> {
        self.lags = choice.resolve(inputs, targets).context("--lags")?;
        Ok(())
    }

    pub fn lags(&self) -> Lags<'_> {
        Lags::Each(&self.lags)
    }

    pub fn recordings(&self) -> Recordings<'_> {
        let mut recordings = Recordings::default();
        recordings.starts = &self.starts;
        recordings.run_column = self.run_column.as_deref();
        recordings.clock = self
            .clock
            .as_ref()
            .map(|(name, step)| (name.as_str(), *step));
        recordings
    }
}

/// A column that counts time.
struct Clock {
    column: usize,
    times: Vec<f64>,
    /// The median one. It is 0 where the clock is coarser than the rows.
    step: f64,
    /// Whether its name or its dates say what it is.
    is_named: bool,
}

impl Clock {
    fn of(table: &mut Table, block: &Block, column: usize) -> Option<Self> {
        let kind = typing::quantity_kind(table, block, column)?;
        let name = fold(&table.names[column]);
        let word = name
            .split(|c: char| !c.is_alphabetic())
            .find(|word| !word.is_empty());
        let is_named = kind.is_time() || word.is_some_and(|word| TIME_WORDS.contains(&word));
        // If it cannot be read, that is reported when it is read as an input.
        let times = read_times(table, block, column, kind.clone()).ok()?;
        let mut steps: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        steps.retain(|step| step.is_finite());
        steps.sort_by(f64::total_cmp);
        let step = *steps.get(steps.len() / 2)?;
        let is_mostly = |holds: &dyn Fn(f64) -> bool| {
            steps.iter().filter(|&&own| holds(own)).count() as f64 >= MOSTLY * steps.len() as f64
        };
        let counts_time = match is_named {
            // An input that is held for many rows, such as a "step", does not fall often either.
            true => (step > 0.0 || kind.is_time()) && is_mostly(&|own| own >= 0.0),
            false => step > 0.0 && is_mostly(&|own| (own / step - 1.0).abs() < 1e-3),
        };
        // A ramp that starts again and again is an input, unless its name says otherwise.
        let restarts = steps.iter().filter(|&&own| own < 0.0).count();
        (counts_time && (is_named || restarts == 0)).then_some(Self {
            column,
            times,
            step,
            is_named,
        })
    }
}
