//! Tests that need a JDK. They are reported as ignored if there is none.

#[path = "../common/mod.rs"]
mod common;

mod as_is;
mod compilers;
mod jcstress;
mod lifetime;
mod meaning;
mod objects;
mod random;
mod random_objects;
mod records;

use std::path::PathBuf;
use std::process::Command;
use std::sync::RwLock;

use libtest_mimic::{Arguments, Trial};

type Tests = &'static [(&'static str, fn())];

/// Lists functions with their names.
macro_rules! tests {
    ($($test:ident),* $(,)?) => { &[$((stringify!($test), $test)),*] };
}
use tests;

/// Gives a tool of the JDK that litmuslab will find.
fn tool(name: &str) -> PathBuf {
    let home = std::env::var_os("JAVA_HOME").map(|home| PathBuf::from(home).join("bin").join(name));
    home.filter(|tool| tool.exists()).unwrap_or(name.into())
}

fn has_jdk() -> bool {
    let succeeds = |command: &mut Command| command.output().is_ok_and(|output| output.status.success());
    succeeds(Command::new(tool("java")).arg("-version"))
        && succeeds(Command::new(tool("javac")).args(["--release=17", "-version"]))
}

fn main() {
    let has_jdk = has_jdk();
    if !has_jdk {
        eprintln!("SKIPPED the tests on a JVM: there is no JDK 17 or later in JAVA_HOME or on the path");
    }
    let groups = [
        (meaning::TESTS, true, Company::Any),
        (records::TESTS, true, Company::Any),
        (jcstress::TESTS, true, Company::Any),
        (as_is::TESTS, true, Company::Any),
        (as_is::RACES, common::cpus().len() >= 2, Company::None),
        (objects::TESTS, true, Company::Any),
        (random::TESTS, true, Company::Any),
        (random_objects::TESTS, true, Company::Any),
        // These take minutes, and so run only with `--ignored`.
        (random::LONG_TESTS, false, Company::None),
        (random_objects::LONG_TESTS, false, Company::Any),
        (lifetime::TESTS, cfg!(target_os = "linux"), Company::Any),
        (compilers::TESTS, common::cpus().len() >= 2, Company::None),
    ];
    let mut trials = Vec::new();
    for (tests, can_run, company) in groups {
        for &(name, test) in tests {
            let run = move || {
                run_in(company, test);
                Ok(())
            };
            trials.push(Trial::test(name, run).with_ignored_flag(!has_jdk || !can_run));
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

/// Which other tests may run beside one. A test that waits for a weak outcome needs the CPUs to itself.
#[derive(Clone, Copy)]
enum Company {
    Any,
    None,
}

fn run_in(company: Company, test: fn()) {
    // A test that fails poisons the lock, which is still held by the error.
    static CPUS: RwLock<()> = RwLock::new(());
    match company {
        Company::Any => {
            let _shared = CPUS.read();
            test();
        }
        Company::None => {
            let _alone = CPUS.write();
            test();
        }
    }
}
