//! From `--model` and `--expect` to a judge.

use std::path::{Path, PathBuf};

use annotate_snippets::Level;
use itertools::Itertools;

use super::modelling::{ModelOptions, Modelling};
use super::{Stop, values};
use crate::base::interrupt;
use crate::judge::{Judge, LinuxTrees, Purpose};
use crate::model::cat::Cat;
use crate::model::{Limits, MODELS, Model};
use crate::program::mapping::Mapping;
use crate::run::Platform;
use crate::suite::input::Input;

impl Modelling {
    /// Loads the models, and that of each Linux tree that holds one of the `inputs`.
    pub fn load(&self, expected: Option<&str>, inputs: &[Input]) -> Result<Judge, Stop> {
        Ok(Judge { mapping: self.mapping, ..self.models.load(expected, inputs)? })
    }

    /// Loads the models for runs on this platform.
    pub fn load_for_runs(
        &self,
        expected: Option<&str>,
        inputs: &[Input],
        platform: Platform,
    ) -> Result<Judge, Stop> {
        let judge = self.load(expected, inputs)?;
        judge.admit(platform).map_err(|cause| Stop::Usage(cause.message))?;
        Ok(judge)
    }
}

impl ModelOptions {
    /// Loads the models as [`Modelling::load`] does, with the default mapping.
    pub fn load(&self, expected: Option<&str>, inputs: &[Input]) -> Result<Judge, Stop> {
        let limits = Limits {
            unroll: self.unroll,
            time: *self.model_time,
            is_cancelled: interrupt::is_requested,
            ..Limits::default()
        };
        let mut judge = Judge::new(Mapping::DEFAULT, limits);
        for name in &self.models {
            let model = self.find(&judge, name)?;
            judge.named.push(model);
        }
        judge.named = judge.named.into_iter().unique_by(|model| &model.name).collect();
        judge.expected = expected.map(|name| self.find(&judge, name)).transpose()?;
        if !judge.are_named() {
            let files = inputs.iter().map(|input| input.label.as_str());
            judge.trees = LinuxTrees::around(files, &self.include, &self.variants);
        }
        self.refuse_idle_variants(&judge)?;
        Ok(judge)
    }

    /// Gives the options as if `--model` had named these.
    pub fn with_models(&self, names: &[String]) -> Self {
        Self { models: names.into(), ..self.clone() }
    }

    /// Gives the model that `name` stands for. A file that the judge has already is not read again.
    pub fn find(&self, judge: &Judge, name: &str) -> Result<&'static Model, Stop> {
        match judge.named.iter().find(|model| model.name == name.trim()) {
            Some(known) => Ok(known),
            None => find(name, &self.include, &self.variants),
        }
    }

    /// A variant that no model asks about would look as if it had been obeyed.
    fn refuse_idle_variants(&self, judge: &Judge) -> Result<(), Stop> {
        let models = judge.candidates(Purpose::Review(judge.expected.as_slice()));
        match self.variants.iter().find(|name| !models.iter().any(|model| model.has_variant(name))) {
            Some(name) => Err(Stop::Usage(format!(
                "no model asks about the variant `{name}`; a variant has no effect but on a .cat file's `if`"
            ))),
            None => Ok(()),
        }
    }
}

pub fn is_file_of_model(name: &str) -> bool {
    [".cat", ".cfg"].iter().any(|ending| name.to_lowercase().ends_with(ending))
}

/// A built-in model, or that of a `.cat` or a `.cfg` file.
pub fn find(name: &str, search_path: &[PathBuf], variants: &[String]) -> Result<&'static Model, Stop> {
    let name = name.trim();
    if !is_file_of_model(name) && !name.contains('/') {
        return values::named(name, &MODELS, |model| &model.name, "model")
            .map_err(|error| Stop::Usage(format!("`{name}`: {error}, or give the path of a .cat file")));
    }
    let cat = Cat::load(Path::new(name), search_path, variants)
        .map_err(|error| Stop::Rendered(error.diagnostic.render(Level::ERROR, &error.file, &error.text)))?;
    // Like the built-in ones, it lasts as long as the process.
    Ok(Box::leak(Box::new(Model::from_cat(name.to_owned(), cat))))
}
