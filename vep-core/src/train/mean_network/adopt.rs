//! Making the network the model's mean. The kernel stays, around that mean: it carries the
//! uncertainty of the function, joint draws and online updates.

use super::edges::Survey;
use super::inputs::Reader;
use super::{MeanNetwork, Status};
use crate::arena::Arena;
use crate::error::Result;
use crate::flow::LOCATION;
use crate::inference::{Row, Site};
use crate::network::mean::Parts;
use crate::real::{Float, ln};
use crate::statistics::{mean, median_deviation, quantile, sorted};
use crate::task::Task;
use crate::train::draft::Draft;
use crate::train::policy::mean_network::{BREADTH, LATENT_SHARE, POINTS};
use crate::train::policy::{FINEST, GROSS_DEVIATIONS};
use crate::train::precision;
use crate::train::tools::Tools;

impl MeanNetwork<'_> {
    /// Rewrites `draft` from what the search `found`. Returns how many rows have marginals:
    /// the held-out ones, which come first and are predicted by the twins.
    pub fn adopt(&mut self, draft: &mut Draft, found: &Draft, tools: &mut Tools) -> Result<usize> {
        self.status = Status::Adopted;
        let (process, blend) = (draft.hyper.model.process, draft.hyper.blend);
        draft.hyper.copy_from(&found.hyper);
        (draft.hyper.model.process, draft.hyper.blend) = (process, blend);
        self.put_held_first(draft.rows_mut());
        let glitch_share = mean(found.rows().iter().map(|row| row.is_glitch().into()));
        let (noise, latent) = self.variances(glitch_share, tools);
        let (setup, hyper) = (tools.setup, &mut draft.hyper);
        setup.structure.reset(hyper.parts_mut().kernel, |_| BREADTH);
        if tools.setup.task() == Task::Regression {
            hyper.parts_mut().likelihood[LOCATION] = ln(noise);
        }
        self.survey_edges(draft, tools)?;

        let points = tools.plan.options.inducing.unwrap_or(POINTS);
        draft.choose_inducing(tools, Some(points.min(draft.len)));
        // What the points leave unexplained is in proportion to the kernel's variance.
        let rows = self.condition(draft, noise, tools)?;
        let unexplained = quantile(
            sorted(rows.iter().map(Row::unexplained), tools.scratch),
            0.5,
        );
        let kernel = draft.hyper.parts_mut().kernel;
        for log_variance in &mut kernel[..setup.structure.terms()] {
            *log_variance += ln(latent / unexplained.max(latent));
        }
        precision::steady(&mut draft.hyper, tools);
        for row in self.condition(draft, noise, tools)? {
            row.marginal.mean = self.training.held.find(row).map_or(0.0, |held| held.twin);
            row.site = Site::default();
            let is_far = row.residual().squared()
                > GROSS_DEVIATIONS.squared() * row.observation.noise(noise);
            row.judge(is_far && tools.prepared.is_robust);
        }
        Ok(self.training.held.len)
    }

    fn put_held_first(&mut self, rows: &mut [Row]) {
        let mut first_other = 0;
        for place in 0..rows.len() {
            rows[place].judge(false);
            if self.training.held.find(&rows[place]).is_some() {
                rows.swap(first_other, place);
                first_other += 1;
            }
        }
    }

    /// The typical variance of the twins' errors, and that of the function: half the squared
    /// difference of two networks, each of which errs by that much.
    fn variances(&self, glitch_share: f64, tools: &mut Tools) -> (f64, f64) {
        let held = self.training.held.judged();
        let errors = held
            .clone()
            .map(|held| held.by_twin().in_own_unit().0.offset());
        let noise = self
            .training
            .loss
            .variance(errors, glitch_share, tools.scratch);
        let differences = held.map(|held| held.twin - held.whole);
        let difference = median_deviation(differences.filter(|own| !own.is_nan()), tools.scratch);
        let latent = (0.5 * difference.squared()).min(LATENT_SHARE * noise);
        (noise, latent.max(FINEST))
    }

    /// Completes the network's numbers, which then read the kernel's own embedded point.
    fn survey_edges(&mut self, draft: &Draft, tools: &Tools) -> Result<()> {
        let (shape, hyper) = (self.training.shape, &draft.hyper);
        let mut parts = Parts::write(&shape.sizes, self.training.numbers);
        let scaling = core::mem::take(&mut parts.scaling).as_chunks_mut().0;
        let reader = Reader {
            setup: tools.setup,
            hyper,
            scaling,
        };
        Survey::new(&mut Arena::new(self.training.memory), shape).run(
            reader,
            draft.rows(),
            parts,
        )?;
        for (c, [centre, rate]) in scaling.iter_mut().enumerate() {
            let [.., inverse_length] = tools.setup.structure.numbers(c, hyper.parts().kernel);
            *centre *= inverse_length;
            *rate /= inverse_length;
        }
        Ok(())
    }

    /// The posterior as if every row had said that the network is right. Returns the held-out rows,
    /// with their variances.
    fn condition<'e>(
        &self,
        draft: &'e mut Draft,
        noise: f64,
        tools: &mut Tools,
    ) -> Result<&'e mut [Row]> {
        let (setup, (hyper, rows)) = (tools.setup, draft.split());
        let (count, inducing) = (rows.len(), hyper.inducing.unwrap_or(0));
        let batch = tools
            .plan
            .batch(count, tools.plan.most_points(count).max(inducing));
        for row in &mut rows[..batch] {
            (row.observation.value, row.observation.open_side) = (0.0, 0.0);
            row.site = Site::gaussian(row.observation, 1.0 / noise);
        }
        let weight = count as f64 / batch as f64;
        tools
            .inference
            .start_minibatches(setup, hyper, &mut rows[..batch], weight)?;
        setup.set_observations(hyper, &mut rows[..batch]);
        let held = &mut rows[..self.training.held.len];
        held.chunks_mut(batch)
            .for_each(|rows| tools.inference.predict(setup, hyper, rows));
        Ok(held)
    }
}
