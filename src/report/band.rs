//! A plot of the values that something can have over time, with some curves inside.

use super::svg::{self, Axis, HEIGHT, WIDTH};
use crate::signals::Bounds;

/// Larger values are drawn as if there were no bound.
const LARGEST_DRAWN: f64 = 1e30;
/// With curves, the picture is at most so many times as high as they are.
const MOST_ROOM: f64 = 4.0;
const CURVE_COLOUR: &str = "#333333";

/// A time, and the values then.
pub type Section = (f64, Bounds);

pub struct Band<'a> {
    pub title: &'a str,
    pub time: Axis<'a>,
    pub name: &'a str,
    pub colour: &'a str,
    pub sections: &'a [Section],
    /// Each has a value for the times 0, 1, 2 and so on.
    pub curves: &'a [Vec<f64>],
}

fn extent(values: impl Iterator<Item = f64>) -> Option<Bounds> {
    values.filter(|value| value.abs() < LARGEST_DRAWN).map(Bounds::point).reduce(Bounds::hull)
}

impl Band<'_> {
    pub fn panel(&self) -> String {
        let Band { sections, colour, .. } = *self;
        let of_curves = extent(self.curves.iter().flatten().copied());
        let of_band = extent(sections.iter().flat_map(|section| section.1.ends()));
        let mut shown =
            of_band.into_iter().chain(of_curves).reduce(Bounds::hull).unwrap_or(Bounds::point(0.0));
        if let Some(Bounds { low, high }) = of_curves.filter(|curves| curves.high > curves.low) {
            let room = (high - low) * (MOST_ROOM - 1.0) / 2.0;
            shown = Bounds::new(shown.low.max(low - room), shown.high.min(high + room));
        }
        let margin = if shown.high > shown.low { (shown.high - shown.low) / 20.0 } else { 1.0 };
        let up = Axis::linear(self.name, [shown.low - margin, shown.high + margin]);
        let outline = |points: &mut dyn Iterator<Item = (f64, f64)>| {
            let mut corners = Vec::from_iter(points.map(|(time, value)| {
                format!(
                    "{:.1},{:.1} ",
                    WIDTH * self.time.fraction(time),
                    HEIGHT * (1.0 - up.fraction(value).clamp(0.0, 1.0))
                )
            }));
            corners.dedup();
            corners.concat()
        };
        let upper = sections.iter().map(|&(time, values)| (time, values.high));
        let band = outline(&mut upper.chain(sections.iter().rev().map(|&(time, values)| (time, values.low))));
        let mut marks = format!(
            "<polygon points=\"{band}\" fill=\"{colour}\" fill-opacity=\"0.4\" stroke=\"{colour}\" stroke-linejoin=\"round\"/>\n"
        );
        for curve in self.curves {
            let points = outline(
                &mut (0..).map(f64::from).zip(curve.iter().copied()).take_while(|point| !point.1.is_nan()),
            );
            marks += &format!(
                "<polyline points=\"{points}\" fill=\"none\" stroke=\"{CURVE_COLOUR}\" stroke-width=\"0.6\"/>\n"
            );
        }
        let mut legend = vec![(colour, "Every possible value".to_owned())];
        legend.extend(
            (!self.curves.is_empty())
                .then(|| (CURVE_COLOUR, super::counted(self.curves.len(), "sampled run"))),
        );
        svg::document(self.title, [&self.time, &up], &marks, &legend)
    }
}
