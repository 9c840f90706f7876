//! Pins threads, lines them up, applies stress and counts outcomes.
//!
//! The harness knows no memory model and no syntax. It takes a [`Workload`] and returns how often each final state
//! came up. The feature `kernels` adds all that only the `litmuslab` command needs: the workload of a compiled litmus
//! test, stand-alone programs, timing, and soaks, which make their own programs.
//! The invariants:
//!
//! - Every count is one real execution, from the initial state, on locations of its own.
//! - Stress touches only unrelated memory, cache state and timing, and runs only between a thread's slices.
//! - Test threads that share a CPU are separated by a full fence, wherever it switches between them.
//! - Memory is allocated before the first execution and does not grow with the count.
//!
//! This crate is a part of `litmuslab` and is released in step with it. It has no stable API of its own.

// Some parts of the common modules serve only kernels. The build with them finds what is truly unused.
#![cfg_attr(not(feature = "kernels"), allow(dead_code, unused_imports))]

mod aims;
mod arch;
mod barrier;
mod capacity;
pub mod chance;
mod clog;
mod counts;
pub mod deal;
pub mod guide;
mod histogram;
mod ledger;
pub mod lever;
mod observer;
mod plan;
mod referee;
mod round;
mod run;
pub mod schedule;
pub mod script;
pub mod search;
pub mod setting;
mod stage;
mod tally;
mod team;
pub mod topology;
pub mod tour;
mod workload;

#[cfg(feature = "kernels")]
mod arena;
#[cfg(feature = "kernels")]
pub mod board;
#[cfg(feature = "kernels")]
pub mod checkpoint;
#[cfg(feature = "kernels")]
mod compiled;
#[cfg(feature = "kernels")]
pub mod failure;
#[cfg(feature = "kernels")]
pub mod host;
#[cfg(feature = "kernels")]
pub mod job;
#[cfg(feature = "kernels")]
mod kernel;
#[cfg(feature = "kernels")]
pub mod machine;
#[cfg(feature = "kernels")]
pub mod placement;
#[cfg(feature = "kernels")]
pub mod reading;
#[cfg(feature = "kernels")]
pub mod soak;
#[cfg(feature = "kernels")]
pub mod speculation;
#[cfg(all(feature = "kernels", unix))]
pub mod standalone;
#[cfg(feature = "kernels")]
pub mod timing;

pub use arch::prefetch;
pub use capacity::{MAX_BURSTS, MAX_THREADS, ROUND_CAPACITY};
#[cfg(feature = "kernels")]
pub use compiled::run;
pub use counts::{Control, Counts, Seat, Seen, finds};
#[cfg(feature = "kernels")]
pub use kernel::{
    APART_SPACING, COLUMN_SPACING, Cell, ENDED, Initial, Kernel, MAX_LOCATION_BYTES, Shape, Slicing,
    ThreadBody, decode_address,
};
pub use observer::{Interest, Observer};
pub use plan::{Budget, Plan};
pub use referee::Progress;
pub use run::{PATIENCE, Report, race};
pub use stage::{Extent, Round, Stage};
pub use tally::{MAX_STATES, Sighting};
pub use workload::Workload;

/// The files of this crate and of the checker, for a project that carries its own copies of the two.
#[cfg(feature = "kernels")]
pub fn sources() -> Vec<(std::path::PathBuf, String)> {
    static FILES: include_dir::Dir = include_dir::include_dir!("$CARGO_MANIFEST_DIR/src");
    // Publishing takes the path out of a dependency.
    let published = "[dependencies.litmuslab-trace]";
    let manifest =
        include_str!("../Cargo.toml").replace(published, &format!("{published}\npath = \"../trace\""));
    let mut sources = vec![
        ("harness/Cargo.toml".into(), manifest),
        ("trace/Cargo.toml".into(), litmuslab_trace::MANIFEST.into()),
    ];
    let mut folders = vec![("harness/src", &FILES), ("trace/src", &litmuslab_trace::SOURCES)];
    while let Some((root, folder)) = folders.pop() {
        folders.extend(folder.dirs().map(|inner| (root, inner)));
        for file in folder.files() {
            sources.extend(
                file.contents_utf8().map(|text| (std::path::Path::new(root).join(file.path()), text.into())),
            );
        }
    }
    sources
}
