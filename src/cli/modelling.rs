//! The options that choose models, which most commands share.

use std::path::PathBuf;

use clap::Args;

use super::values;
use crate::model::Limits;
use crate::program::mapping::Mapping;

#[derive(Args)]
pub struct Modelling {
    #[command(flatten)]
    pub models: ModelOptions,

    /// How source-level accesses become machine instructions
    #[arg(long, value_name = "NAME", default_value = Mapping::DEFAULT.name, value_parser = values::mapping)]
    pub mapping: &'static Mapping,
}

#[derive(Args, Clone)]
pub struct ModelOptions {
    /// Built-in models, or paths of .cat or .cfg files [default: every built-in that applies]
    #[arg(long = "model", value_name = "A,B", value_delimiter = ',')]
    pub models: Vec<String>,

    /// A folder in which to look for .cat files
    #[arg(short = 'I', long, value_name = "DIR")]
    pub include: Vec<PathBuf>,

    /// Variants that a .cat file of yours asks about with `if "name"`
    #[arg(long = "variant", value_name = "A,B", value_delimiter = ',')]
    pub variants: Vec<String>,

    /// How many turns of a loop the models follow, unless it repeats itself sooner
    #[arg(long, value_name = "N", default_value_t = Limits::default().unroll)]
    pub unroll: u32,

    /// How long each model may search on each test before it reports an incomplete set
    #[arg(long, value_name = "DURATION", default_value_t = Limits::default().time.into(), value_parser = |text: &str| values::duration(text).map(humantime::Duration::from))]
    pub model_time: humantime::Duration,
}
