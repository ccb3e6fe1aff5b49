//! The devices that the rows of a table may name.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use crate::frame::Frame;
use crate::front::Front;
use crate::model::ModelView;
use crate::schema::Schema;
use crate::schema::field::meaning;
use crate::text::{count, quote, quote_all};

pub struct Device {
    /// Empty for the one device of a table that names none.
    pub name: String,
    /// For each output.
    pub numbers: Vec<Vec<f64>>,
    /// Its place among the model's own devices.
    pub place: Option<usize>,
}

#[derive(Default)]
pub(super) struct Roster {
    column_name: String,
    by_name: HashMap<String, Arc<Device>>,
    /// A name for each meaning; `None` where several share it.
    by_meaning: HashMap<String, Option<String>>,
    /// What every row is of, if the readings or the rows name no device.
    sole: Option<Arc<Device>>,
    has_readings: bool,
    /// The names that no device had.
    strangers: BTreeSet<String>,
}

impl Roster {
    /// With the devices that the model was fitted on.
    pub fn of(model: &ModelView) -> Self {
        let mut roster = Self {
            column_name: quote(model.model.device_column().unwrap_or_default()),
            ..Self::default()
        };
        let mut numbers: Vec<_> = model.fleets.iter().map(|own| own.devices()).collect();
        for (place, name) in model.model.device_names().enumerate() {
            let own = numbers
                .iter_mut()
                .map(|of_output| Some(of_output.next()?.to_vec()));
            let Some(numbers) = own.collect() else { break };
            roster.add(Device {
                name: name.to_owned(),
                numbers,
                place: Some(place),
            });
        }
        roster
    }

    fn add(&mut self, device: Device) {
        let alike = self.by_meaning.entry(meaning(&device.name));
        let name = alike.or_insert_with(|| Some(device.name.clone()));
        name.take_if(|name| *name != device.name);
        self.by_name.insert(device.name.clone(), Arc::new(device));
    }

    /// Failing an exact match, "7.0" is the device "7", and "A1" is "a1", if only one fits.
    fn find(&self, name: &str) -> Option<&Arc<Device>> {
        let alike = || {
            self.by_name
                .get(self.by_meaning.get(&meaning(name))?.as_ref()?)
        };
        self.by_name.get(name).or_else(alike)
    }

    /// Devices from readings, which stand in for any of the model's own that have their names.
    pub fn give(&mut self, mut devices: Vec<Device>, rows_have_names: bool) -> Result<()> {
        self.has_readings = true;
        if !rows_have_names || devices.iter().all(|own| own.name.is_empty()) {
            ensure!(
                devices.len() == 1,
                "there is no column {} to say which of the {} with readings each row is of; add it",
                self.column_name,
                count(devices.len(), "device")
            );
            self.sole = devices.pop().map(Arc::new);
        }
        let known = |own: &Device| {
            self.find(&own.name)
                .map(|known| (known.name.clone(), known.place))
        };
        let knowns: Vec<_> = devices.iter().map(known).collect();
        for (device, known) in devices.into_iter().zip(knowns) {
            let (name, place) = known.unwrap_or((device.name, None));
            self.add(Device {
                name,
                place,
                ..device
            });
        }
        Ok(())
    }

    /// The device of each row.
    pub fn read(
        &mut self,
        schema: &Schema,
        frame: &Frame,
        column: Option<usize>,
    ) -> Result<Vec<Option<Arc<Device>>>> {
        let Some(column) = column else {
            return Ok(vec![self.sole.clone(); frame.rows()]);
        };
        let mut devices = Vec::new();
        for cell in frame.column(column) {
            let device = self.find(cell).filter(|_| self.sole.is_none()).cloned();
            if device.is_none() && !self.strangers.contains(cell) {
                let is_missing = schema.markers().hide_label(cell);
                self.strangers
                    .insert(if is_missing { "" } else { cell }.to_owned());
            }
            devices.push(device.or_else(|| self.sole.clone()));
        }
        if self.sole.is_some() && self.strangers.len() > 1 {
            bail!(
                "the rows are of several devices, but the readings have no column {} to say which they are of; add it",
                self.column_name
            );
        }
        Ok(devices)
    }

    /// Tells which rows got the fleet's mean.
    pub fn finish(&self, front: &Front, rows_have_names: bool) {
        let given = front.option("given");
        match (&self.sole, self.strangers.len()) {
            (Some(_), _) => {}
            (None, _) if !rows_have_names => front.remark(format!(
                "there is no column {}, so each row gets the fleet's mean and spread; {given} calibrates a device",
                self.column_name
            )),
            (None, 0) => {}
            (None, strangers) => front.caution(format!(
                "the fleet's mean and spread stand in for {} that {}: {}",
                count(strangers, "device"),
                match self.has_readings {
                    true => format!("neither the fit nor {given} had readings of"),
                    false => format!("the fit had no readings of, and that {given} could calibrate"),
                },
                quote_all(&self.strangers)
            )),
        }
    }
}
