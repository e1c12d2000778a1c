//! What the rows above the numbers say: which columns have the time and the value, and the unit of the time.
//!
//! A misread trace would prove false things, so a title that raises a doubt is refused.

use super::spreadsheet::{Row, number};

const UNITS: [(&str, f64); 7] = [
    ("ps picosecond", 1e-12),
    ("ns nsec nanos nanosecond", 1e-9),
    ("us µs μs usec micros microsecond", 1e-6),
    ("ms msec millis millisecond", 1e-3),
    ("s sec secs second sekunde sekunden", 1.0),
    ("min mins minute", 60.0),
    ("h hr hrs hour", 3600.0),
];
const OF_TIMES: [&str; 6] = ["t", "time", "timestamp", "zeit", "temps", "tiempo"];
const OF_COUNTS: [&str; 8] = ["index", "sample", "samples", "sequence", "no", "nr", "n", "ch"];

#[derive(Debug)]
pub struct Layout {
    pub time: usize,
    pub value: usize,
    /// What 1 stands for in the column of the time.
    pub seconds: f64,
}

/// In lower case. `timeMs` is two.
fn words(title: &str) -> Vec<String> {
    let (mut spaced, mut run) = (String::new(), 0);
    for letter in title.chars() {
        spaced.extend((letter.is_uppercase() && run > 2).then_some(' '));
        spaced.extend(letter.to_lowercase());
        run = if letter.is_lowercase() { run + 1 } else { 0 };
    }
    spaced
        .split(|letter: char| !letter.is_alphabetic())
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

fn unit_in(title: &str) -> Option<f64> {
    let of_word = |word: &String| {
        let is_named = |name: &str| name == word || name.len() > 3 && word.strip_suffix('s') == Some(name);
        UNITS.iter().find(|unit| unit.0.split(' ').any(is_named)).map(|unit| unit.1)
    };
    words(title).iter().rev().find_map(of_word)
}

fn starts_with(title: &str, names: &[&str]) -> bool {
    words(title).first().is_some_and(|word| names.contains(&word.as_str()))
}

/// By its title, with or without the unit, or else by its number from 1.
fn find_column(headers: &[Row], name: &str) -> Result<usize, String> {
    let is_alike = |title: &str| {
        [title, title.split(['(', '[']).next().unwrap_or(title).trim()]
            .iter()
            .any(|title| title.eq_ignore_ascii_case(name))
    };
    for is_named in [&(|title: &str| title == name) as &dyn Fn(&str) -> bool, &is_alike] {
        for row in headers.iter().rev() {
            match Vec::from_iter((1..row.cells.len()).filter(|&column| is_named(row.cell(column))))[..] {
                [] => {}
                [only] => return Ok(only),
                [_, second, ..] => {
                    return Err(row.complaint(
                        second,
                        &format!("a second title is {name:?}; give the column's number"),
                    ));
                }
            }
        }
    }
    name.parse::<usize>().ok().filter(|&number| number > 1).map(|number| number - 1).ok_or_else(|| {
        let titles = headers
            .iter()
            .rev()
            .take(2)
            .rev()
            .flat_map(|row| &row.cells[1..])
            .filter(|title| !title.is_empty());
        format!("no column of values is named {name:?}; the titles are {:?}", Vec::from_iter(titles))
    })
}

/// The seconds from row to row, where an oscilloscope numbers its rows.
fn increment(headers: &[Row]) -> Option<f64> {
    headers.windows(2).find_map(|rows| {
        let column = rows[0].cells.iter().position(|title| title.eq_ignore_ascii_case("increment"))?;
        number(rows[1].cell(column)).filter(|&seconds| seconds > 0.0)
    })
}

fn time_unit(headers: &[Row], titles: &[&Row], time: usize) -> Result<f64, String> {
    for row in titles {
        let bracketed = row.cell(time).split_once(['(', '[']).map(|parts| parts.1);
        if bracketed.is_some_and(|unit| {
            unit_in(unit).is_none() || unit.contains(|letter: char| letter.is_ascii_digit())
        }) {
            return Err(row.complaint(time, "the unit of the time is not known; use s, ms, us, ns, min or h"));
        }
    }
    let stated =
        headers.iter().filter(|row| words(row.cell(0)) == ["horizontal", "units"]).map(|row| row.cell(1));
    Ok(titles.iter().map(|row| row.cell(time)).chain(stated).find_map(unit_in).unwrap_or(1.0))
}

impl Layout {
    pub fn of(headers: &[Row], column: Option<&str>) -> Result<Self, String> {
        // The titles and perhaps a row of units, the last first. Rows like `max,3` are neither.
        let is_titles = |row: &&Row| {
            row.cells.len() > 1 && (number(row.cell(1)).is_none() || starts_with(row.cell(0), &OF_TIMES))
        };
        let mut titles = Vec::from_iter(headers.iter().rev().filter(is_titles).take(2));
        if titles.first().is_some_and(|last| starts_with(last.cell(0), &OF_TIMES)) {
            titles.truncate(1);
        }
        if let Some(row) = titles.last().filter(|row| row.cells.len() == 2)
            && starts_with(row.cell(1), &["time", "timestamp"])
            && !starts_with(row.cell(0), &OF_TIMES)
            && unit_in(row.cell(0)).is_none()
        {
            return Err(row.complaint(1, "the time has to come before the values"));
        }
        let is_count = |row: &&&Row| words(row.cell(0)).is_empty() || starts_with(row.cell(0), &OF_COUNTS);
        let (time, seconds) = match (increment(headers), titles.first().filter(is_count)) {
            (Some(increment), _) => (0, increment),
            (None, None) => (0, time_unit(headers, &titles, 0)?),
            (None, Some(row)) => {
                let titled = titles
                    .iter()
                    .find_map(|row| row.cells.iter().position(|title| starts_with(title, &OF_TIMES)));
                let time = titled
                    .ok_or_else(|| row.complaint(0, "this is no time, and no column is titled `time`"))?;
                (time, time_unit(headers, &titles, time)?)
            }
        };
        Ok(Layout { time, value: column.map_or(Ok(time + 1), |name| find_column(headers, name))?, seconds })
    }
}
