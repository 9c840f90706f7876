//! The symbols of a compiled test. They keep only the letters and digits of the user's names.

use crate::program::{IntType, Observed, Place, Program};

#[derive(Clone)]
pub struct Names {
    /// In the compiler's input each symbol starts so, which keeps the tests of one file apart.
    pub prefix: String,
    /// The name of each location, by its number.
    pub locations: Vec<String>,
    /// Each observed register is stored at the end of its thread. It has here its index among what is observed, and the
    /// name and the type of the location that gets it.
    pub results: Vec<(usize, String, IntType)>,
}

impl Names {
    /// A test that shares its file with others has its number among them.
    pub fn of(program: &Program, number: Option<usize>) -> Self {
        let mut taken = Vec::new();
        let mut unique = |name: String| {
            let mut name = name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
            while taken.contains(&name) {
                name.push('_');
            }
            taken.push(name.clone());
            name
        };
        let locations =
            program.locations.iter().map(|location| unique(format!("v_{}", location.name))).collect();
        let mut results = Vec::new();
        for (index, Observed { name, place, shown_as }) in program.question.observed.iter().enumerate() {
            if let Place::Register { .. } = place {
                results.push((index, unique(format!("p{name}")), *shown_as));
            }
        }
        Self { prefix: number.map(|number| format!("t{number}_")).unwrap_or_default(), locations, results }
    }

    /// Gives the locations of the compiled test, as far as they stand for something in the source.
    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.locations.iter().chain(self.results.iter().map(|(_, name, _)| name)).map(String::as_str)
    }

    pub fn symbol(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }

    pub fn function(&self, thread: usize) -> String {
        self.symbol(&format!("thread{thread}"))
    }
}
