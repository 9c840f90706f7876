//! Markdown, LaTeX and DOT.

use std::process::Command;

use crate::common::{Lab, assert_contains, assert_lacks, cpus};

const AWKWARD: &str =
    "X86_64 a|b_&%#[1]<i>*\n\"\\end{tabular} \\input{x} $ ^ ~ 日 `one\"\n{} P0; movq $1,(x); exists x=1";

/// Gives the cells of each row of each Markdown table, after checking that the rows of a table are equally long.
fn markdown_rows(text: &str) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for table in text.split("\n\n").filter(|block| block.starts_with('|')) {
        let cells = |line: &str| {
            line.replace("\\|", "¦").trim_matches('|').split('|').map(|cell| cell.trim().to_owned()).collect()
        };
        let table: Vec<Vec<String>> = table.lines().map(cells).collect();
        assert!(
            table.iter().all(|row| row.len() == table[0].len()) && table[1][0].starts_with("---"),
            "{table:?}"
        );
        rows.extend(table);
    }
    assert!(!rows.is_empty(), "{text}");
    rows
}

fn every_table(lab: &Lab, format: &str) -> Vec<String> {
    lab.file("awkward.litmus", AWKWARD);
    let commands = [
        "run SB awkward.litmus -n 1k --out results",
        "run awkward.litmus -n 1k",
        "allowed IRIW --full",
        "allowed pugh",
        "report results",
        "fences --time 10ms --only mfence,none",
        "study transforms --random 0",
    ];
    commands.map(|command| lab.run(&format!("{command} --format {format}")).exits(0).stdout).into()
}

#[test]
#[cfg(target_arch = "x86_64")]
fn every_table_has_a_markdown_form() {
    let pages = every_table(&Lab::new(), "markdown");
    for page in &pages {
        markdown_rows(page);
        assert_lacks(page, "--full to see");
    }
    assert!(
        markdown_rows(&pages[0]).iter().any(|row| row[0].starts_with(r"a¦b\_\&%#\[1\]\<i\>\*")),
        "{}",
        pages[0]
    );
}

#[test]
fn a_table_for_a_paper_has_the_rulings_and_the_caveats_of_the_text() {
    let lab = Lab::new();
    let rows = markdown_rows(&lab.run("allowed SB --model sc,bmm-o --format markdown").stdout);
    assert_eq!(rows[0], ["", "0:rax", "1:rax", "SC", "BMM_o"]);
    assert_eq!(rows[2], ["\\*", "0", "0", "forbidden", "allowed"]);
    assert_contains(
        &lab.run("allowed SB --model sc,bmm-o --format latex").stdout,
        "{*} & 0 & 0 & forbidden & allowed",
    );
    for format in ["markdown", "latex"] {
        let arguments =
            format!("run MP+relaxed SB+seqcst -n 1k --cpus {} --strict --format {format}", cpus()[0]);
        let page = lab.run(&arguments).exits(3).stdout;
        assert_contains(&page, "SB+seqcst (folded)");
        assert_contains(&page, "Not decided: ");
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn nothing_in_a_test_can_become_a_latex_command() {
    for page in every_table(&Lab::new(), "latex") {
        assert_eq!(page.matches("\\begin{tabular}").count(), page.matches("\\end{tabular}").count());
        assert!(
            page.contains("\\begin{tabular}")
                && !page.contains("\\input")
                && !page.contains(['日', '█', '✓']),
            "{page}"
        );
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
#[ignore = "needs pdflatex"]
fn the_latex_compiles_without_a_package() {
    let lab = Lab::new();
    let tables = every_table(&lab, "latex").concat();
    let tests = lab.run("show IRIW C.MP+rel+acq Seqlock awkward.litmus --format latex").exits(0).stdout;
    assert_compiles(&lab, "", &(tables + &tests));
}

#[test]
#[ignore = "needs pdflatex"]
fn the_latex_compiles_with_tikz() {
    let lab = Lab::new();
    lab.file("awkward.litmus", AWKWARD);
    let figure = |test| lab.run(&format!("explain {test} --format tikz")).exits(0).stdout;
    assert_compiles(
        &lab,
        r"\usepackage{tikz}",
        &["MP", "IRIW --full", "awkward.litmus"].map(figure).concat(),
    );
}

fn assert_compiles(lab: &Lab, preamble: &str, body: &str) {
    lab.file(
        "paper.tex",
        format!("\\documentclass{{article}}{preamble}\\begin{{document}}\n{body}\\end{{document}}\n"),
    );
    let done = Command::new("pdflatex")
        .args(["-halt-on-error", "paper.tex"])
        .current_dir(lab.path(""))
        .output()
        .unwrap();
    assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stdout));
}

#[test]
fn a_paper_gets_captions_labels_threads_and_graphs() {
    let lab = Lab::new();
    assert_contains(
        &lab.run("allowed SB --format latex").stdout,
        r"\caption{SB (X86\_64)}\label{tab:SB-X86-64}",
    );
    for (test, threads) in [("IRIW", 4), ("C.MP+rel+acq", 2)] {
        let shown = lab.run(&format!("show {test} --format latex")).exits(0).stdout;
        assert_eq!(shown.matches(r"\begin{tabular}").count(), threads, "{shown}");
        assert_contains(&shown, "exists");
    }
    let graph = lab.run("explain MP --format tikz").exits(0).stdout;
    assert_eq!(
        [graph.matches(r"\node[event]").count(), graph.matches("very thick").count()],
        [6, 4],
        "{graph}"
    );
}

#[test]
fn dot_has_the_events_and_the_cycle() {
    let lab = Lab::new();
    insta::assert_snapshot!(lab.run("explain MP --format dot").exits(0).stdout);
    lab.file("awkward.litmus", r"X86_64 a\b&c {} P0; movq $1,(x); exists x=1");
    let graph = lab.run("explain awkward.litmus --format dot").exits(0).stdout;
    assert_contains(&graph, r#"label="a\\b&amp;c: x86-TSO allows"#);
}
