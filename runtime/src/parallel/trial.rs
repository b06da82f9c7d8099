//! Judges whether workers that are in touch get more done together than one would alone.

use std::time::{Duration, Instant};

/// How often a split is judged.
pub(super) const TRIAL: Duration = Duration::from_millis(3);
/// The useful time that a split must have for each unit of real time. It is above one because
/// processes run slower on messages from another cache, and that counts as useful.
const WORTH: f64 = 1.15;
/// How far a split may fall behind that: at first, while it finds its cut, and at most, once it has
/// paid. The system takes a processor away for a few milliseconds now and then.
const CREDIT: [Duration; 2] = [Duration::from_millis(1), Duration::from_millis(12)];
/// After a split has failed nothing is given away for a time, which doubles between these bounds.
const COOLDOWN: [Duration; 2] = [Duration::from_millis(8), Duration::from_millis(256)];

pub(super) struct Trial {
    pub start: Instant,
    credit: Duration,
    cooldown: Duration,
}

#[derive(Debug, PartialEq)]
pub(super) enum Verdict {
    Keep,
    /// Gather the processes on one worker, and leave them there for so long.
    Gather(Duration),
}

impl Trial {
    pub fn new(start: Instant) -> Trial {
        Trial { start, credit: CREDIT[0], cooldown: COOLDOWN[0] }
    }

    /// The workers have together run processes for `useful`, within a real time of `length`.
    pub fn judge(&mut self, useful: Duration, length: Duration) -> Verdict {
        let Some(credit) = (self.credit + useful).checked_sub(length.mul_f64(WORTH)) else {
            let cooldown = self.cooldown;
            (self.credit, self.cooldown) = (CREDIT[0], (2 * cooldown).min(COOLDOWN[1]));
            return Verdict::Gather(cooldown);
        };
        self.credit = credit.min(CREDIT[1]);
        if self.credit == CREDIT[1] {
            self.cooldown = COOLDOWN[0];
        }
        Verdict::Keep
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The cooldown that ends a run of trials of this worth, if one does.
    fn cooldown_after(trial: &mut Trial, trials: usize, worth: f64) -> Option<Duration> {
        (0..trials).find_map(|_| match trial.judge(TRIAL.mul_f64(worth), TRIAL) {
            Verdict::Keep => None,
            Verdict::Gather(cooldown) => Some(cooldown),
        })
    }

    #[test]
    fn a_split_that_only_breaks_even_is_tried_ever_more_rarely() {
        let mut trial = Trial::new(Instant::now());
        let cooldowns = [(); 7].map(|()| cooldown_after(&mut trial, 3, 1.0).unwrap().as_millis());
        assert_eq!(cooldowns, [8, 16, 32, 64, 128, 256, 256]);
    }

    #[test]
    fn a_split_that_has_paid_outlasts_a_stall_but_not_a_change_for_good() {
        let mut trial = Trial::new(Instant::now());
        assert_eq!(cooldown_after(&mut trial, 1, 0.0), Some(COOLDOWN[0]));
        assert_eq!(cooldown_after(&mut trial, 1000, 1.9), None);
        assert_eq!(cooldown_after(&mut trial, 3, 0.0), None);
        assert_eq!(cooldown_after(&mut trial, 1, 0.0), Some(COOLDOWN[0]));
    }
}
