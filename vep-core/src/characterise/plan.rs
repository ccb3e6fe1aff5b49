//! A checked request for a fleet, and the sizes that follow from it.

use super::policy::{DEVICE_TERMS, MEAN_BUMPS, MEAN_TERMS, TRIED_BUMPS};
use crate::compact::{Sizes, head};
use crate::data::{ColumnKind, Data, Devices};
use crate::distil::coordinates::MOST_CURVED;
use crate::error::{Error, Result};
use crate::fleet::MAX_MODES;
use crate::limits::MAX_FLEET_FEATURES;
use crate::options::{ModelKind, Options, Warp};
use crate::task::Task;

#[derive(Clone, Copy)]
pub(crate) struct FleetPlan<'a> {
    pub data: Data<'a>,
    pub devices: &'a Devices<'a>,
    pub options: Options<'a>,
    /// One for each number or date, and then one for each category.
    pub coordinates: usize,
    pub numbers: usize,
}

fn refusal(data: &Data, options: &Options) -> Option<&'static str> {
    let targets = || data.targets.iter();
    let has_kernel_options = options.kernel.is_some()
        || options.inducing.is_some()
        || options.batch.is_some()
        || options.kernel_inputs.or(options.noise_inputs).is_some()
        || !matches!(options.warp, Warp::Auto | Warp::None);
    let refusals = [
        (
            options.lags.is_some() || data.recordings.is_some(),
            "a fleet has no lags",
        ),
        (
            targets().any(|own| own.task() == Task::Classification),
            "a fleet's targets are numbers, and no classes",
        ),
        (
            targets().any(|own| own.has_limits()),
            "a fleet's targets have no limits",
        ),
        (
            data.is_monotone(),
            "a fleet has no rising or falling inputs",
        ),
        (
            data.has_own_noise(),
            "a fleet's rows have no uncertainties or weights",
        ),
        (
            !matches!(options.model, ModelKind::Auto | ModelKind::EpEp),
            "a fleet's model is auto or ep-ep",
        ),
        (
            has_kernel_options,
            "a fleet has no kernel, inducing points, batch, warp, or choice of inputs",
        ),
    ];
    refusals
        .into_iter()
        .find_map(|(holds, why)| holds.then_some(why))
}

impl<'a> FleetPlan<'a> {
    pub fn new(data: Data<'a>, devices: &'a Devices<'a>, options: Options<'a>) -> Result<Self> {
        if let Some(why) = refusal(&data, &options) {
            return Err(Error::BadOptions(why));
        }
        let columns = data.columns.iter();
        let numbers = columns
            .clone()
            .filter(|own| own.kind != ColumnKind::Category)
            .count();
        let coordinates = numbers + columns.map(|own| own.categories.len()).sum::<usize>();
        if coordinates > MAX_FLEET_FEATURES {
            return Err(Error::OverLimit {
                what: "inputs and categories for a fleet",
                limit: MAX_FLEET_FEATURES,
            });
        }
        Ok(Self {
            data,
            devices,
            options,
            coordinates,
            numbers,
        })
    }

    /// A number may have a logarithmic axis beside its own.
    pub fn most_axes(&self) -> usize {
        self.coordinates + self.numbers
    }

    pub fn most_terms(&self) -> usize {
        MEAN_TERMS.max(1 + 2 * self.most_axes())
    }

    /// The features that are made of the mean: three, and four for each number.
    pub fn derived(&self) -> usize {
        3 + 4 * self.numbers
    }

    pub fn device_terms(&self) -> usize {
        DEVICE_TERMS.max(1 + self.most_axes())
    }

    pub fn most_mean_features(&self) -> usize {
        self.most_terms() + MEAN_BUMPS + TRIED_BUMPS.max(self.derived())
    }

    pub fn most_device_features(&self) -> usize {
        self.device_terms() + self.derived() + MEAN_BUMPS
    }

    pub fn most_features(&self) -> usize {
        self.most_mean_features() + self.most_device_features()
    }

    /// Those of the compact form with every mode, before it has bumps.
    pub fn sizes(&self) -> Sizes {
        Sizes {
            coordinates: self.coordinates as u32,
            curved: self.numbers.min(MOST_CURVED) as u32,
            bumps: 0,
            heads: (head::FIRST_MODE + MAX_MODES) as u32,
            grids: Default::default(),
        }
    }
}
