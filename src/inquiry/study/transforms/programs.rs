//! The programs that are transformed.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::code::{Code, Line, VOLATILE};

/// Every transformation is tried on each. The long ones that race have the shapes that Ševčík and Aspinall
/// (ECOOP 2008) and the BMM paper used against the JMM and BMM, which random programs are too small to hit.
const KNOWN: &[&str] = &[
    "x = 1; r1 = y | y = 1; r2 = x",
    "x = 1; y = 1 | r1 = y; r2 = x",
    "r1 = x; y = 1 | r2 = y; x = 1",
    "x = 1; r1 = v | v = 1; r2 = x",
    "y = 1; r1 = x; x = r1; r2 = x | x = 1; v = 0; r3 = y",
    "x = 1; lock l; r1 = y; unlock l | lock m; y = 1; unlock m; r2 = x",
    "r1 = z; if r1 1; x = 1; y = 1; else; y = 1; x = 1; end | r2 = x; r3 = y; if r2 1; if r3 1; z = 1; end; end",
    "r1 = x; y = r1 | r2 = y; if r2 1; r3 = y; x = r3; else; x = 1; end",
    "r1 = z; if r1 0; r3 = x; if r3 1; y = 1; end; else; y = r1; end | x = 1; r2 = y; z = r2",
    "lock l; x = 2; unlock l | lock m; x = 1; unlock m | lock l; lock m; r1 = x; x = r1; r2 = x; unlock m; unlock l",
    "lock l; x = 2; unlock l | lock l; x = 1; unlock l \
     | r1 = x; lock l; r2 = z; if r1 2; y = 1; else; y = r2; end; unlock l | r3 = y; z = r3",
    "print 1; x = 1 | r1 = x; if r1 1; print 2; end",
    "r1 = y; if r1 1; x = 1; else; print 1; x = 1; end | r2 = x; y = r2",
    // These have no race, and between them have a place for every transformation.
    "lock l; x = 1; x = 2; r1 = x; y = r1; unlock l | lock l; r2 = x; r3 = x; x = r3; unlock l",
    "z = 1; lock l; r1 = x; if r1 1; y = r1; end; unlock l; r2 = z | lock l; x = 1; r3 = y; unlock l",
    "x = 1; y = 1; v = 1 | r1 = v; if r1 1; r2 = x; r3 = y; end",
    "print 1; x = 1; print 2; v = 1 | r1 = v; if r1 1; print 3; r2 = x; print r2; end",
    "lock l; r1 = x; print r1; x = 1; unlock l | print 2; y = 1; lock l; print 3; r2 = x; x = 2; unlock l",
];

pub fn known() -> impl ExactSizeIterator<Item = Code> {
    KNOWN.iter().map(|text| Code::of(text))
}

/// Endless. Two threads, or now and then three, with values that flow, branches, a volatile and locks. Since nearly all
/// of them race, one in four has each thread under one lock.
pub fn random(seed: u64) -> impl Iterator<Item = Code> {
    let mut writer = Writer { rng: Xoshiro256PlusPlus::seed_from_u64(seed), registers: 0 };
    std::iter::repeat_with(move || {
        writer.registers = 0;
        let threads = if writer.rng.random_ratio(1, 6) { 3 } else { 2 };
        let code = Code { threads: (0..threads).map(|_| writer.thread(5 - threads)).collect() };
        if writer.rng.random_ratio(1, 4) { under_one_lock(code) } else { code }
    })
    .filter(|code| code.lines().filter(|line| line.is_read()).count() > 1 && code.lines().any(Line::is_write))
}

fn under_one_lock(mut code: Code) -> Code {
    for thread in &mut code.threads {
        thread.retain(|line| !matches!(line, Line::Lock(_) | Line::Unlock(_)));
        thread.insert(0, Line::Lock("l".into()));
        thread.push(Line::Unlock("l".into()));
    }
    code
}

struct Writer {
    rng: Xoshiro256PlusPlus,
    registers: usize,
}

impl Writer {
    fn thread(&mut self, longest: usize) -> Vec<Line> {
        let mut lines: Vec<Line> = Vec::new();
        let length = self.rng.random_range(2..=longest);
        let section = self
            .rng
            .random_ratio(1, 4)
            .then(|| (self.rng.random_range(0..length), self.pick(&["l", "l", "m"])));
        for step in 0..length {
            let lock = section.as_ref().filter(|(at, _)| *at == step).map(|(_, lock)| lock);
            lines.extend(lock.cloned().map(Line::Lock));
            let access = self.access(&lines);
            match lines
                .iter()
                .rev()
                .find_map(Line::sets)
                .map(String::from)
                .filter(|_| self.rng.random_ratio(1, 4))
            {
                Some(register) => {
                    let other = if self.rng.random() { access.clone() } else { self.access(&lines) };
                    lines.extend([
                        Line::If { register, equals: self.pick(&["0", "1"]) },
                        access,
                        Line::Else,
                        other,
                        Line::End,
                    ]);
                }
                None => lines.push(access),
            }
            lines.extend(lock.cloned().map(Line::Unlock));
        }
        lines
    }

    fn access(&mut self, before: &[Line]) -> Line {
        let variable = self.pick(&["x", "x", "x", "y", "y", "y", VOLATILE]);
        if self.rng.random() {
            self.registers += 1;
            return Line::Read { register: format!("r{}", self.registers), variable };
        }
        let register = before.iter().rev().find_map(Line::sets).filter(|_| self.rng.random());
        Line::Write { variable, value: register.map_or_else(|| self.pick(&["1", "1", "2"]), String::from) }
    }

    fn pick(&mut self, choices: &[&str]) -> String {
        choices.choose(&mut self.rng).copied().unwrap_or_default().into()
    }
}
