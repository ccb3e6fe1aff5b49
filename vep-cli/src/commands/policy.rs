use vep_core::Follow;
use vep_host::request::PolicyChoice;

#[derive(clap::Args)]
#[command(next_help_heading = "The filter of a lagged model")]
pub struct PolicyOptions {
    /// When readings that keep disagreeing are believed: auto, never, or after so many [default: auto]
    #[arg(long, value_name = "WHEN", value_parser = PolicyChoice::parse_follow)]
    follow: Option<Follow>,
    /// Learn a factor on the effect of the inputs, within these bounds, such as 0.5..2
    #[arg(long, value_name = "LOW..HIGH", value_parser = PolicyChoice::parse_gain)]
    gain: Option<(f32, f32)>,
    /// The share of healthy steps that may be called drifting or stuck [default: 0.001]
    #[arg(long, value_name = "RATE", value_parser = PolicyChoice::parse_false_alarms)]
    false_alarms: Option<f32>,
}

impl PolicyOptions {
    pub fn choice(&self) -> PolicyChoice {
        PolicyChoice {
            follow: self.follow,
            gain: self.gain,
            false_alarms: self.false_alarms,
        }
    }
}
