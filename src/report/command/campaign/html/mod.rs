//! A campaign as one page that needs no network.
//!
//! maud escapes every text. Should something get past it, the page's policy still runs no script but our own.

mod classes;
mod companions;
mod detail;
mod matrix;
mod packing;

use base64::prelude::*;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use rayon::prelude::*;
use sha2::{Digest, Sha256};

use super::{Tone, conclusion, nickname, outline, summaries, undecided};
use crate::base::words::listed;
use crate::judge::findings::Findings;
use crate::report::page::{Piece, pieces};
use crate::report::phrase::sentences;
use crate::report::phrase::shown::{Shown, View};
use crate::report::phrase::summary::CERTAINTY;
use crate::store::campaign::{Campaign, Row};

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");

/// The matrix has the rest.
const MAX_VIOLATIONS: usize = 20;

pub fn page(campaign: &Campaign) -> String {
    let (tone, conclusion) = conclusion(campaign);
    let script = BASE64_STANDARD.encode(Sha256::digest(SCRIPT));
    let policy =
        format!("default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{script}'");
    let details: Vec<Markup> = campaign.rows.par_iter().map(|row| detail::detail(campaign, row)).collect();
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(policy);
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { "litmuslab report" }
                link rel="icon" href="data:,";
                style { (PreEscaped(STYLE)) }
                noscript { style { "#matrix tr[hidden] { display: table-row } .controls, #more { display: none }" } }
            }
            body {
                main {
                    header class=(match tone { Tone::Clear => "clear", Tone::Qualified => "qualified", Tone::Alarm => "alarm" }) {
                        p.muted { "litmuslab report" }
                        @if let [headline, rest @ ..] = &conclusion[..] {
                            h1 { (prose(headline)) }
                            @if !rest.is_empty() { p { strong { (prose(&rest.join(" "))) } } }
                        }
                        @for gap in &campaign.gaps { p { (prose(gap)) } }
                        @if let Some(line) = undecided(campaign) { p { (prose(&line)) } }
                        p.muted { (CERTAINTY) }
                    }
                    (violations(campaign))
                    (problems(campaign))
                    @if !campaign.rows.is_empty() { (machines(campaign)) (matrix::matrix(campaign)) }
                    (classes::sections(&campaign.classes))
                    (companions::sections(campaign))
                }
                dialog aria-label="A test" { form method="dialog" { button { "Close" } } article {} }
                (packing::scripts(&details))
                script { (PreEscaped(SCRIPT)) }
            }
        }
    };
    page.into_string()
}

fn violations(campaign: &Campaign) -> Markup {
    let is_broken = |findings: &Findings| findings.grade().is_alarm() || findings.has_gone_wrong();
    let all: Vec<_> = campaign.findings().filter(|(.., findings)| is_broken(findings)).collect();
    let has_failure =
        all.iter().any(|(.., findings)| findings.has_gone_wrong() || findings.forbidden_outcomes() > 0);
    let kinds = [(true, "Violations"), (has_failure, "failures"), (campaign.has_hang(), "hangs")];
    let heading = listed(kinds.into_iter().filter(|(applies, _)| *applies).map(|(_, kind)| kind));
    html! {
        @if !all.is_empty() {
            section #violations {
                h2 { (heading) }
                @for (row, column, findings) in all.iter().take(MAX_VIOLATIONS) {
                    div.card.alarm {
                        @for run in findings.run.iter() {
                            p {
                                (link(row)) " "
                                (prose(&sentences::verdict(findings, run, &Shown::of(findings, View::default())))) "."
                                span.muted { " On " (campaign.columns[*column].name) "." }
                            }
                        }
                        (detail::notes(findings))
                    }
                }
                @if all.len() > MAX_VIOLATIONS {
                    p { a href="#show=violated" { "And " (all.len() - MAX_VIOLATIONS) " more." } }
                }
            }
        }
    }
}

fn problems(campaign: &Campaign) -> Markup {
    html! {
        @if !campaign.problems.is_empty() {
            details.card.qualified open[campaign.problems.len() <= 5] {
                summary { "Could not be read or run: " (campaign.problems.len()) }
                ul { @for problem in &campaign.problems { li { (prose(&problem.message)) } } }
            }
        }
    }
}

fn machines(campaign: &Campaign) -> Markup {
    let outline = outline(campaign, View { is_full: true, ..View::default() });
    let totals = summaries(campaign, &outline).into_iter().map(|summary| summary.totals());
    html! {
        section {
            h2 { "Machines" }
            div.columns {
                @for (index, (column, totals)) in campaign.columns.iter().zip(totals).enumerate() {
                    details.card {
                        summary { b { (nickname(index)) } " " (column.name) span.muted { ": " (totals[0]) } }
                        p.muted { (itertools::join(&column.details, "; ")) }
                        ul { @for line in &totals[1..] { li { (prose(line)) } } li { (prose(&super::strongest(column))) } }
                    }
                }
            }
        }
    }
}

/// Sets what a sentence has between backticks as code.
fn prose(sentence: &str) -> Markup {
    html! {
        @for piece in pieces(sentence) {
            @match piece {
                Piece::Words(words) => (words),
                Piece::Code(words) => code { (words) },
            }
        }
    }
}

/// A link goes by the test's name, so it still leads there when the report is made again with more tests.
fn link(row: &Row) -> Markup {
    let name: String = form_urlencoded::byte_serialize(row.label.as_bytes()).collect();
    html! { a href={ "#test=" (name) } { (row.label) } }
}

/// A bar whose length is the logarithm of `value`, on an axis from `least` to `most`.
fn log_bar(value: f64, [least, most]: [f64; 2], class: &str) -> Markup {
    let share = ((value / least).ln() / (most / least).ln()).clamp(0.0, 1.0);
    html! { div.track { @if value > 0.0 { div class={ "bar " (class) } style=(format!("width:{:.1}%", 100.0 * share)) {} } } }
}
