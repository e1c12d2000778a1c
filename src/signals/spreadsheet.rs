//! Reads two columns of numbers from a CSV file, as spreadsheets and oscilloscopes save it.

use super::titles::Layout;

const DELIMITERS: [u8; 3] = *b";\t,";
const LARGEST_NUMBER: f64 = 1e100;

pub struct Row {
    line: u64,
    pub cells: Vec<String>,
}

#[derive(Debug)]
pub struct Table {
    /// A time in seconds, and a value. No time is earlier than the one before.
    pub samples: Vec<[f64; 2]>,
    pub layout: Layout,
}

/// UTF-16 has a byte-order mark. What is not UTF-8 is taken for Latin-1.
fn decode(bytes: &[u8]) -> String {
    let wide = |pairs: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&Vec::from_iter(pairs.as_chunks().0.iter().copied().map(unit)))
    };
    let text = match bytes {
        [0xFF, 0xFE, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => wide(rest, u16::from_be_bytes),
        _ => str::from_utf8(bytes)
            .map_or_else(|_| bytes.iter().copied().map(char::from).collect(), str::to_owned),
    };
    text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n")
}

pub fn number(cell: &str) -> Option<f64> {
    cell.replace(',', ".")
        .replace('−', "-")
        .parse()
        .ok()
        .filter(|number: &f64| number.abs() <= LARGEST_NUMBER)
}

/// Each line by itself, so that a stray quote in a title costs no more than that line.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let row = move |(line, text): (u64, &str)| {
        let cells = if text.contains('"') {
            let mut reader = csv::ReaderBuilder::new()
                .delimiter(delimiter)
                .has_headers(false)
                .from_reader(text.as_bytes());
            reader
                .records()
                .flatten()
                .flat_map(|record| Vec::from_iter(record.iter().map(|cell| cell.trim().to_owned())))
                .collect()
        } else {
            text.split(char::from(delimiter)).map(|cell| cell.trim().to_owned()).collect()
        };
        Row { line, cells }
    };
    (1..).zip(text.lines()).map(row).filter(|row| row.cells.iter().any(|cell| !cell.is_empty()))
}

impl Row {
    pub fn numbers(&self) -> usize {
        self.cells.iter().filter_map(|cell| number(cell)).count()
    }

    fn is_data(&self) -> bool {
        number(&self.cells[0]).is_some() && self.numbers() > 1
    }

    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn complaint(&self, column: usize, problem: &str) -> String {
        format!("line {}, column {}: {problem}", self.line, column + 1)
    }

    fn number(&self, column: usize) -> Result<f64, String> {
        let shown = || String::from_iter(self.cell(column).chars().take(40));
        let is_large = || self.cell(column).parse().is_ok_and(f64::is_finite);
        number(self.cell(column)).ok_or_else(|| {
            let limit = if is_large() { format!(" up to {LARGEST_NUMBER:e}") } else { String::new() };
            self.complaint(column, &format!("expected a number{limit}, and found {:?}", shown()))
        })
    }

    /// Whether it is a row of numbers with a mistake in it, as opposed to a header.
    fn is_damaged(&self) -> bool {
        let is_blank = ["", "nan", "n/a", "#n/a", "na", "null", "-"]
            .contains(&self.cells[0].to_lowercase().as_str())
            || self.cells[0].starts_with("##");
        number(&self.cells[0]).is_some() || is_blank && number(self.cell(1)).is_some()
    }
}

/// Refuses a column in which a point or a comma may separate thousands.
fn check_marks(data: &[Row], column: usize, delimiter: u8) -> Result<(), String> {
    let (marked, whole): (Vec<_>, Vec<_>) =
        data.iter().partition(|row| row.cell(column).contains(['.', ',']));
    let Some(first) = marked.first() else { return Ok(()) };
    let mark = if first.cell(column).contains(',') { ',' } else { '.' };
    let is_grouped = |cell: &str| {
        cell.trim_start_matches('-').split_once(mark).is_some_and(|(head, tail)| {
            (1..=3).contains(&head.len()) && !head.starts_with('0') && tail.len() == 3
        })
    };
    // Semicolons between the cells speak for a decimal comma, and so does any number that can only have one.
    let mut numbers = data.iter().flat_map(|row| &row.cells).filter(|cell| number(cell).is_some());
    let is_lone_comma =
        mark == ',' && delimiter != b';' && numbers.all(|cell| !cell.contains(',') || is_grouped(cell));
    let has_hundreds = whole.iter().any(|row| row.cell(column).trim_start_matches('-').len() > 2);
    let has_needless_zero = !whole.is_empty() && marked.iter().any(|row| row.cell(column).ends_with('0'));
    let may_be_thousands = (mark == ',' || delimiter != b',')
        && marked.iter().all(|row| is_grouped(row.cell(column)))
        && (has_hundreds || has_needless_zero || is_lone_comma);
    match marked.iter().find(|row| !row.cell(column).contains(mark)).or(may_be_thousands.then_some(first)) {
        Some(row) => Err(row.complaint(
            column,
            "a point or a comma may separate thousands here; save the file without such separators",
        )),
        None => Ok(()),
    }
}

/// The error names the place.
pub fn read(bytes: &[u8], column: Option<&str>) -> Result<Table, String> {
    let text = decode(bytes);
    let score = |&delimiter: &u8| rows(&text, delimiter).take(1000).filter(Row::is_data).count();
    let delimiter = DELIMITERS.into_iter().rev().max_by_key(score).unwrap_or(b',');
    let mut headers = Vec::from_iter(rows(&text, delimiter));
    let first = headers
        .iter()
        .position(Row::is_data)
        .ok_or("no row starts with a plain number and has another, after a comma, a semicolon or a tab")?;
    let mut data =
        headers.split_off(first - headers[..first].iter().rev().take_while(|row| row.is_damaged()).count());
    data.retain(|row| !row.cells[0].starts_with('#') || number(row.cell(1)).is_some());
    let layout = Layout::of(&headers, column)?;
    let widths = data.iter().chain(headers.last()).map(|row| row.cells.len());
    let (fewest_cells, mut samples) =
        (widths.filter(|&cells| cells > 1).min().unwrap_or(0), Vec::<[f64; 2]>::new());
    for row in &data {
        let sample = [row.number(layout.time)? * layout.seconds, row.number(layout.value)?];
        if delimiter == b',' && row.numbers() > fewest_cells {
            return Err(format!(
                "line {}: it has more cells than other rows; decimal commas need semicolons between the cells",
                row.line
            ));
        }
        if samples.last().is_some_and(|last| last[0] > sample[0]) {
            return Err(row.complaint(layout.time, "the time goes backward"));
        }
        samples.push(sample);
    }
    [layout.time, layout.value].into_iter().try_for_each(|column| check_marks(&data, column, delimiter))?;
    Ok(Table { samples, layout })
}
