//! What the commands show: results on standard output, and all else on standard error.

use indicatif::{ProgressBar, ProgressStyle};
use std::fmt::Display;
use std::io::Write;
use std::path::Path;
use tracing::Level;

pub fn start_logging(verbosity: u8) {
    let level = [Level::WARN, Level::INFO, Level::DEBUG][usize::from(verbosity.min(2))];
    tracing_subscriber::fmt()
        .with_max_level(level)
        .with_writer(std::io::stderr)
        .with_target(false)
        .without_time()
        .init();
}

/// Prints a result. A reader that has gone away, as `head` does, is no error.
pub fn print(text: impl Display) {
    _ = writeln!(std::io::stdout(), "{text}");
}

pub fn note(text: impl Display) {
    _ = writeln!(std::io::stderr(), "{text}");
}

/// A path as one word of a command that can be pasted into a shell.
pub fn word(path: &Path) -> String {
    let text = path.to_string_lossy();
    shlex::try_quote(&text).map_or_else(|_| text.to_string(), String::from)
}

/// Lines of cells in columns as wide as they need to be.
pub fn columns<Row: AsRef<[String]>>(rows: &[Row], indent: &str) -> String {
    let width =
        |column| rows.iter().filter_map(|row| row.as_ref().get(column)).map(|cell: &String| cell.chars().count()).max();
    let widths: Vec<_> = (0..).map_while(width).collect();
    let line = |row: &Row| {
        let cells: String = row.as_ref().iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        format!("{indent}{}", cells.trim_end())
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// A number to `digits` significant digits.
pub fn number(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.0$e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// A bar that shows only on a terminal.
pub struct Progress {
    bar: ProgressBar,
    until: f64,
}

impl Progress {
    const STEPS: f64 = 10_000.0;

    pub fn new(until: f64) -> Self {
        let style = ProgressStyle::with_template("{bar:40} {percent:>3} %  {msg}, {eta} left");
        Self {
            bar: ProgressBar::new(Self::STEPS as u64)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())),
            until,
        }
    }

    pub fn show(&self, time: f64) {
        self.show_share(time / self.until, format!("t = {} of {} ms", number(time, 4), number(self.until, 6)));
    }

    pub fn show_share(&self, share: f64, message: String) {
        self.bar.set_message(message);
        self.bar.set_position((share * Self::STEPS) as u64);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
