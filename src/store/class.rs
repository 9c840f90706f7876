//! A class that was run as it is, in a store.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::{Context, Settings};
use crate::judge::class::ClassResult;

/// All that a class has shown so far. A later line with the same id replaces it.
#[derive(Clone, Serialize, Deserialize)]
pub struct ClassRecord {
    pub id: String,
    /// When it began, to the nanosecond.
    pub time: String,
    pub litmuslab: String,
    pub settings: Settings,
    /// Whether it has had its turn, be that to the end of its time or to an error.
    pub finished: bool,
    pub class: ClassResult,
}

/// The sum of what a store has of one class.
pub struct ClassRecollection {
    pub result: ClassResult,
    /// The ids of the finished records that it rests on.
    pub ids: Vec<String>,
    /// Whether the class need not be run again, because it has had its whole time or has failed.
    pub is_enough: bool,
}

impl ClassRecord {
    pub fn new(context: &Context, class: ClassResult) -> Self {
        Self {
            id: uuid::Uuid::new_v4().simple().to_string(),
            time: humantime::format_rfc3339_nanos(SystemTime::now()).to_string(),
            litmuslab: env!("CARGO_PKG_VERSION").into(),
            settings: context.settings.clone(),
            finished: false,
            class,
        }
    }

    fn is_success(&self) -> bool {
        self.finished && self.class.error.is_none()
    }

    /// Adds up what the records have of this one's class. With other settings only a failure counts, which a clean run
    /// must not hide.
    pub fn recall(&self, records: &[Self]) -> Option<ClassRecollection> {
        let mut sum: Option<ClassRecollection> = None;
        for record in
            records.iter().filter(|record| record.class.is_like(&self.class) && record.class.has_run())
        {
            let is_alike = record.settings.asks_the_same(&self.settings);
            if !is_alike && !record.class.has_failed() {
                continue;
            }
            // The class is tried again, which decides whether the error still stands.
            let result = ClassResult { error: None, ..record.class.clone() };
            let own = match &mut sum {
                None => sum.insert(ClassRecollection { result, ids: Vec::new(), is_enough: false }),
                Some(own) => {
                    own.result.add(result);
                    own
                }
            };
            own.ids.extend(record.finished.then(|| record.id.clone()));
            own.is_enough |= is_alike && (record.is_success() || record.class.has_failed());
        }
        sum
    }

    /// Adds up those that are alike. An error is put right if its class or its file later ran on the same site.
    pub fn sums(mut records: Vec<Self>) -> Vec<ClassResult> {
        records.sort_by(|first, second| first.time.cmp(&second.time));
        let mut sums: Vec<ClassResult> = Vec::new();
        for (index, record) in records.iter().enumerate() {
            let mut result = ClassResult { interrupted: !record.finished, ..record.class.clone() };
            let puts_right = |later: &Self| {
                let ClassResult { site, test, file, .. } = &later.class;
                later.is_success() && *site == result.site && [test, file].contains(&&result.test)
            };
            if result.error.is_some() && records[index + 1..].iter().any(puts_right) {
                if !result.has_run() {
                    continue;
                }
                result.error = None;
            }
            result.note_users_texts();
            match sums.iter_mut().find(|sum| sum.is_like(&result)) {
                Some(sum) if result.has_run() && sum.has_run() => sum.add(result),
                Some(sum) if !sum.has_run() => *sum = result,
                Some(sum) => sum.error = result.error,
                None => sums.push(result),
            }
        }
        sums.sort_by(|first, second| (&first.site, &first.test).cmp(&(&second.site, &second.test)));
        sums
    }
}
