//! Where a target's readings stop.

use std::fmt;

use crate::choice::Expected;

/// The least and the greatest reading. Either may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    pub low: f64,
    pub high: f64,
}

/// The limits of one target, or without a name of each.
#[derive(Clone, Debug, PartialEq)]
pub struct LimitChoice {
    pub target: Option<String>,
    pub limits: Limits,
}

fn expected() -> Expected {
    Expected("a low limit and a higher one, such as 0..4095, 0.. or ..4095, after TARGET= where there are several".to_owned())
}

impl Limits {
    pub const NONE: Self = Self {
        low: f64::NEG_INFINITY,
        high: f64::INFINITY,
    };

    pub fn of(output: &vep_core::Output) -> Option<Self> {
        let (low, high) = output.limits();
        Some(Self { low, high }).filter(|&own| own != Self::NONE)
    }

    pub fn parse(text: &str) -> Result<Self, Expected> {
        // In "1...5" either number could own a point.
        let (low, high) = text
            .split_once("..")
            .filter(|_| !text.contains("..."))
            .ok_or_else(expected)?;
        let end = |text: &str, open: f64| match text.trim() {
            "" => Ok(open),
            number => number.parse().map_err(|_| expected()),
        };
        let limits = Self {
            low: end(low, Self::NONE.low)?,
            high: end(high, Self::NONE.high)?,
        };
        (limits.low < limits.high && limits != Self::NONE)
            .then_some(limits)
            .ok_or_else(expected)
    }

    /// `None` for an end that is open.
    pub fn ends(self) -> [Option<f64>; 2] {
        [self.low, self.high].map(|end| end.is_finite().then_some(end))
    }
}

impl LimitChoice {
    /// Such as `0..` or `flow=0..10,level=..3`. A name may hold commas.
    pub fn parse_list(mut text: &str) -> Result<Vec<Self>, Expected> {
        let mut choices = Vec::new();
        while let Some((target, rest)) = text.split_once('=') {
            let (limits, more) = rest.split_once(',').unwrap_or((rest, ""));
            choices.push(Self {
                target: Some(target.to_owned()),
                limits: Limits::parse(limits)?,
            });
            text = more;
        }
        if choices.is_empty() || !text.is_empty() {
            choices.push(Self {
                target: None,
                limits: Limits::parse(text)?,
            });
        }
        Ok(choices)
    }
}

impl fmt::Display for Limits {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let [low, high] = self
            .ends()
            .map(|end| end.map(|end| end.to_string()).unwrap_or_default());
        write!(formatter, "{low}..{high}")
    }
}

impl fmt::Display for LimitChoice {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let named = self.target.as_ref().map(|target| format!("{target}="));
        write!(formatter, "{}{}", named.unwrap_or_default(), self.limits)
    }
}

#[test]
fn limits_are_spelled_as_they_are_read() {
    let again = |text: &str| {
        let choices = LimitChoice::parse_list(text).ok()?;
        Some(
            choices
                .iter()
                .map(ToString::to_string)
                .collect::<Vec<_>>()
                .join(","),
        )
    };
    for text in ["0..", "..4095", "-1.5..-0.25", "flow, net=0..10,level=..3"] {
        assert_eq!(again(text).as_deref(), Some(text));
    }
    for text in [
        "", "..", "4", "5..5", "9..1", "1...5", "0,5..1", "nan..1", "a=", "a=0..1,b",
    ] {
        assert_eq!(again(text), None, "{text}");
    }
}
