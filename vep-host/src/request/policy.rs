//! How a filter answers bad data, as the user words it.

use anyhow::{Result, ensure};
use vep_core::{Follow, Policy};

use super::Limits;
use crate::choice::Expected;
use crate::model::ModelView;

/// What was not chosen has the core's default.
#[derive(Clone, Copy, Default)]
pub struct PolicyChoice {
    pub follow: Option<Follow>,
    pub gain: Option<(f32, f32)>,
    pub false_alarms: Option<f32>,
}

/// Has the core say whether a value is allowed.
fn allowed<T: Copy>(
    value: Option<T>,
    set: fn(&mut Policy, T),
    expected: &str,
) -> Result<T, Expected> {
    let is_allowed = |&value: &T| {
        let mut policy = Policy::default();
        set(&mut policy, value);
        policy.check().is_ok()
    };
    value
        .filter(is_allowed)
        .ok_or_else(|| Expected(expected.to_owned()))
}

impl PolicyChoice {
    pub fn parse_follow(text: &str) -> Result<Follow, Expected> {
        let follow = match text {
            "auto" => Some(Follow::Auto),
            "never" => Some(Follow::Never),
            number => number.parse().ok().map(Follow::After),
        };
        let expected = "\"auto\", \"never\", or a whole number of readings from 1 up";
        allowed(follow, |policy, own| policy.follow = own, expected)
    }

    pub fn parse_gain(text: &str) -> Result<(f32, f32), Expected> {
        let bounds = Limits::parse(text)
            .ok()
            .map(|own| (own.low as f32, own.high as f32));
        let expected =
            "a least factor above 0 and up to 1, and a greatest from 1 to 100, such as 0.5..2";
        allowed(bounds, |policy, own| policy.gain = own, expected)
    }

    pub fn parse_false_alarms(text: &str) -> Result<f32, Expected> {
        let expected = "a share of the steps from 1e-9 to 0.1, such as 0.001";
        allowed(
            text.trim().parse().ok(),
            |policy, own| policy.false_alarms = own,
            expected,
        )
    }

    /// The key of the first option that was given.
    pub fn given(&self) -> Option<&'static str> {
        let follow = self.follow.map(|_| "follow");
        follow
            .or(self.gain.map(|_| "gain"))
            .or(self.false_alarms.map(|_| "false_alarms"))
    }

    /// Refuses any choice for a model without lags.
    pub fn for_model(&self, model: &ModelView) -> Result<Policy> {
        if let Some(key) = self.given() {
            model.require_lags("follows its readings", Some(key))?;
        }
        ensure!(
            self.gain.is_none() || self.follow != Some(Follow::Never),
            "{} learns nothing from the readings, so leave out either it or {}",
            model.front.setting("follow", "never"),
            model.front.option("gain"),
        );
        let mut policy = Policy::default();
        policy.follow = self.follow.unwrap_or(policy.follow);
        policy.gain = self.gain.unwrap_or(policy.gain);
        policy.false_alarms = self.false_alarms.unwrap_or(policy.false_alarms);
        Ok(policy)
    }
}
