//! A progress bar on standard error, for work that takes long, in a terminal.

use std::io::IsTerminal;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::engine::Progress;

const DELAY: Duration = Duration::from_millis(400);
const REFRESH: Duration = Duration::from_millis(100);

/// Disappears when it is dropped.
pub struct Bar {
    bar: ProgressBar,
    /// Dropping the sender ends the thread.
    ticker: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Bar {
    /// `unit` names what is counted.
    pub fn start(unit: &'static str) -> Self {
        let style = ProgressStyle::with_template("{spinner} [{bar:40}] {pos}/{len} {msg}, {elapsed}");
        let style = style.expect("a valid template").progress_chars("=> ");
        let bar = ProgressBar::with_draw_target(Some(0), ProgressDrawTarget::hidden())
            .with_style(style)
            .with_message(unit);
        let ticker = std::io::stderr().is_terminal().then(|| {
            let ((sender, receiver), bar) = (mpsc::channel(), bar.clone());
            let tick = move || {
                if receiver.recv_timeout(DELAY) == Err(RecvTimeoutError::Timeout) {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                }
                while receiver.recv_timeout(REFRESH) == Err(RecvTimeoutError::Timeout) {
                    bar.tick();
                }
            };
            (sender, thread::spawn(tick))
        });
        Bar { bar, ticker }
    }

    pub fn is_shown(&self) -> bool {
        self.ticker.is_some()
    }

    pub fn show_share(&self, share: f64) {
        self.bar.set_length(100);
        self.bar.set_position((100.0 * share) as u64);
    }
}

impl Progress for Bar {
    fn functions_found(&self, count: usize) {
        self.bar.inc_length(count as u64);
    }

    fn function_done(&self) {
        self.bar.inc(1);
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.ticker.take() {
            drop(sender);
            _ = thread.join();
        }
        self.bar.finish_and_clear();
    }
}
