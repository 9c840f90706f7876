//! Sets the models' rulings beside a class's own grades, where our parser reads the class too.

use std::sync::Arc;

use super::{ClassResult, ModelName, STALE};
use crate::judge::findings::Findings;
use crate::judge::verdict::{Answer, Ruling};
use crate::judge::{Judge, Purpose, Test};
use crate::kernel::java::stand_ins;
use crate::model::{MODELS, Model};
use crate::program::objects::Object;
use crate::program::{Program, State, Value};
use crate::run::jvm::classes::Class;
use crate::run::{Hardware, JvmRecord, Platform};

impl Judge {
    /// Asks the reference and the models that were named, or else those called `usual`. It gives nothing if they cannot
    /// judge the test, which then has only its own grades.
    pub fn ask_about_class(&self, test: &Arc<Test>, usual: &[&str]) -> Option<Findings> {
        let mut judge = self.clone();
        if !self.are_named() {
            judge.named = MODELS.iter().filter(|model| usual.contains(&model.name.as_str())).collect();
        }
        judge.ask(test, Purpose::Run(Platform::Jvm)).ok()
    }
}

impl ClassResult {
    /// Adds what each model of the findings says of each outcome that can be read as a state.
    pub fn add_rulings(&mut self, class: &Class, findings: &Findings) {
        let program = findings.program();
        let states = Vec::from_iter(self.outcomes.iter().map(|row| state_of(class, program, &row.outcome)));
        let seen = states.iter().zip(&self.outcomes).filter(|(_, row)| row.count > 0);
        let histogram = seen.filter_map(|(state, row)| Some((state.clone()?, row.count))).collect();
        let hardware = Hardware { histogram, jvm: Some(JvmRecord::default()), ..Hardware::default() };
        let findings = findings.asked_about([&hardware]);
        let is_reference = |answer: &Answer| answer.model.name == Model::of_java(program).name;
        let mut answers =
            Vec::from_iter(findings.models.iter().filter(|answer| answer.bears_on(program, &hardware)));
        answers.sort_by_key(|answer| !is_reference(answer));
        for answer in answers {
            let Model { name, title, .. } = answer.model;
            self.models.push(ModelName {
                name: name.clone(),
                title: title.clone(),
                is_reference: is_reference(answer),
            });
            for (row, state) in self.outcomes.iter_mut().zip(&states) {
                let ruling = match state {
                    Some(state) => Some(answer.ruling(state)),
                    None => (self.termination && row.outcome == STALE).then(|| answer.on_hanging()),
                };
                row.rulings.extend(ruling.map(|ruling: Ruling| (name.clone(), ruling)));
            }
        }
    }
}

/// Reads the text of a result. A JVM runs without assertions and we do not see its prints, so a test that has either has no
/// state here. Nor has one in which an execution starts from what the one before has left.
fn state_of(class: &Class, program: &Program, outcome: &str) -> Option<State> {
    if program.objects.has_lasting_effects
        || program.prints()
        || program.assertions().iter().any(|own| !own.is_exception)
    {
        return None;
    }
    let letters = match &class.result {
        Some(result) => stand_ins::letters_of(result)?,
        None if outcome == "TERMINATED" => "",
        None => return None,
    };
    let fields = Vec::from_iter(outcome.split(", ").filter(|_| class.result.is_some()));
    let keys = program.question.keys();
    if fields.len() != letters.len() || keys.len() < letters.len() {
        return None;
    }
    // The other keys say that no exception was thrown, or else there would be no outcome.
    let mut state = vec![Value::ZERO; keys.len()];
    for (index, (field, letter)) in fields.into_iter().zip(letters.chars()).enumerate() {
        let number = |number| keys[index].shown_as.value_of(number);
        let has_text = |object: &Object| object.text.as_deref() == Some(field);
        state[index] = match letter {
            'Z' => number(field.parse::<bool>().ok()?.into())?,
            'C' => number(u32::from(field.parse::<char>().ok()?).into())?,
            'B' | 'S' | 'I' | 'J' => number(field.parse().ok()?)?,
            'L' if program.objects.all.iter().filter(|object| has_text(object)).count() == 1 => {
                program.objects.find(has_text)?
            }
            _ => return None,
        };
    }
    Some(state)
}
