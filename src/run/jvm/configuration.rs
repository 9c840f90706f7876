//! How each thread of a test is compiled, and how `--jit` spells that.

use std::fmt;
use std::str::FromStr;

use itertools::Itertools;

use crate::kernel::java::Shape;
use crate::run::Tier;

/// Each of C2's flags that randomise it has its word here.
pub const STRESS_FLAGS: [(&str, &str); 6] = [
    ("lcm", "StressLCM"),
    ("gcm", "StressGCM"),
    ("igvn", "StressIGVN"),
    ("ccp", "StressCCP"),
    ("inlining", "StressIncrementalInlining"),
    ("macro", "StressMacroExpansion"),
];

const PROFILED: &str = "profiled";
const SEED: &str = "seed=";

/// All that decides the machine code of one thread, but for the profile, which depends on what the thread has seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Compilation {
    pub tier: Tier,
    pub shape: Shape,
    /// Whether C2 gets a profile from C1, as in a real program. It then leaves out the branches that were not taken.
    pub is_profiled: bool,
    /// Whether each of [`STRESS_FLAGS`] is set.
    pub stress: [bool; STRESS_FLAGS.len()],
    pub seed: u32,
}

/// A compilation for each thread.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Configuration(pub Vec<Compilation>);

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum SpellingError {
    #[error("each thread's part starts with interpreter, c1, c2 or auto, and not with `{0}`")]
    NoTier(String),
    #[error(
        "`{0}` is none of aliased, reversed, handles, profiled, lcm, gcm, igvn, ccp, inlining, macro and seed=N, with N below 2^32"
    )]
    Unknown(String),
    #[error("`{0}` goes only with c2")]
    OnlyForC2(String),
    #[error("a seed needs lcm, gcm, igvn, ccp, inlining or macro")]
    IdleSeed,
}

impl Compilation {
    pub fn new(tier: Tier, shape: Shape) -> Self {
        Self { tier, shape, is_profiled: false, stress: Default::default(), seed: 0 }
    }

    /// Gives the word and the name of each flag that it sets.
    pub fn stress_flags(self) -> impl Iterator<Item = (&'static str, &'static str)> {
        STRESS_FLAGS.into_iter().zip(self.stress).filter_map(|(flag, is_set)| is_set.then_some(flag))
    }

    pub fn is_stressed(self) -> bool {
        self.stress.contains(&true)
    }
}

impl Configuration {
    pub fn highest_tier(&self) -> Tier {
        self.0.iter().map(|compilation| compilation.tier).max().unwrap_or(Tier::Interpreter)
    }

    /// Leaves out the traits that make no difference to a thread's code.
    pub fn within(&self, shapes: &[Shape]) -> Self {
        let narrowed =
            |(own, &traits): (&Compilation, &Shape)| Compilation { shape: own.shape.within(traits), ..*own };
        Self(self.0.iter().zip(shapes).map(narrowed).collect())
    }
}

impl fmt::Display for Compilation {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut words = vec![self.tier.name().to_owned()];
        words.extend(
            Shape::TRAITS.iter().filter(|(shape, _)| self.shape.has(*shape)).map(|&(_, word)| word.into()),
        );
        words.extend(self.is_profiled.then(|| PROFILED.into()));
        words.extend(self.stress_flags().map(|(word, _)| word.into()));
        words.extend(self.is_stressed().then(|| format!("{SEED}{}", self.seed)));
        out.write_str(&words.join("+"))
    }
}

impl fmt::Display for Configuration {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().format(",").fmt(out)
    }
}

impl FromStr for Compilation {
    type Err = SpellingError;

    fn from_str(text: &str) -> Result<Self, SpellingError> {
        let mut words = text.split('+').map(str::trim);
        let first = words.next().unwrap_or_default();
        let tier = Tier::ALL.into_iter().find(|tier| tier.name() == first);
        let mut compilation =
            Self::new(tier.ok_or_else(|| SpellingError::NoTier(first.into()))?, Shape::default());
        for word in words {
            if let Some(&(shape, _)) = Shape::TRAITS.iter().find(|(_, known)| *known == word) {
                compilation.shape = compilation.shape.with(shape);
                continue;
            }
            if let Some(flag) = STRESS_FLAGS.iter().position(|(known, _)| *known == word) {
                compilation.stress[flag] = true;
            } else if word == PROFILED {
                compilation.is_profiled = true;
            } else {
                let seed = word.strip_prefix(SEED).and_then(|seed| seed.parse().ok());
                compilation.seed = seed.ok_or_else(|| SpellingError::Unknown(word.into()))?;
            }
            if compilation.tier != Tier::C2 {
                return Err(SpellingError::OnlyForC2(word.into()));
            }
        }
        if text.contains(SEED) && !compilation.is_stressed() {
            return Err(SpellingError::IdleSeed);
        }
        Ok(compilation)
    }
}

impl FromStr for Configuration {
    type Err = SpellingError;

    fn from_str(text: &str) -> Result<Self, SpellingError> {
        text.to_lowercase().split(',').map(str::parse).try_collect().map(Self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_configuration_is_read_back_as_it_was_written() {
        for text in
            ["interpreter", "c1+handles,c2", "c2+aliased+reversed+profiled+lcm+igvn+seed=4294967295,auto"]
        {
            assert_eq!(text.parse::<Configuration>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn a_word_that_would_be_ignored_is_refused() {
        let error = |text: &str| text.parse::<Configuration>().unwrap_err();
        assert_eq!(error("c2,"), SpellingError::NoTier(String::new()));
        assert_eq!(error("c1+lcm"), SpellingError::OnlyForC2("lcm".into()));
        assert_eq!(error("c2+seed=3"), SpellingError::IdleSeed);
        assert_eq!(error("c2+lcm+seed=-1"), SpellingError::Unknown("seed=-1".into()));
    }
}
