//! What `--help` has beside the options: the commands by their readers, examples and exit statuses.

use std::fmt::Write;

use clap::Command;
use clap::builder::{StyledStr, Styles};

/// The commands for each kind of reader, in the README's order.
const GROUPS: [(&str, &[&str]); 5] = [
    ("To study memory models", &["allowed", "explain", "compare", "refines", "gen", "study"]),
    ("To validate processors and emulators", &["run", "soak", "report", "emit", "fences"]),
    ("To write concurrent code", &["check", "advise"]),
    ("To write compilers and JVMs, beside `run --cc` and `run --on jvm`", &["compile"]),
    ("For everyone", &["show", "list", "completions", "man"]),
];

/// clap has one heading for all commands, so each group is rendered as the commands of a program of its own.
pub fn with_groups(top: Command) -> Command {
    let heading = *Styles::default().get_header();
    let mut template = StyledStr::from("{about}\n\n{usage-heading} {usage}\n");
    for (title, names) in GROUPS {
        let commands = names.iter().flat_map(|name| top.find_subcommand(name)).cloned();
        let group = Command::new("").subcommands(commands).disable_help_subcommand(true);
        let rows = group.help_template("{subcommands}").render_help();
        _ = write!(template, "\n{heading}{title}:{heading:#}\n{}", rows.ansi());
    }
    _ = write!(template, "\n{heading}Options:{heading:#}\n{{options}}{{after-help}}");
    top.help_template(template)
}

macro_rules! exit_status {
    () => {
        "

Exit status:
  0  all is well
  1  a state that the reference model forbids was seen
  2  bad usage, or some test could not be read or run, or hung
  3  with --strict: something was undecided, not applicable, untested or unfinished"
    };
}

pub const TOP: &str = concat!(
    "Examples:
  litmuslab run SB
  litmuslab soak --time 10m
  litmuslab check Seqlock
  litmuslab allowed IRIW --model sc,bmm-o,jmm
  litmuslab explain MP --model x86-tso",
    exit_status!()
);

pub const RUN: &str = concat!(
    "Examples:
  litmuslab run SB --expect sc
  litmuslab run --on jvm Java.CoRR+plain --expect bmm-o
  litmuslab run --on jvm --as-is src/main/java
  litmuslab run tests/ --until-covered --time 1s
  litmuslab run tests/ --shard 2/8 --out my-results --resume",
    exit_status!()
);

pub const SOAK: &str = "Examples:
  litmuslab soak --time 8h --out my-results
  litmuslab soak --expect sc
  litmuslab soak --fault fence

Exit status:
  0  no violation was seen
  1  an execution that the reference forbids was seen, or a planted fault was caught
  2  bad usage, or the soak could not be carried out
  3  with --strict: something was undecided, untested or unfinished";

pub const CHECK: &str = "Examples:
  litmuslab check Seqlock Seqlock+bug
  litmuslab check my-lock.litmus --run
  litmuslab check tests/ --model rc11 --format junit
  litmuslab check bench.axe --model x86-tso

Exit status:
  0  every test passes
  1  some test fails
  2  bad usage, or some test could not be read, judged or run
  3  some test is undecided";

pub const ADVISE: &str = "Examples:
  litmuslab advise Seqlock+bug
  litmuslab advise my-lock.litmus --out better-lock.litmus
  litmuslab advise SB --costs my-fences --run

Exit status:
  0  the advice passes, and nothing in it can be weakened
  1  no choice passes, or the advised test went wrong in a run
  2  bad usage, or the test could not be read, judged or run
  3  a search was undecided, so there is no advice or it may not be minimal";

pub const ALLOWED: &str = "Examples:
  litmuslab allowed IRIW --model sc,bmm-o,jmm
  litmuslab allowed tests/ --model mine.cat --format herd";

pub const EXPLAIN: &str = "Examples:
  litmuslab explain MP --model x86-tso
  litmuslab explain SB --state '0:rax=0 1:rax=1' --format svg
  litmuslab explain MP --format dot";

pub const REFINES: &str = "Example:
  litmuslab refines before.litmus after.litmus --model bmm,jmm

Exit status:
  0  B adds no state, race or hang under any of the models
  1  B adds one of those under some model
  2  bad usage, a test could not be read, or some model could not decide";

pub const COMPARE: &str = "Examples:
  litmuslab compare sc x86-tso --run
  litmuslab compare rc11 mine.cat --search-time 1m --out witnesses
  litmuslab compare before/ after/

Exit status:
  0  no difference was found within what was searched
  1  they differ
  2  bad usage, or some model or result could not be read
  3  no difference was found, but a search was cut";

pub const COMPILE: &str = "Examples:
  litmuslab compile tests/ --cc 'clang -O2' --cc 'aarch64-linux-gnu-gcc -O2'
  litmuslab compile my-lock.litmus --cc 'rustc -O' --out compiled

Exit status:
  0  no compiler adds a state or a hang
  1  some test is miscompiled
  2  bad usage, or some test or its assembly could not be read
  3  some test is undecided, or has a data race and so proves nothing";

pub const EMIT: &str = "Examples:
  litmuslab emit ARM.SB tests/ --target aarch64-unknown-linux-gnu --out board
  litmuslab emit Java.MP+rel+acq --as jcstress --out src/main/java";

pub const FENCES: &str = "Examples:
  litmuslab fences --out my-results
  litmuslab fences --only mfence,lock-or,after-store
  litmuslab fences --on jvm

Exit status:
  0  all is well
  1  a barrier let through what the hardware's model forbids, or on a JVM what Java9 forbids
  2  bad usage, or the barriers could not be measured";

pub const GEN: &str = "Examples:
  litmuslab gen --cycle 'PodWR Fre PodWR Fre'
  litmuslab gen --dialect PPC --links po,lwsync,addr --out tests";

pub const STUDY: &str = "Examples:
  litmuslab study tso --out my-results
  litmuslab study cookbook --size 8
  litmuslab study jam --format latex

Exit status:
  0  no claim fails, though some may be untested
  1  a claim fails
  2  bad usage, or the study could not be carried out
  3  with --strict: a claim is untested";

pub const REPORT: &str = concat!(
    "Examples:
  litmuslab report my-results --html report.html
  litmuslab report litmus7.log tests/ --expect bmm-o",
    exit_status!()
);

pub const SHOW: &str = "Examples:
  litmuslab show SB > mine.litmus
  litmuslab show Java.SB+volatile --mapping cookbook";

pub const COMPLETIONS: &str = "Example:
  litmuslab completions bash > ~/.local/share/bash-completion/completions/litmuslab";

pub const MAN: &str = "Example:
  litmuslab man > ~/.local/share/man/man1/litmuslab.1";
