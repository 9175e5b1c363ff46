//! The progress bar, or plain lines where standard error is a log file.

use crate::base::log::Log;
use crate::base::numerals::rounded;
use crate::base::units::MYR;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};
use std::ops::Range;
use std::time::{Duration, Instant};

const TICKS: f64 = 1000.0;
/// Without a terminal, a line comes after this share of the run, or after this long.
const LINE_SHARE: f64 = 0.1;
const LINE_INTERVAL: Duration = Duration::from_secs(300);

/// The share of the run that was done at some wall-clock time.
#[derive(Clone, Copy)]
struct ProgressSample {
    clock: Instant,
    share: f64,
}

pub(super) struct RunProgress<'a> {
    log: &'a Log,
    bar: ProgressBar,
    /// The run's first and last time.
    start: f64,
    end: f64,
    /// When this process took it up.
    began: ProgressSample,
    last_line: ProgressSample,
}

impl<'a> RunProgress<'a> {
    pub(super) fn new(Range { start, end }: Range<f64>, now: f64, log: &'a Log) -> Self {
        let bar = if log.is_quiet { ProgressBar::hidden() } else { ProgressBar::new(TICKS as u64) };
        bar.set_style(ProgressStyle::with_template("{bar:40} {msg}").unwrap_or_else(|_| ProgressStyle::default_bar()));
        let began = ProgressSample { clock: Instant::now(), share: (now - start) / (end - start) };
        Self { log, bar, start, end, began, last_line: began }
    }

    pub(super) fn show(&mut self, now: f64) {
        let share = (now - self.start) / (self.end - self.start);
        let seconds_left = self.began.clock.elapsed().as_secs_f64() * (1.0 - share) / (share - self.began.share);
        let left = HumanDuration(Duration::try_from_secs_f64(seconds_left).unwrap_or_default());
        let text = format!("{} of {} Myr, {left} left", rounded(now / MYR, 3), rounded(self.end / MYR, 4));
        let line = || format!("{:3.0}%  {text}", 100.0 * share);
        if !self.bar.is_hidden() {
            self.bar.set_position((share * TICKS) as u64);
            self.bar.set_message(line());
        } else if share - self.last_line.share >= LINE_SHARE || self.last_line.clock.elapsed() > LINE_INTERVAL {
            self.log.print(line());
            self.last_line = ProgressSample { clock: Instant::now(), share };
        }
        self.log.progress(text, Some(share));
    }
}

impl Drop for RunProgress<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
