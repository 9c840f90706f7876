//! Reads a jcstress test that is beyond our parser, by way of javac.
//!
//! The sources that it needs are appended to its text, as comments. So a stored test is whole, and a change to one of them
//! makes it another test.

use crate::base::diagnostic::{Diagnostic, Result, Span};
use crate::run::jvm::classes::for_models::{self, Failure, Helper, Helpers, Source};
use crate::syntax::{Parsed, jcstress};

/// Each helper is a line that starts so, and goes on with its path and its text in JSON.
const HELPER: &str = "\n// litmuslab helper: ";

/// Gives the test's own text, without its helpers.
pub fn without_helpers(text: &str) -> &str {
    text.split(HELPER).next().unwrap_or(text)
}

/// Reads the test that our parser has refused for `refusal`, and adds its helpers to its text.
pub fn read(file: &str, text: &mut String, refusal: Diagnostic) -> Result<Parsed> {
    let own = without_helpers(text).to_owned();
    let name = Some(&own)
        .filter(|own| jcstress::is_source_of_tests(own))
        .and_then(|own| jcstress::file_name_of(own));
    let Some(file_name) = name else { return Err(refusal) };
    let given: Vec<Helper> =
        text.split(HELPER).skip(1).filter_map(|line| serde_json::from_str(line).ok()).collect();
    // A class of a file is named as `File.java:Class`, which has the file's folder too.
    let helpers = if given.is_empty() { Helpers::Beside(file.into()) } else { Helpers::Given(given) };
    let compiled = match for_models::compile(Source { file_name, text: own.clone(), helpers }) {
        Ok(compiled) => compiled,
        Err(Failure::Rejected { line, message }) => {
            let span = line.and_then(|line| span_of_line(&own, line));
            return Err(Diagnostic {
                span,
                ..Diagnostic::new(format!("javac cannot compile it: {message}"))
            });
        }
        Err(absent) => return Err(refusal.help(absent.to_string())),
    };
    let parsed = jcstress::read_compiled(&own, &compiled.classes)?;
    *text = own;
    for helper in &compiled.helpers {
        *text += &format!("{HELPER}{}", serde_json::json!(helper));
    }
    Ok(parsed)
}

fn span_of_line(text: &str, line: usize) -> Option<Span> {
    let own = text.lines().nth(line.checked_sub(1)?)?.trim();
    let start = own.as_ptr().addr() - text.as_ptr().addr();
    Some(Span { start, end: start + own.len() })
}
