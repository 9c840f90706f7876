//! The costs of barriers, in each format.

mod chart;
mod records;
mod text;

use std::io::{self, Write};
use std::time::Duration;

use hdrhistogram::serialization::V2DeflateSerializer;
use hdrhistogram::serialization::interval_log::{IntervalLogWriterBuilder, Tag};

use crate::base::words::{figure, listed};
use crate::inquiry::fence::survey::{Measurement, Survey};
use crate::report::page::{Medium, Page};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Tables with bars, for people
    Text,
    /// One object for each measurement, on a line of its own
    Json,
    /// One row for each measurement
    Csv,
    /// An HdrHistogram interval log of the samples, in picoseconds
    Hdr,
    /// A plot
    Svg,
    /// The text's tables and sentences, as Markdown
    #[value(alias = "md")]
    Markdown,
    /// The same, to be input into a LaTeX document
    #[value(alias = "tex")]
    Latex,
}

pub const FILES: [(Format, &str); 7] = [
    (Format::Text, "fences.txt"),
    (Format::Json, "fences.jsonl"),
    (Format::Csv, "fences.csv"),
    (Format::Hdr, "fences.hlog"),
    (Format::Svg, "fences.svg"),
    (Format::Markdown, "fences.md"),
    (Format::Latex, "fences.tex"),
];

pub const LEGEND: &str = "An outcome is stopped if it was seen with `none`, and not with the primitive. An unseen one shows \
    nothing, because the model allows it or it was not seen with `none` either. The model's ruling is in brackets, if it has one.";

/// `text` is the medium of the text format.
pub fn write(out: &mut dyn Write, format: Format, text: Medium, survey: &Survey) -> io::Result<()> {
    match format {
        Format::Text => text::write(&mut Page::new(out, text), survey),
        Format::Markdown => text::write(&mut Page::new(out, Medium::Markdown), survey),
        Format::Latex => text::write(&mut Page::new(out, Medium::Latex), survey),
        Format::Json => records::json(out, survey),
        Format::Csv => records::csv(out, survey),
        Format::Hdr => interval_log(out, survey),
        Format::Svg => chart::of(survey).write(out),
    }
}

fn host(survey: &Survey) -> String {
    format!(
        "{}{}, {}",
        survey.provenance.processor,
        if survey.conditions.emulated { " (emulated)" } else { "" },
        survey.toolchain.version()
    )
}

/// The end of a sentence on the cheapest full barriers. Each is given with its median, and the lowest first.
pub fn name_cheapest(barriers: &[(&str, f64)]) -> Option<String> {
    Some(match barriers {
        [] => return None,
        [(only, median)] => format!("cheapest full barrier is {only}, at {} ns.", figure(*median)),
        [(_, lowest), .., (_, highest)] => {
            let mut ends = vec![figure(*lowest), figure(*highest)];
            ends.dedup();
            format!(
                "cheapest full barriers are {}, at {} ns. Their intervals overlap, so none is shown to be cheaper.",
                listed(barriers.iter().map(|(name, _)| name)),
                ends.join(" to ")
            )
        }
    })
}

fn interval_log(mut out: &mut dyn Write, survey: &Survey) -> io::Result<()> {
    let mut serializer = V2DeflateSerializer::new();
    let mut log = IntervalLogWriterBuilder::new()
        .add_comment(&format!("Batch means in picoseconds, tagged primitive/scenario. {}", host(survey)))
        .with_max_value_divisor(1e3)
        .begin_log_with(&mut out, &mut serializer)?;
    survey.measurements.iter().try_for_each(|Measurement { primitive, scenario, histogram, .. }| {
        let tag = format!("{primitive}/{}", scenario.name);
        let time = Duration::from_secs_f64(survey.conditions.seconds);
        log.write_histogram(histogram, Duration::ZERO, time, Tag::new(&tag)).map_err(io::Error::other)
    })
}

#[cfg(test)]
mod tests {
    use super::name_cheapest;

    #[test]
    fn costs_that_print_alike_are_not_a_range() {
        let sentence = |highest| name_cheapest(&[("xchg", 4.621), ("lock-or", highest)]).unwrap();
        assert!(sentence(4.622).contains("at 4.62 ns."));
        assert!(sentence(4.7).contains("at 4.62 to 4.70 ns."));
    }
}
