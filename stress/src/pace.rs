//! Fits rounds and delays to closures of any length, from a nanosecond to a second.

use std::time::{Duration, Instant};

use litmuslab_harness::setting::Setting;
use litmuslab_harness::{Extent, MAX_BURSTS, ROUND_CAPACITY};

/// A round should take about this long. That keeps the search quick, the batch small, and the test within its time.
const ROUND_TIME: Duration = Duration::from_millis(1);

/// The levers' delays suit threads of up to this many nanoseconds.
const SHORT: f32 = 100.0;

/// A thread that waits for another seems as long as the delays that it waits out, so the stretch needs a bound.
const MAX_STRETCH: f32 = 1024.0;

/// Each sample moves the estimate by this factor. It so follows the median, and ignores a thread that lost its CPU.
const DRIFT: f32 = 1.1;

pub struct Pace {
    /// The next round has at most this many executions.
    capacity: usize,
    most: usize,
    /// The longest thread takes about this many nanoseconds.
    length: f32,
    round_start: Instant,
}

impl Pace {
    /// Rounds start with one execution, and grow while they are quick.
    pub fn new(is_one_at_a_time: bool) -> Self {
        let most = if is_one_at_a_time { 1 } else { ROUND_CAPACITY };
        Self { capacity: 1, most, length: SHORT, round_start: Instant::now() }
    }

    pub fn start_round(&mut self, setting: &Setting) -> Extent {
        self.round_start = Instant::now();
        let burst = setting.burst.min(self.capacity);
        Extent {
            bursts: (self.capacity / burst).min(MAX_BURSTS),
            burst,
            stretch: (self.length / SHORT) as u32,
        }
    }

    /// Learns from a round in which the longest thread took `nanoseconds` for an execution.
    pub fn end_round(&mut self, extent: Extent, nanoseconds: u64) {
        let elapsed = self.round_start.elapsed();
        if elapsed > 2 * ROUND_TIME {
            self.capacity = extent.executions().div_ceil(2);
        } else if elapsed < ROUND_TIME {
            self.capacity = self.capacity.max(2 * extent.executions()).min(self.most);
        }
        let length = if nanoseconds as f32 > self.length { self.length * DRIFT } else { self.length / DRIFT };
        self.length = length.clamp(SHORT, SHORT * MAX_STRETCH);
    }
}
