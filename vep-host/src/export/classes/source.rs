//! The C text of one classifier.

use vep_core::small_classifier::{Feature, SmallClassifier};

use super::Target;
use crate::export::Export;
use crate::export::c::{filled, float_rows, guarded, is_no_category, literal};

/// The longest loop that is written out: over a layer's sources, and over the axes of a region.
const MOST_WRITTEN_SOURCES: usize = 16;
const MOST_WRITTEN_AXES: usize = 10;

/// About the bytes of code on a Cortex-M4F: of the frame, of a layer, and of each product or category written out.
const FRAME: usize = 480;
const PER_LAYER: usize = 70;
const PER_PRODUCT: usize = 11;
const PER_CATEGORY: usize = 24;

fn written_out(is_short: bool) -> (&'static str, String) {
    (
        "written_out",
        if is_short { "WRITTEN_OUT " } else { "" }.to_owned(),
    )
}

impl Target<'_> {
    /// Each region's centre and its triangle, with the blocks joined.
    fn regions(&self) -> (Vec<Vec<f32>>, Vec<Vec<f32>>) {
        let split = |region: &Vec<f32>| {
            let (mut rest, mut centre, mut triangle) = (&region[..], Vec::new(), Vec::new());
            for width in self
                .small
                .axes
                .chunks(SmallClassifier::BLOCK)
                .map(<[_]>::len)
            {
                centre.extend(rest.split_off(..width).unwrap_or_default());
                triangle.extend(rest.split_off(..(1..=width).sum()).unwrap_or_default());
            }
            (centre, triangle)
        };
        self.small.regions.iter().map(split).unzip()
    }

    fn tables(&self) -> String {
        let (index, mut text) = (self.index, String::new());
        let number = |feature: &Feature| match *feature {
            Feature::Number {
                input,
                range: [low, high],
                centre,
                rate,
            } => {
                let [low, high, centre, rate] =
                    [low, high, centre, rate].map(|own| literal(own.into()));
                Some(format!(
                    "    {{{input}, {low}, {high}, {centre}, {rate}}},\n"
                ))
            }
            Feature::Category { .. } => None,
        };
        let numbers: String = self.small.features.iter().filter_map(number).collect();
        if !numbers.is_empty() {
            text += &format!(
                "\nstatic const IN_FLASH struct number numbers_{index}[NUMBERS_{index}] = {{\n{numbers}}};\n"
            );
        }
        text += "\n/* A network that export trained on the full model's probabilities. Each unit has a weight for each source, and\n \
                 * then its bias. */";
        for (layer, units) in self.small.layers().iter().enumerate() {
            text += &format!("\n{}", float_rows(&format!("layer_{index}_{layer}"), units));
        }
        text
    }

    fn region_text(&self) -> String {
        let (index, axes, (centres, triangles)) =
            (self.index, self.small.axes.len(), self.regions());
        if centres.is_empty() {
            return String::new();
        }
        let first_column = match axes > SmallClassifier::BLOCK {
            true => format!("row - row % {}", SmallClassifier::BLOCK),
            false => "0".to_owned(),
        };
        let parts = [
            ("count", centres.len().to_string()),
            ("first_column", first_column),
            written_out(axes <= MOST_WRITTEN_AXES),
        ];
        format!(
            "\n/* The ellipsoids that the fit found around the training rows. Each has a centre, and the rows of a triangle\n \
             * that turns it into a ball of radius 1. */\n{}\n{}{}",
            float_rows(&format!("centres_{index}"), &centres),
            float_rows(&format!("triangles_{index}"), &triangles),
            filled(include_str!("regions.c.in"), &parts)
        )
    }

    /// Checks the categories, and sets the features.
    fn reading(&self, export: &Export) -> String {
        let mut text = String::new();
        for (input, field) in export.prepared.inputs.iter().enumerate() {
            text.extend(
                field
                    .labels()
                    .map(|all| guarded(&is_no_category(input, all.len()), "return -1")),
            );
        }
        if !self.small.axes.is_empty() {
            text += include_str!("numbers.c.in");
        }
        for (place, feature) in self.small.features.iter().enumerate() {
            if let Feature::Category { input, category } = feature {
                text += &format!(
                    "    features[{place}] = (int)inputs[{input}] == {category} ? 1.0f : 0.0f;\n"
                );
            }
        }
        text
    }

    fn layer_text(&self) -> String {
        let layers = self.small.layers();
        let layer = |(layer, units): (usize, &Vec<Vec<f32>>)| {
            let (from, sources) = match layer {
                0 => ("features".to_owned(), "FEATURES_@i@"),
                _ => (format!("hidden_{}", layer - 1), "UNITS_@i@"),
            };
            let (to, count, result) = match layer + 1 < layers.len() {
                true => (
                    format!("hidden_{layer}"),
                    "UNITS_@i@",
                    "0.5f * (sum + square_root(MUL_ADD(sum, sum, 0.25f)))",
                ),
                false => ("odds".to_owned(), "CLASSES_@i@", "sum"),
            };
            let parts = [
                ("layer", layer.to_string()),
                ("units", count.to_owned()),
                ("sources", sources.to_owned()),
                ("from", from),
                ("to", to),
                ("result", result.to_owned()),
                written_out(units[0].len() - 1 <= MOST_WRITTEN_SOURCES),
            ];
            filled(include_str!("layer.c.in"), &parts)
        };
        layers.iter().enumerate().map(layer).collect()
    }

    pub fn text(&self, export: &Export) -> String {
        let (small, layers) = (&self.small, self.small.layers());
        let hidden = (0..layers.len() - 1).map(|layer| format!("hidden_{layer}[UNITS_@i@]"));
        let values = (!small.axes.is_empty()).then(|| "values[NUMBERS_@i@]".to_owned());
        let (kept, least) = (
            1.0 - f64::from(small.floor),
            f64::from(small.floor) / self.classes.len() as f64,
        );
        let probability = match small.floor > 0.0 {
            true => format!(
                "MUL_ADD(odds[index], {} / total, {})",
                literal(kept),
                literal(least)
            ),
            false => "odds[index] / total".to_owned(),
        };
        let outside = match small.regions.is_empty() {
            true => "is_outside",
            false => "is_outside || !is_familiar_@i@(values)",
        };
        let parts = [
            ("numbers", small.axes.len().to_string()),
            ("features", small.features.len().to_string()),
            ("units", layers[0].len().to_string()),
            ("tables", self.tables()),
            ("regions", self.region_text()),
            (
                "buffers",
                values
                    .into_iter()
                    .chain(hidden)
                    .collect::<Vec<_>>()
                    .join(", "),
            ),
            ("reading", self.reading(export)),
            ("layers", self.layer_text()),
            ("probability", probability),
            ("outside", outside.to_owned()),
        ];
        self.fill(export, &filled(include_str!("classify.c.in"), &parts))
    }

    /// About its bytes on a Cortex-M4F.
    pub fn flash(&self) -> usize {
        let (small, layers, axes) = (&self.small, self.small.layers(), self.small.axes.len());
        let numbers = 5 * axes + layers.concat().concat().len() + small.regions.concat().len();
        let sources = layers.iter().map(|units| units[0].len() - 1);
        let products = sources
            .filter(|&own| own <= MOST_WRITTEN_SOURCES)
            .sum::<usize>()
            + usize::from(axes <= MOST_WRITTEN_AXES) * small.regions.first().map_or(0, Vec::len);
        size_of::<f32>() * numbers
            + FRAME
            + PER_LAYER * layers.len()
            + PER_PRODUCT * products
            + PER_CATEGORY * (small.features.len() - axes)
    }
}
