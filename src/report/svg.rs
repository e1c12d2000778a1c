//! What the plots share: a frame with axes, a title and a legend.

use super::printable;

/// Okabe and Ito's, which people with any common colour blindness can tell apart.
pub const BLUE: &str = "#0072B2";
pub const VERMILION: &str = "#D55E00";
pub const YELLOW: &str = "#F0E442";
pub const GREY: &str = "#BBBBBB";
/// For lines on white.
pub const SERIES: [&str; 7] = [BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"];

pub const WIDTH: f64 = 480.0;
pub const HEIGHT: f64 = 320.0;
const LEFT: f64 = 72.0;
const TOP: f64 = 40.0;
const LEGEND_WIDTH: f64 = 250.0;
const OUTER_SIZE: (f64, f64) = (LEFT + WIDTH + LEGEND_WIDTH, TOP + HEIGHT + 56.0);

/// Text from the input as text in XML.
pub fn escaped(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub struct Axis<'a> {
    pub label: &'a str,
    pub range: [f64; 2],
    is_logarithmic: bool,
}

impl<'a> Axis<'a> {
    pub fn linear(label: &'a str, range: [f64; 2]) -> Self {
        Axis { label, range, is_logarithmic: false }
    }

    /// Between the powers of ten around `values`, which are positive.
    pub fn logarithmic(label: &'a str, values: impl Iterator<Item = f64>) -> Self {
        let ends = values.map(|value| [value.log10(); 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let [low, high] = ends.unwrap_or_default();
        Axis {
            label,
            range: [low.floor(), high.floor() + 1.0].map(|power| 10f64.powf(power)),
            is_logarithmic: true,
        }
    }

    /// How far along the axis a value lies, from 0 to 1.
    pub fn fraction(&self, value: f64) -> f64 {
        let scaled = |value: f64| if self.is_logarithmic { value.log10() } else { value / 2.0 };
        let [low, high] = self.range.map(scaled);
        if high > low { (scaled(value) - low) / (high - low) } else { 0.5 }
    }

    /// Round numbers, with their labels.
    fn ticks(&self) -> Vec<(f64, String)> {
        let [low, high] = self.range;
        if self.is_logarithmic {
            let tick = |power: i32| match 10f64.powi(power) {
                tick if (-3..=4).contains(&power) => (tick, format!("{tick:.*}", (-power).max(0) as usize)),
                tick => (tick, format!("1e{power}")),
            };
            return (low.log10().round() as i32..=high.log10().round() as i32).map(tick).collect();
        }
        let least = high / 8.0 - low / 8.0;
        let exponent = least.log10().floor();
        let Some(step) = [1.0, 2.0, 5.0, 10.0]
            .into_iter()
            .map(|digit| digit * 10f64.powf(exponent))
            .find(|&step| step >= least && step > 0.0)
        else {
            return vec![(low, low.to_string())];
        };
        let label = |tick: f64| match exponent as i32 {
            exponent @ -5..=6 => format!(
                "{tick:.*}",
                (-exponent).max(0) as usize - usize::from(exponent < 0 && step >= 10f64.powi(exponent + 1))
            ),
            _ => format!("{tick:.3e}"),
        };
        let ticks = (0..10).map(|count| ((low / step).ceil() + f64::from(count)) * step + 0.0);
        ticks.take_while(|&tick| self.fraction(tick) <= 1.0 + 1e-9).map(|tick| (tick, label(tick))).collect()
    }
}

/// `marks` are drawn in a box of [`WIDTH`] by [`HEIGHT`], from its top left. A legend entry is a colour and its meaning.
pub fn document(title: &str, [across, up]: [&Axis; 2], marks: &str, legend: &[(&str, String)]) -> String {
    let ((width, height), title) = (OUTER_SIZE, escaped(title));
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13">
<title>{title}</title>
<rect width="{width}" height="{height}" fill="white"/>
<text x="{LEFT}" y="24" font-size="15" font-weight="bold">{title}</text>
<g transform="translate({LEFT} {TOP})">
{marks}<rect width="{WIDTH}" height="{HEIGHT}" fill="none" stroke="black"/>
<text x="{}" y="{}" text-anchor="middle">{}</text>
<text transform="translate(-54 {}) rotate(-90)" text-anchor="middle">{}</text>
"##,
        WIDTH / 2.0,
        HEIGHT + 42.0,
        escaped(across.label),
        HEIGHT / 2.0,
        escaped(up.label),
    );
    for (tick, label) in across.ticks() {
        let x = WIDTH * across.fraction(tick);
        svg += &format!(
            "<path d=\"M{x:.1} {HEIGHT}v5\" stroke=\"black\"/><text x=\"{x:.1}\" y=\"{}\" text-anchor=\"middle\">{label}</text>\n",
            HEIGHT + 20.0
        );
    }
    for (tick, label) in up.ticks().into_iter().filter(|_| !up.label.is_empty()) {
        let y = HEIGHT * (1.0 - up.fraction(tick));
        svg += &format!(
            "<path d=\"M0 {y:.1}h-5\" stroke=\"black\"/><text x=\"-8\" y=\"{:.1}\" text-anchor=\"end\">{label}</text>\n",
            y + 4.0
        );
    }
    for (row, (colour, meaning)) in (0..).zip(legend) {
        let (x, y) = (WIDTH + 16.0, 24.0 * f64::from(row));
        svg += &format!(
            "<rect x=\"{x}\" y=\"{y}\" width=\"14\" height=\"14\" fill=\"{colour}\" stroke=\"black\"/>"
        );
        svg += &format!("<text x=\"{}\" y=\"{}\">{}</text>\n", x + 22.0, y + 12.0, escaped(meaning));
    }
    svg + "</g>\n</svg>\n"
}

/// Several [`document`]s, one below the other.
pub fn stacked(panels: &[String]) -> String {
    let (width, height) = (OUTER_SIZE.0, OUTER_SIZE.1 * panels.len() as f64);
    let placed = |(row, panel)| {
        format!("<g transform=\"translate(0 {})\">\n{panel}</g>\n", OUTER_SIZE.1 * f64::from(row))
    };
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\">\n{}</svg>\n",
        String::from_iter((0..).zip(panels).map(placed))
    )
}
