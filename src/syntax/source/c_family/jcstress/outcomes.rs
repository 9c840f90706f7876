//! Turns the grades of `@Outcome` into a condition.
//!
//! jcstress prints a result as `1, 0`, and looks for an `id` that is that text, then for the first that matches it as a
//! regular expression, and then for the outcome without an `id`. A result that has no grade fails like a forbidden one.

use itertools::Itertools;
use regex_syntax::hir::{Class as Characters, Hir, HirKind};

use super::classes::Class;
use super::grades::Id;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::program::{
    Condition, Expect, GradedOutcome, GradedOutcomes, Observed, Proposition, Quantifier, Question, Term,
    Thread, Value,
};
use crate::syntax::source::bytecode::Printed;
use crate::syntax::source::c_family::tree::Node;
use crate::syntax::source::types::Ty;

/// Each pattern may make the condition one level deeper.
const MAX_PATTERNS: usize = 64;
const MAX_EXPANSIONS: usize = 512;

/// Stands for `.*` in an expanded pattern.
const ANY: char = '*';
/// A result is printed with these characters.
const ALPHABET: &str = "0123456789-, truefals";

const ALWAYS: Proposition = Proposition::All(Vec::new());
const NEVER: Proposition = Proposition::Any(Vec::new());

pub fn question(
    ids: Vec<Id>,
    test: &Class,
    mut observed: Vec<Observed>,
    threads: &[Thread],
    results: &[Printed],
    warnings: &mut Vec<Diagnostic>,
) -> Result<Question> {
    let is_about_termination = test.is_about_termination();
    // An author may well grade a string that no thread can produce.
    let has_objects = results.iter().any(|field| matches!(field, Printed::Object(_)));
    let mut grades = Vec::new();
    let mut hang_grades = Vec::new();
    for id in ids {
        let texts = texts(&id, results)?;
        // The lower the rank, the sooner jcstress tries it.
        let rank = if id.text.is_empty() { 2 } else { usize::from(texts != [id.text.clone()]) };
        let matches = |result: &str| texts.iter().any(|text| text == result || *text == ANY.to_string());
        let states = match is_about_termination {
            true if id.text.contains(['.', '[', '\\']) && !matches("") => return Err(refusal(id.node)),
            true if matches("TERMINATED") => ALWAYS,
            true => NEVER,
            false => states_of(&id, &texts, results)?,
        };
        let is_dead = matches!(&states, Proposition::Any(ways) if ways.is_empty());
        if is_about_termination && matches("STALE") {
            hang_grades.push((rank, id.expect));
        } else if is_dead && !has_objects && !(is_about_termination && matches("ERROR")) {
            warnings.push(dead_id(&id, is_about_termination));
        }
        // A thread that hangs or throws leaves no state to grade.
        if !is_dead {
            let Id { text, expect, node } = id;
            grades.push((rank, GradedOutcome { id: text, states, expect, span: node.span() }));
        }
    }
    if let Some((_, grade)) = grades.iter().filter(|(rank, _)| *rank == 1).nth(MAX_PATTERNS) {
        return Err(Diagnostic::at(grade.span, format!("a test can have at most {MAX_PATTERNS} patterns")));
    }
    // Exact ids do not overlap, so those of one grade may stand together.
    grades.sort_by_key(|(rank, grade)| (*rank, (*rank == 0).then_some(grade.expect)));
    let outcomes: Vec<GradedOutcome> = grades.into_iter().map(|(_, grade)| grade).collect();
    let on_hang = hang_grades.into_iter().min_by_key(|&(rank, _)| rank).map(|(_, expect)| expect);
    let accepts_hang =
        is_about_termination.then(|| on_hang.is_some_and(|expect| expect != Expect::Forbidden));
    let has_interesting = outcomes.iter().any(|outcome| outcome.expect == Expect::Interesting);
    let quantifier = if has_interesting { Quantifier::Exists } else { Quantifier::NotExists };

    observed.extend(Observed::of_assertions(threads));
    Ok(Question {
        whole_arrays: Vec::new(),
        key_count: observed.len(),
        observed,
        filter: None,
        condition: Condition { quantifier, proposition: target(&outcomes) },
        span: Some(test.name.span),
        grades: Some(GradedOutcomes { outcomes, accepts_hang }),
    })
}

/// Gives the texts that an id matches.
fn texts(id: &Id, results: &[Printed]) -> Result<Vec<String>> {
    if id.text.is_empty() {
        return Ok(vec![ANY.to_string()]);
    }
    let pattern = regex_syntax::ParserBuilder::new().unicode(false).utf8(false).build().parse(&id.text);
    let words =
        results.iter().flat_map(|field| if let Printed::Object(texts) = field { &texts[..] } else { &[] });
    let words = words.map(|(text, _)| text.as_str()).collect_vec();
    pattern.ok().and_then(|pattern| expand(&pattern, &words)).ok_or_else(|| refusal(id.node))
}

fn states_of(id: &Id, texts: &[String], results: &[Printed]) -> Result<Proposition> {
    if id.text.is_empty() {
        return Ok(ALWAYS);
    }
    let mut ways = Vec::new();
    for text in texts {
        ways.extend(states(text, results).ok_or_else(|| refusal(id.node))?);
    }
    Ok(any(ways))
}

fn dead_id(id: &Id, is_about_termination: bool) -> Diagnostic {
    let help = if is_about_termination {
        "the outcomes of such a test are `TERMINATED`, `STALE` and `ERROR`"
    } else {
        "jcstress prints each field of the result, with a comma and a space between them: `1, 0`"
    };
    id.node.error(format!("the id {} matches no result, so it grades nothing", id.node.text())).help(help)
}

fn refusal(id: Node) -> Diagnostic {
    id.error(format!("the pattern {} is not supported", id.text()))
        .help("a pattern may list its choices, and have `.*` for whole fields")
}

/// Gives the states whose first grade is forbidden or interesting, or that have none.
fn target(outcomes: &[GradedOutcome]) -> Proposition {
    let is_wanted = |outcome: &GradedOutcome| outcome.expect != Expect::Acceptable;
    let mut later = ALWAYS;
    for run in outcomes.chunk_by(|first, second| is_wanted(first) == is_wanted(second)).rev() {
        let states = any(run.iter().map(|grade| grade.states.clone()).collect());
        later = match (is_wanted(&run[0]), states, later) {
            (true, states, later) => any(vec![states, later]),
            (false, Proposition::All(parts), _) | (false, _, Proposition::Any(parts)) if parts.is_empty() => {
                NEVER
            }
            (false, states, Proposition::All(parts)) if parts.is_empty() => {
                Proposition::Not(Box::new(states))
            }
            (false, states, later) => Proposition::All(vec![Proposition::Not(Box::new(states)), later]),
        };
    }
    later
}

fn any(parts: Vec<Proposition>) -> Proposition {
    let mut flat = Vec::new();
    for part in parts {
        match part {
            Proposition::All(inner) if inner.is_empty() => return ALWAYS,
            Proposition::Any(inner) => flat.extend(inner),
            other => flat.push(other),
        }
    }
    if flat.len() == 1 { flat.remove(0) } else { Proposition::Any(flat) }
}

/// Gives the texts that a pattern matches, unless they are too many. A result's objects can be printed as `words`.
fn expand(pattern: &Hir, words: &[&str]) -> Option<Vec<String>> {
    let expand = |pattern| expand(pattern, words);
    // Each `.` in a class's name would otherwise multiply the texts by the size of the alphabet.
    let may_occur = |text: &String| {
        words.is_empty()
            || text.split(", ").all(|part| {
                let part = part.trim_start_matches(' ').trim_end_matches(',');
                part.contains(ANY)
                    || part.chars().all(|c| ALPHABET.contains(c))
                    || words.iter().any(|word| word.contains(part))
            })
    };
    let texts: Vec<String> = match pattern.kind() {
        HirKind::Empty => vec![String::new()],
        HirKind::Literal(literal) => {
            vec![String::from_utf8(literal.0.to_vec()).ok().filter(|text| !text.contains(ANY))?]
        }
        HirKind::Class(class) => {
            let has = |c: char| match class {
                Characters::Bytes(set) => {
                    set.iter().any(|range| (range.start()..=range.end()).contains(&(c as u8)))
                }
                Characters::Unicode(set) => {
                    set.iter().any(|range| (range.start()..=range.end()).contains(&c))
                }
            };
            ALPHABET
                .chars()
                .chain(words.concat().chars())
                .unique()
                .filter(|&c| has(c))
                .map(String::from)
                .collect()
        }
        HirKind::Capture(group) => expand(&group.sub)?,
        HirKind::Alternation(choices) => choices.iter().map(expand).collect::<Option<Vec<_>>>()?.concat(),
        HirKind::Concat(parts) => parts.iter().try_fold(vec![String::new()], |starts, part| {
            let ends = expand(part).filter(|ends| starts.len() * ends.len() <= MAX_EXPANSIONS)?;
            Some(
                starts
                    .iter()
                    .cartesian_product(&ends)
                    .map(|(start, end)| format!("{start}{end}"))
                    .filter(may_occur)
                    .collect(),
            )
        })?,
        HirKind::Repetition(repeated) => match (repeated.min, repeated.max, expand(&repeated.sub)?) {
            (0, Some(1), once) => [vec![String::new()], once].concat(),
            (0 | 1, None, once) if ALPHABET.chars().all(|c| once.contains(&c.to_string())) => {
                vec![ANY.to_string()]
            }
            _ => return None,
        },
        HirKind::Look(_) => return None,
    };
    (texts.len() <= MAX_EXPANSIONS).then_some(texts)
}

/// Gives the ways in which a text can be a result of these types. It gives nothing for a `.*` within a field.
fn states(text: &str, types: &[Printed]) -> Option<Vec<Proposition>> {
    let parts: Vec<&str> = text.split(", ").collect();
    if parts.iter().any(|part| part.contains(ANY) && part.len() > 1) {
        return None;
    }
    // Each way has the number of fields that it has matched so far, and what it says of them.
    let mut ways = vec![(0, Vec::new())];
    for part in parts {
        let mut longer = Vec::new();
        for (index, equalities) in ways {
            if part.contains(ANY) {
                longer.extend((index + 1..=types.len()).map(|next| (next, equalities.clone())));
                continue;
            }
            for value in types.get(index).map(|field| values_printed_as(part, field)).unwrap_or_default() {
                let equality = Proposition::Equal(index, Term::Value(value));
                longer.push((index + 1, [&equalities[..], &[equality]].concat()));
            }
        }
        ways = Some(longer).filter(|longer| longer.len() <= MAX_EXPANSIONS)?;
    }
    Some(
        ways.into_iter()
            .filter(|(count, _)| *count == types.len())
            .map(|(_, equalities)| Proposition::All(equalities))
            .collect(),
    )
}

fn values_printed_as(text: &str, field: &Printed) -> Vec<Value> {
    match field {
        Printed::Object(texts) => {
            texts.iter().filter(|(own, _)| own == text).map(|&(_, value)| value).collect()
        }
        Printed::Primitive(Ty::Bool) => Vec::from_iter(text.parse::<bool>().ok().map(Value::from)),
        Printed::Primitive(ty) => {
            let number = text
                .parse::<i64>()
                .ok()
                .filter(|&number| number.to_string() == text && ty.storage().holds(number));
            Vec::from_iter(number.map(Value::Int))
        }
    }
}
