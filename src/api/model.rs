//! A built-in model, or the caller's own.

use std::fmt;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;

use super::{Error, ErrorKind};
use crate::model::cat::Cat;
use crate::model::{self, MODELS};

/// A memory model. Cloning one is cheap.
#[derive(Clone)]
pub struct Model(pub(super) Held);

/// A caller's model is freed with the last answer that refers to it.
#[derive(Clone)]
pub(super) enum Held {
    BuiltIn(&'static model::Model),
    Own(Arc<model::Model>),
}

impl Model {
    /// Finds the built-in model of that name, such as `sc`, `bmm-o` or `rc11`.
    ///
    /// # Errors
    /// It fails if there is none.
    pub fn built_in(name: &str) -> Result<Self, Error> {
        Self::all().find(|model| model.name() == name).ok_or_else(|| {
            let known = MODELS.iter().map(|model| &model.name).join(", ");
            Error::new(ErrorKind::UnknownModel, format!("there is no model `{name}`; choose from {known}"))
        })
    }

    /// Gives every built-in model.
    pub fn all() -> impl Iterator<Item = Self> {
        MODELS.iter().map(Self::of)
    }

    /// Compiles a `.cat` or a `.cfg` file. What it names is sought beside it, then in `search_path`, then among our own files.
    ///
    /// # Errors
    /// It fails if a file cannot be read or is not understood.
    pub fn from_cat(path: impl AsRef<Path>, search_path: &[PathBuf]) -> Result<Self, Error> {
        let path = path.as_ref();
        let cat = Cat::load(path, search_path, &[]).map_err(|error| {
            Error::located(ErrorKind::ModelFile, error.diagnostic.locate(&error.file, &error.text))
        })?;
        Ok(Self(Held::Own(Arc::new(model::Model::from_cat(path.display().to_string(), cat)))))
    }

    /// Gives the name of a built-in model, or the path of a `.cat` file.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    pub(super) fn of(model: &'static model::Model) -> Self {
        Self(Held::BuiltIn(model))
    }
}

impl Deref for Held {
    type Target = model::Model;

    fn deref(&self) -> &model::Model {
        match self {
            Held::BuiltIn(model) => model,
            Held::Own(model) => model,
        }
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_tuple("Model").field(&self.name()).finish()
    }
}
