//! Draws layers on two axes as inline SVG, with a heading and a legend.

use anyhow::Result;
use html_escape::encode_text;
use plotters::prelude::*;

use super::axis::Axis;

/// Plotters rounds to whole units, so draw larger than shown to keep curves smooth.
const ZOOM: u32 = 4;
const TEXT_SIZE: u32 = 16;

pub const CURVE: RGBColor = RGBColor(0x14, 0x4a, 0x8c);
pub const INNER_BAND: RGBColor = RGBColor(0x86, 0xb3, 0xe3);
pub const OUTER_BAND: RGBColor = RGBColor(0xd5, 0xe5, 0xf6);
pub const VALID_BAND: RGBColor = RGBColor(0xb4, 0xe0, 0xc4);
pub const DATA: RGBColor = RGBColor(0x3d, 0x44, 0x4d);
pub const ALERT: RGBColor = RGBColor(0xd9, 0x54, 0x0d);
pub const REFERENCE: RGBColor = RGBColor(0x8c, 0x95, 0x9f);
const GRID: RGBColor = RGBColor(0xeb, 0xee, 0xf1);

pub enum Shape {
    /// From a lower to an upper value, at each x.
    Band(Vec<(f64, (f64, f64))>),
    Line(Vec<(f64, f64)>),
    /// Those off the scale become arrows on its edge.
    Dots(Vec<(f64, f64)>),
}

pub struct Layer {
    /// Empty to stay out of the legend.
    pub name: String,
    pub colour: RGBColor,
    pub shape: Shape,
}

pub struct Plot {
    title: String,
    caption: String,
    x: Axis,
    y: Axis,
    is_wide: bool,
    layers: Vec<Layer>,
}

impl Plot {
    pub fn new(title: &str, caption: &str, x: Axis, y: Axis) -> Self {
        Self {
            title: title.to_owned(),
            caption: caption.to_owned(),
            x,
            y,
            is_wide: false,
            layers: Vec::new(),
        }
    }

    pub fn wide(self, is_wide: bool) -> Self {
        Self { is_wide, ..self }
    }

    pub fn with(mut self, name: &str, colour: RGBColor, shape: Shape) -> Self {
        if !matches!(&shape, Shape::Dots(dots) if dots.is_empty()) {
            self.layers.push(Layer {
                name: name.to_owned(),
                colour,
                shape,
            });
        }
        self
    }

    pub fn with_diagonal(self, name: &str) -> Self {
        let ends = vec![(self.x.low, self.x.low), (self.x.high, self.x.high)];
        self.with(name, REFERENCE, Shape::Line(ends))
    }

    pub fn to_html(&self) -> Result<String> {
        let key = |layer: &Layer| {
            let class = match layer.shape {
                Shape::Band(_) => "band",
                Shape::Line(_) => "line",
                Shape::Dots(_) => "dot",
            };
            let (RGBColor(red, green, blue), name) = (layer.colour, encode_text(&layer.name));
            format!(
                "<span><i class=\"{class}\" style=\"background:rgb({red},{green},{blue})\"></i>{name}</span>"
            )
        };
        let legend: String = self
            .layers
            .iter()
            .filter(|layer| !layer.name.is_empty())
            .map(key)
            .collect();
        Ok(format!(
            "<figure{}>\n<h3>{}</h3>\n{}<div class=\"legend\">{legend}</div>\n<figcaption>{}</figcaption>\n</figure>\n",
            if self.is_wide { " class=\"wide\"" } else { "" },
            encode_text(&self.title),
            self.to_svg()?,
            encode_text(&self.caption),
        ))
    }

    fn to_svg(&self) -> Result<String> {
        let (width, height) = if self.is_wide {
            (1000, 400)
        } else {
            (488, 320)
        };
        let mut svg = String::new();
        let area =
            SVGBackend::with_string(&mut svg, (width * ZOOM, height * ZOOM)).into_drawing_area();
        let mut chart = ChartBuilder::on(&area)
            .margin_top(8 * ZOOM)
            .margin_right(28 * ZOOM)
            .x_label_area_size(44 * ZOOM)
            .y_label_area_size((36 + 8 * self.y.longest_label() as u32) * ZOOM)
            .build_cartesian_2d(self.x.clone(), self.y.clone())?;
        let text = ("sans-serif", TEXT_SIZE * ZOOM).into_font().color(&DATA);
        chart
            .configure_mesh()
            .bold_line_style(GRID.stroke_width(ZOOM))
            .axis_style(REFERENCE.stroke_width(ZOOM))
            .set_all_tick_mark_size(4 * ZOOM)
            .label_style(text.clone())
            .axis_desc_style(text)
            .x_desc(&self.x.title)
            .y_desc(&self.y.title)
            .x_label_formatter(&|&value| self.x.label(value))
            .y_label_formatter(&|&value| self.y.label(value))
            .draw()?;
        for Layer { colour, shape, .. } in &self.layers {
            match shape {
                Shape::Band(band) => {
                    let lower = band.iter().map(|&(x, (lower, _))| (x, lower));
                    let upper = band.iter().rev().map(|&(x, (_, upper))| (x, upper));
                    chart.draw_series([Polygon::new(
                        lower.chain(upper).collect::<Vec<_>>(),
                        colour,
                    )])?;
                }
                Shape::Line(line) => {
                    chart.draw_series([PathElement::new(
                        line.clone(),
                        colour.stroke_width(2 * ZOOM),
                    )])?;
                }
                Shape::Dots(dots) => {
                    let (radius, opacity) = if dots.len() > 500 {
                        (7, 0.5)
                    } else {
                        (10, 0.8)
                    };
                    let (inside, outside): (Vec<_>, Vec<_>) =
                        dots.iter().partition(|&&(_, y)| self.y.holds(y));
                    let dot =
                        |at: (f64, f64)| Circle::new(at, radius, colour.mix(opacity).filled());
                    let arrow = |at: (f64, f64)| {
                        let tip = if at.1 > self.y.high { -20 } else { 20 };
                        EmptyElement::at(at)
                            + Polygon::new([(-18, -tip / 2), (18, -tip / 2), (0, tip)], colour)
                    };
                    chart.draw_series(inside.into_iter().map(dot))?;
                    chart.draw_series(outside.into_iter().map(arrow))?;
                }
            }
        }
        area.present()?;
        drop((chart, area));
        Ok(svg)
    }
}
