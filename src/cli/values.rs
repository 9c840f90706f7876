//! The values that options take.

use std::ops::RangeInclusive;
use std::time::Duration;

use litmuslab_harness::host::CpuError;
use litmuslab_harness::lever::Lever;

use crate::base::diagnostic::Diagnostic;
use crate::program::mapping::{MAPPINGS, Mapping};
use crate::suite::generate::dialect::{DIALECTS, Dialect};
use crate::suite::generate::random::ControlFlow;

#[derive(Clone)]
pub struct CpuList(pub Vec<RangeInclusive<usize>>);

#[derive(Clone)]
pub struct Words(pub Vec<String>);

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum ValueError {
    #[error("there is no such {kind}{guess}; choose from {known}")]
    Unknown { kind: &'static str, guess: String, known: String },
    #[error("expected {0}")]
    Expected(&'static str),
}

pub fn mapping(name: &str) -> Result<&'static Mapping, ValueError> {
    named(name, MAPPINGS, |mapping| mapping.name, "mapping")
}

pub fn lever(name: &str) -> Result<Lever, ValueError> {
    named(name, &Lever::ALL, |(_, name)| name, "lever").map(|&(lever, _)| lever)
}

pub fn control_flow(name: &str) -> Result<&'static [ControlFlow], ValueError> {
    named(name, ControlFlow::NAMED, |(name, _)| name, "kind of control flow").map(|&(_, kinds)| kinds)
}

pub fn dialect(name: &str) -> Result<&'static Dialect, ValueError> {
    named(name, &DIALECTS, |dialect| dialect.name, "dialect").copied()
}

/// In any letter case, and with `_` for `-`, so that `BMM_o` works as the output prints it.
pub fn named<T>(
    typed: &str,
    table: &'static [T],
    name: fn(&T) -> &str,
    kind: &'static str,
) -> Result<&'static T, ValueError> {
    let typed = typed.trim().replace('_', "-");
    table.iter().find(|entry| name(entry).replace('_', "-").eq_ignore_ascii_case(&typed)).ok_or_else(|| {
        let names = || table.iter().map(name);
        let guess = guess(&typed, names());
        ValueError::Unknown { kind, guess, known: itertools::join(names(), ", ") }
    })
}

/// What people type for a model that has no part of that in its name, and the models that they may mean.
const NICKNAMES: &[(&[&str], &[&str])] = &[
    (&["java", "jvm", "jls"], &["jmm", "java9"]),
    (&["c", "c11", "c++11", "cpp11"], &["rc11", "cpp20"]),
    (&["c++", "c++20", "cxx", "rust"], &["cpp20"]),
    (&["x86-64", "x64", "amd64", "intel"], &["x86-tso"]),
    (&["aarch64", "arm64"], &["armv8"]),
    (&["ppc", "ppc64", "powerpc"], &["power"]),
    (&["riscv", "risc-v", "riscv64"], &["rvwmo"]),
];

/// Gives " (did you mean `x86-tso`?)" for a nickname, a part of a name or a slip of the finger, and else nothing.
fn guess<'n>(typed: &str, known: impl Iterator<Item = &'n str> + Clone) -> String {
    let typed = typed.to_lowercase();
    let nicknamed = NICKNAMES.iter().find(|(nicknames, _)| nicknames.contains(&typed.as_str()));
    let is_meant = |name: &&str| match nicknamed {
        Some((_, names)) => names.contains(name),
        None => typed.len() >= 3 && name.to_lowercase().contains(&typed),
    };
    let mut meant: Vec<&str> = known.clone().filter(is_meant).collect();
    meant.sort_by_key(|name| nicknamed.and_then(|(_, names)| names.iter().position(|own| own == name)));
    let guess = if meant.is_empty() {
        Diagnostic::new("").suggest(&typed, known).help
    } else {
        Some(format!("did you mean `{}`?", meant.join("` or `")))
    };
    guess.map_or(String::new(), |guess| format!(" ({guess})"))
}

pub fn count(text: &str) -> Result<u64, ValueError> {
    let text = text.replace('_', "");
    let scales = [(['k', 'K'], "e3"), (['m', 'M'], "e6"), (['g', 'G'], "e9")];
    let scaled = scales
        .iter()
        .find_map(|(suffix, exponent)| Some(format!("{}{exponent}", text.strip_suffix(suffix)?)));
    let number = scaled
        .unwrap_or(text)
        .parse::<f64>()
        .ok()
        .filter(|number| number.fract() == 0.0 && (1.0..=1e18).contains(number));
    number
        .map(|number| number as u64)
        .ok_or(ValueError::Expected("a whole number from 1 to 1e18, such as 5M, 1e9 or 1_000"))
}

pub fn duration(text: &str) -> Result<Duration, ValueError> {
    let duration = humantime::parse_duration(text).ok().filter(|duration| !duration.is_zero());
    duration.ok_or(ValueError::Expected("a positive duration with its unit, such as 300ms, 10s or 2m"))
}

pub fn cpu_list(text: &str) -> Result<CpuList, CpuError> {
    litmuslab_harness::host::cpu_ranges(text).map(CpuList)
}

/// Splits at blanks and honours quotes, as a shell does, but expands nothing.
pub fn command(text: &str) -> Result<Words, ValueError> {
    shlex::split(text)
        .filter(|words| !words.is_empty())
        .map(Words)
        .ok_or(ValueError::Expected("a command, with its quotes closed"))
}

/// Splits like [`command`]. The first word must be an option, or the JVM would take it for a class to run.
pub fn jvm_options(text: &str) -> Result<Words, ValueError> {
    let words =
        shlex::split(text).filter(|words| words.first().is_none_or(|first| first.starts_with(['-', '@'])));
    words
        .map(Words)
        .ok_or(ValueError::Expected("options of `java`, such as '-Xmx1g', with their quotes closed"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_take_suffixes_exponents_and_underscores() {
        for (text, number) in [
            ("5M", 5_000_000),
            ("1e9", 1_000_000_000),
            ("1_000", 1000),
            ("1.1k", 1100),
            ("2G", 2_000_000_000),
        ] {
            assert_eq!(count(text), Ok(number));
        }
        for text in ["0", "-1", "1.5", "", "M", "nan", "inf", "1e30", "many"] {
            assert!(count(text).is_err(), "{text}");
        }
    }

    #[test]
    fn durations_need_a_unit() {
        assert_eq!(duration("300ms"), Ok(Duration::from_millis(300)));
        assert_eq!(duration("2m"), Ok(Duration::from_secs(120)));
        assert_eq!(duration("0.5s"), Ok(Duration::from_millis(500)));
        assert!(duration("5").is_err() && duration("0s").is_err());
    }

    #[test]
    fn cpu_lists_take_ranges() {
        assert_eq!(cpu_list("0,2-5").unwrap().0, [0..=0, 2..=5]);
        assert!(["", "3-1", "a", "1,", "-1"].iter().all(|text| cpu_list(text).is_err()));
    }
}
