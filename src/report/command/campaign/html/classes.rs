//! The sections for classes that were run as they are: one for each JVM and machine, with a fold for each class.

use maud::{Markup, html};

use super::prose;
use crate::judge::Grade;
use crate::judge::class::ClassResult;
use crate::report::page::{ALARM, DIM, NOTABLE, Table};
use crate::report::phrase::class as phrase;

/// With more classes than this, only those that have gone wrong start unfolded.
const FEW: usize = 3;

pub fn sections(results: &[ClassResult]) -> Markup {
    html! {
        @for results in results.chunk_by(|one, other| one.site == other.site) {
            section {
                h2 { "Run as is" span.muted { " on " (results[0].site) } }
                @for sentence in phrase::totals(results) { p { (sentence) } }
                @for is_wrong in [true, false] {
                    @for result in results.iter().filter(|result| (result.grade() >= Grade::Error) == is_wrong) {
                        (class(result, is_wrong || results.len() <= FEW))
                    }
                }
            }
        }
    }
}

fn class(result: &ClassResult, is_open: bool) -> Markup {
    let tone = match result.grade() {
        Grade::Fail | Grade::Hung => "card alarm",
        Grade::Pass => "card",
        _ => "card qualified",
    };
    html! {
        details class=(tone) open[is_open] {
            summary {
                b { (result.test) } span.muted { ": " (phrase::standing(result).text) }
                @if phrase::interesting(result) > 0 { span.caveat { ", interesting" } }
            }
            @if !result.description.is_empty() { p { (result.description) } }
            p { b { (phrase::verdict(result)) } }
            @for caveat in phrase::caveats(result) { p.caveat { (prose(&caveat)) } }
            @if result.iterations() > 0 { (table(&phrase::table(result))) }
            @for (lead, text) in phrase::evidence(result) { p { (lead) } pre { (text) } }
            @for sentence in phrase::effort(result) { p.muted { (sentence) } }
            @for (purpose, command) in phrase::commands(result) { p { (purpose) ":" } pre.command { (command) } }
        }
    }
}

fn table(table: &Table) -> Markup {
    html! {
        div.scroll { table {
            thead { tr { @for (column, heading) in table.header.iter().enumerate() {
                th.number[table.is_number(column)] { (heading) }
            } } }
            tbody { @for row in &table.rows { tr { @for (column, cell) in row.iter().enumerate() {
                td.number[table.is_number(column)].violated[column > 0 && cell.style == ALARM]
                    .caveat[cell.style == NOTABLE].muted[cell.style == DIM] { (cell.text) }
            } } } }
        } }
    }
}
