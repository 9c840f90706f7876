//! Counts and lists in English, for every layer that has something to tell people.

use thousands::Separable;

/// Gives the count with its noun: `1 state`, `2,000 states`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!(
        "{} {noun}{}",
        count.separate_with_commas(),
        if count == 1 {
            ""
        } else if noun.ends_with("ss") {
            "es"
        } else {
            "s"
        }
    )
}

/// Says how often something happened: `once`, `2 times`.
pub fn times(count: u64) -> String {
    if count == 1 { "once".into() } else { counted(count, "time") }
}

/// Joins names as a sentence does: "SC", "SC and BMM_o", "SC, BMM_o and RC11".
pub fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    match &names.into_iter().map(|name| name.as_ref().to_owned()).collect::<Vec<_>>()[..] {
        [rest @ .., last] if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        short => short.concat(),
    }
}

/// Makes the names the subject of a regular verb: "SC forbids", "SC and BMM_o forbid".
pub fn with_verb(names: &[&str], verb: &str) -> String {
    format!("{} {verb}{}", listed(names), if names.len() == 1 { "s" } else { "" })
}

/// Gives the first few names, and says how many more there are.
pub fn some_of<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const NAMED: usize = 4;
    let names: Vec<&str> = names.into_iter().collect();
    let more = (names.len() > NAMED).then(|| format!("{} more", names.len() - NAMED));
    listed(names.iter().take(NAMED).copied().chain(more.as_deref()))
}

/// Gives three significant digits, or all those before the point.
pub fn figure(value: f64) -> String {
    format!("{value:.*}", [9.995, 99.95].iter().filter(|&&bound| value < bound).count())
}

/// Gives the words as they stand at the start of a sentence. A name such as x86-TSO keeps its spelling.
pub fn capitalised(words: &str) -> String {
    let first_word = words.split(' ').next().unwrap_or_default();
    if first_word.is_empty() || !first_word.bytes().all(|letter| letter.is_ascii_lowercase()) {
        return words.into();
    }
    words[..1].to_uppercase() + &words[1..]
}
