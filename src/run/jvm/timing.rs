//! Times statements as loops that the JVM's best compiler has compiled.

use std::time::Duration;

use itertools::Itertools;
use litmuslab_harness::timing::Pass;

use super::Jvm;
use super::configuration::Compilation;
use crate::kernel::java::{Shape, timed};
use crate::program::Statement;
use crate::run::{RunError, Timed, Timer, Timing};

/// In an unrolled loop, C2 would let one barrier serve for several iterations.
const FLAGS: &[&str] = &["-XX:LoopMaxUnroll=1"];

impl Timing for Jvm {
    fn timer<'a>(&'a mut self, loops: &'a [Timed]) -> Result<Timer<'a>, RunError> {
        let jvm = &*self;
        let classes = loops.iter().map(|each| timed::timed_loop(&each.statements)).collect_vec();
        let jars: Vec<_> = jvm.builder.build(&classes.iter().collect_vec(), 1).into_iter().try_collect()?;
        let jars = jars.into_iter().unique().collect_vec();
        Ok(Box::new(move |time, seed| {
            let mut process = jvm.start(&jars, FLAGS)?;
            let best = *process.tiers()?.last().expect("a JVM has some tier");
            let cpu = vec![jvm.host.cpus[0].id];
            let ids = process.team(std::slice::from_ref(&cpu), false, &[], Duration::ZERO, seed)?;
            let pinned = ids.iter().all(|&id| process.pin(id, &cpu));
            for classes in &classes {
                let (test, shape) = (process.test(classes)?, Shape::default());
                process.compilation(test, 0, &classes.body(0, shape), Compilation::new(best, shape))?;
            }
            let (series, timer, cpu_share) = process.time(classes.len(), time, seed)?;
            let series = series.into_iter().map(Some).collect();
            Ok(Pass { series, timer, cpu_share, pinned, host: jvm.host.clone() })
        }))
    }

    fn instructions(&self, snippets: &[&[Statement]]) -> Result<Vec<Vec<String>>, RunError> {
        Ok(snippets.iter().map(|snippet| timed::listing(snippet)).collect())
    }
}
