//! Shares a test's budget among the ways in which its CPUs can be dealt.
//!
//! Every deal gets a *stint* in each lap, and the one that has shown most of the rare states gets one more. Stints
//! double from lap to lap, so that little is lost by starting each search afresh.

use std::time::Duration;

use crate::counts::Counts;
use crate::plan::Budget;
use crate::topology::Spread;

/// The first stints are no longer than this, so that a run that ends early has still been everywhere.
const FIRST_TIME: Duration = Duration::from_millis(10);
const FIRST_ITERATIONS: u64 = 250_000;

/// Nor does the first lap take more than the budget divided by this.
const FIRST_LAP: u32 = 4;

/// The order in which a test visits its deals.
pub struct Tour {
    /// Each deal has one.
    spreads: Vec<Spread>,
    budget: Budget,
    stints: u32,
}

impl Tour {
    /// Each deal has one of the `spreads`.
    pub fn new(spreads: Vec<Spread>, budget: Budget) -> Self {
        Self { spreads, budget, stints: 0 }
    }

    /// Gives the next deal and its budget. Iterations are counted from the start of the run, which has `kept` so many.
    pub fn next(&mut self, so_far: &Counts, kept: u64) -> (usize, Budget) {
        let deals = self.spreads.len() as u32;
        if deals == 1 {
            return (0, self.budget);
        }
        let lap = self.stints / (deals + 1);
        let place = self.stints % (deals + 1);
        self.stints += 1;
        let (deal, length) =
            if place < deals { (place as usize, 1) } else { (self.favourite(so_far), deals) };
        let length = length.saturating_mul(2u32.saturating_pow(lap));
        let budget = match self.budget {
            Budget::Time(limit) => {
                let first = (limit / (FIRST_LAP * deals)).clamp(Duration::from_micros(1), FIRST_TIME);
                Budget::Time(first.saturating_mul(length).min(limit.saturating_sub(so_far.elapsed)))
            }
            Budget::Iterations(wanted) => {
                let first = (wanted / u64::from(FIRST_LAP * deals)).clamp(1, FIRST_ITERATIONS);
                Budget::Iterations(kept.saturating_add(first * u64::from(length)).min(wanted))
            }
        };
        (deal, budget)
    }

    /// Gives the deal that has shown the rarest state most often. Deals that are spread alike take turns.
    fn favourite(&self, so_far: &Counts) -> usize {
        let rarest = so_far.states.values().min_by_key(|seen| seen.count);
        let best = rarest.and_then(|seen| seen.seats.iter().max_by_key(|seat| seat.count));
        let is_best = |&deal: &usize| best.is_none_or(|seat| seat.spread == self.spreads[deal]);
        let lap = self.stints as usize / (self.spreads.len() + 1);
        (0..self.spreads.len()).filter(is_best).cycle().nth(lap).unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::counts::{Seat, Seen};

    #[test]
    fn every_deal_gets_time_and_the_one_with_the_rare_state_most() {
        let spreads = [Spread::Cluster, Spread::Siblings, Spread::Sockets];
        let limit = Duration::from_secs(2);
        let mut tour = Tour::new(spreads.into(), Budget::Time(limit));
        let mut total = Counts::default();
        let mut spent = [Duration::ZERO; 3];
        while total.elapsed < limit {
            let (deal, Budget::Time(elapsed)) = tour.next(&total, 0) else { panic!() };
            let seen = |count| Seen {
                count,
                finds: 1.0,
                seats: vec![Seat { spread: spreads[deal], cpus: vec![], count }],
            };
            let states = [(vec![0], seen(1000)), (vec![1], seen(1))];
            total
                .add(Counts { states: states.into_iter().take(1 + deal % 2).collect(), ..Counts::default() });
            total.elapsed += elapsed;
            spent[deal] += elapsed;
        }
        assert_eq!(total.elapsed, limit);
        assert!(spent[1] > limit / 2 && spent[0] > limit / 10 && spent[2] > limit / 10, "{spent:?}");
    }
}
