//! Writes results for people and for programs. Knows no domain and nothing of LLVM.

mod band;
mod benchmark;
mod benchmark_plots;
mod comparison;
mod diagnostic;
pub mod dump;
mod envelope;
mod exploration;
pub mod html;
mod json;
mod omissions;
mod region_plot;
mod sarif;
mod signal;
mod summary;
mod svg;
mod table;
mod text;
mod validation;

pub use self::benchmark::Benchmark;
pub use self::comparison::Comparisons;
pub use self::envelope::{envelope_text, plot_envelope, write_envelope_json};
pub use self::exploration::{exploration_text, write_exploration_json};
pub use self::json::{write_json, write_results_json, write_versioned_json};
pub use self::region_plot::plot_regions;
pub use self::sarif::Run;
pub use self::signal::{DRAWN_STEPS, plot_signals, write_enclosure_json, write_enclosure_text};
pub use self::summary::Summary;
pub use self::table::table_of_checks;
pub use self::text::{TextParts, write_text};
pub use self::validation::write_validation_text;

/// Makes text from the input safe for a terminal, which would obey its control characters.
pub fn printable(text: &str) -> String {
    let is_harmless = |letter: char| !letter.is_control() || letter == '\n' || letter == '\t';
    text.chars()
        .map(|letter| if is_harmless(letter) { letter } else { char::REPLACEMENT_CHARACTER })
        .collect()
}

/// `1 loop`, `2 loops`.
fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
