//! Explanations as figures for LaTeX, with a column for each thread. They need the package `tikz`, and no library of it.

use std::io::{self, Write};

use crate::model::explanation::{Edge, Execution};
use crate::report::page::latex::{escaped, prose};
use crate::report::phrase::explanation::{Explained, arrows, colour, column_title, columns};

/// Sizes in centimetres, for `\footnotesize` in the `article` class.
const CHARACTER: f64 = 0.15;
const ARCH: f64 = 0.35;
const ROW: f64 = 1.5;
const GUTTER: f64 = 1.35;

pub fn write(out: &mut dyn Write, panels: &[Explained]) -> io::Result<()> {
    for explained in panels {
        writeln!(out, "\\noindent {}.\n", prose(&explained.headline()))?;
        if let Some((execution, cycle)) = explained.graph() {
            graph(out, explained, execution, cycle)?;
        }
        for paragraph in explained.prose() {
            writeln!(out, "\\noindent {}\n", prose(&paragraph))?;
        }
    }
    Ok(())
}

fn graph(
    out: &mut dyn Write,
    explained: &Explained,
    execution: &Execution,
    cycle: &[Edge],
) -> io::Result<()> {
    writeln!(
        out,
        "\\begin{{center}}\\footnotesize\n\\begin{{tikzpicture}}[>=stealth, event/.style={{draw, rounded corners, font=\\ttfamily}}]"
    )?;
    let columns = columns(execution, cycle, explained.program.threads.len());
    let label = |(event, name): &(usize, String)| format!("{name}: {}", execution.events[*event].label);
    let mut left = 0.0;
    for (column, events) in columns.iter().enumerate() {
        let width =
            events.iter().map(|event| label(event).chars().count()).max().unwrap_or(0) as f64 * CHARACTER;
        let middle = left + width / 2.0;
        // The titles stand clear of the arrows that arch over the first row.
        let height = ARCH * columns.len().saturating_sub(3).min(2) as f64;
        writeln!(out, "\\node at ({middle:.2}, {height:.2}) {{{}}};", column_title(column))?;
        // The initial writes stand half a row lower, so that their arrows pass between the other events.
        let first = if column == 0 { 1.0 } else { 0.5 };
        for (row, event) in events.iter().enumerate() {
            let down = (first + row as f64) * ROW;
            writeln!(
                out,
                "\\node[event] (e{}) at ({middle:.2}, -{down:.2}) {{{}}};",
                event.0,
                escaped(&label(event))
            )?;
        }
        left += width + GUTTER;
    }
    let mut drawn: Vec<(usize, usize)> = Vec::new();
    for (edge, is_in_cycle) in arrows(execution, cycle, &columns) {
        let (name, _) = colour(&edge, is_in_cycle);
        let style = match name {
            "cycle" => "red!80!black, very thick",
            "po" => "gray",
            "rf" => "teal",
            "co" => "brown",
            _ => "violet",
        };
        // Arrows between the same two events are bent apart.
        let earlier = drawn.iter().filter(|&&ends| ends == (edge.from, edge.to)).count();
        // One that passes a column is bent further, to clear that column's events.
        let [from, to] =
            [edge.from, edge.to].map(|event| execution.events[event].thread.map_or(0, |thread| thread + 1));
        let bend = 25 * earlier + if name == "po" { 0 } else { 14 * from.abs_diff(to).clamp(1, 3) };
        drawn.push((edge.from, edge.to));
        let relation = escaped(&edge.relation);
        writeln!(
            out,
            "\\draw[->, {style}] (e{}) to[bend left={bend}] node[pos=0.35, fill=white, inner sep=1pt] {{{relation}}} (e{});",
            edge.from, edge.to
        )?;
    }
    writeln!(out, "\\end{{tikzpicture}}\n\\end{{center}}\n")
}
