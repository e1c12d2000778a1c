//! A picture of the regions of `explore`, seen along all inputs but two.

use super::svg::{self, Axis, BLUE, GREY, HEIGHT, VERMILION, WIDTH, YELLOW};
use crate::explore::{Answer, Exploration};

/// In units of the picture.
const PIXEL: f64 = 2.0;
const COLUMNS: usize = (WIDTH / PIXEL) as usize;
const ROWS: usize = (HEIGHT / PIXEL) as usize;

const KINDS: [(&str, &str); 4] = [
    (BLUE, "always holds"),
    (VERMILION, "always fails"),
    (YELLOW, "depends on the other inputs"),
    (GREY, "not decided"),
];

/// The kind of a pixel, by whether it has a yes, a no and a maybe.
fn kind(answers: [bool; 3]) -> usize {
    match answers {
        [true, false, false] => 0,
        [false, true, false] => 1,
        [true, true, _] => 2,
        _ => 3,
    }
}

/// Without a second axis, the picture is a strip.
pub fn plot_regions(exploration: &Exploration, across: usize, up: Option<usize>) -> String {
    let axis = |position: usize| {
        Axis::linear(&exploration.inputs[position].name, exploration.inputs[position].range)
    };
    let axes = [axis(across), up.map_or(Axis::linear("", [0.0; 2]), axis)];
    let mut pixels = vec![[[false; 3]; COLUMNS]; ROWS];
    for (region, answer) in &exploration.regions {
        // The pixels whose centres it holds.
        let span = |axis: &Axis, side: Option<[f64; 2]>, count: usize| {
            let ends = side
                .filter(|_| axis.range[0] < axis.range[1])
                .map(|side| side.map(|end| (axis.fraction(end) * count as f64).round() as usize));
            ends.map_or(0..count, |[first, past]| first..past)
        };
        let flag = [Answer::Yes, Answer::No, Answer::Maybe]
            .iter()
            .position(|known| known == answer)
            .expect("an answer");
        for row in &mut pixels[span(&axes[1], up.map(|up| region.0[up]), ROWS)] {
            row[span(&axes[0], Some(region.0[across]), COLUMNS)]
                .iter_mut()
                .for_each(|pixel| pixel[flag] = true);
        }
    }

    let (mut paths, mut bottom) = (KINDS.map(|_| String::new()), 0);
    let rows: Vec<_> = pixels.iter().map(|row| row.map(kind)).collect();
    for alike in rows.chunk_by(|a, b| a == b) {
        bottom += alike.len();
        let mut left = 0;
        for run in alike[0].chunk_by(|a, b| a == b) {
            let [x, y, width, height] =
                [left, ROWS - bottom, run.len(), alike.len()].map(|pixels| pixels as f64 * PIXEL);
            paths[run[0]] += &format!("M{x} {y}h{width}v{height}h-{width}z");
            left += run.len();
        }
    }
    let shown = || KINDS.iter().zip(&paths).filter(|(_, path)| !path.is_empty());
    let marks: String = shown()
        .map(|((colour, _), path)| {
            format!("<path fill=\"{colour}\" shape-rendering=\"crispEdges\" d=\"{path}\"/>\n")
        })
        .collect();
    let legend: Vec<_> = shown().map(|(&(colour, meaning), _)| (colour, meaning.to_owned())).collect();
    svg::document(
        &format!("The checks of {}, by starting value", exploration.function),
        [&axes[0], &axes[1]],
        &marks,
        &legend,
    )
}
