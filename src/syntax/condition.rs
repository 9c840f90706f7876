//! The end of a file: `locations`, `filter` and the condition.

use super::declarations::{Declarations, fit, no_such_thread};
use super::tokens::{Kind, Tokens};
use super::{Dialect, RegisterView, initial};
use crate::base::diagnostic::{Diagnostic, Result, Span};
use crate::program::{
    Code, Condition, LocationId, Observed, Place, Proposition, Quantifier, Question, Term, Thread,
};

const MAX_OBSERVED: usize = 512;
const MAX_MENTIONS: usize = 500_000;

/// Whether the threads are over.
pub fn comes_next(tokens: &Tokens) -> Result<bool> {
    let next = tokens.peek()?;
    Ok(match next.text.to_ascii_lowercase().as_str() {
        "locations" | "filter" | "exists" | "forall" | "final" => tokens.peek_second()?.text != ":",
        "~" | "not" => tokens.peek_second()?.text.eq_ignore_ascii_case("exists"),
        _ => next.kind == Kind::End,
    })
}

/// Gives the question, and adds to `warnings`.
pub fn read(
    tokens: &mut Tokens,
    dialect: &Dialect,
    threads: &[Thread],
    declarations: &mut Declarations,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Question> {
    let mut reader = ConditionParser {
        tokens,
        dialect,
        threads,
        declarations,
        named: Vec::new(),
        whole_arrays: Vec::new(),
        mentions: 0,
        in_filter: false,
        warnings,
    };
    let mut filter = None;
    let mut condition = None;
    let mut span = None;
    let mut has_locations = false;
    loop {
        let keyword = reader.tokens.next()?;
        let word = keyword.text.to_ascii_lowercase();
        match word.as_str() {
            "" => break,
            ";" => {}
            // Instructions for typesetting the test.
            "<<" => _ = reader.tokens.take_until(">>", keyword)?,
            "with" if condition.is_some() => reader.skip_expectations()?,
            "locations" => {
                reader.locations()?;
                has_locations = true;
            }
            "filter" if filter.is_none() => {
                reader.in_filter = true;
                filter = Some(reader.any()?);
                reader.in_filter = false;
            }
            _ if condition.is_some() => return Err(keyword.unexpected(r"`/\`, `\/` or the end of the file")),
            _ => {
                let quantifier = match word.as_str() {
                    "exists" | "final" => Quantifier::Exists,
                    "forall" => Quantifier::Forall,
                    "~" | "not" if reader.tokens.next()?.text.eq_ignore_ascii_case("exists") => {
                        Quantifier::NotExists
                    }
                    _ => return Err(keyword.unexpected("`exists`, `~exists` or `forall`")),
                };
                condition = Some(Condition { quantifier, proposition: reader.any()? });
                span = Some(reader.tokens.since(keyword.span));
            }
        }
    }
    for observed in Observed::of_assertions(threads).into_iter().chain(reader.declarations.observed_output())
    {
        has_locations = true;
        reader.note(observed, Span::default())?;
    }
    if condition.is_none() && !has_locations && !dialect.may_observe_nothing {
        let help = "end the test with `exists (...)`, or list what to observe with `locations [...]`";
        return Err(reader.tokens.peek()?.unexpected("a condition").help(help));
    }
    let always = Condition { quantifier: Quantifier::Forall, proposition: Proposition::All(Vec::new()) };
    Ok(reader.finish(filter, condition.unwrap_or(always), span))
}

fn whole_array(span: Span) -> Diagnostic {
    Diagnostic::at(span, "this is an array; compare an element, as in `a[0]=1`, or all, as in `a={1,2}`")
}

fn observed_register(thread: usize, view: RegisterView) -> Observed {
    let place = Place::Register { thread, register: view.register };
    Observed { name: format!("{thread}:{}", view.name), place, shown_as: view.shown_as }
}

struct ConditionParser<'r, 'a> {
    tokens: &'r mut Tokens<'a>,
    dialect: &'r Dialect,
    threads: &'r [Thread],
    declarations: &'r mut Declarations,
    /// Everything named so far, and whether it is a key: named outside the filter.
    named: Vec<(Observed, bool)>,
    whole_arrays: Vec<LocationId>,
    mentions: usize,
    in_filter: bool,
    warnings: &'r mut Vec<Diagnostic>,
}

impl ConditionParser<'_, '_> {
    /// Puts what was named in herd7's order: registers by thread, then memory by name.
    fn finish(
        &self,
        mut filter: Option<Proposition>,
        mut condition: Condition,
        span: Option<Span>,
    ) -> Question {
        let rank = |&index: &usize| {
            let (observed, is_key) = &self.named[index];
            let order = match observed.place {
                Place::Register { thread, .. } if matches!(self.threads[thread].code, Code::Source(_)) => {
                    (thread, observed.name.as_str(), 0)
                }
                Place::Register { thread, register } => (thread, "", register),
                Place::Cell { index, .. } => {
                    (usize::MAX, observed.name.split('[').next().unwrap_or_default(), index)
                }
            };
            (!is_key, order)
        };
        let mut order: Vec<usize> = (0..self.named.len()).collect();
        order.sort_by_key(rank);
        let mut new_index = vec![0; order.len()];
        for (new, &old) in order.iter().enumerate() {
            new_index[old] = new;
        }
        for proposition in filter.iter_mut().chain([&mut condition.proposition]) {
            proposition.renumber(&new_index);
        }
        Question {
            observed: order.iter().map(|&index| self.named[index].0.clone()).collect(),
            key_count: self.named.iter().filter(|(_, is_key)| *is_key).count(),
            whole_arrays: self.whole_arrays.clone(),
            filter,
            condition,
            span,
            grades: None,
        }
    }

    /// `with tso: ~exists; cc: exists;` records what other tools' models say.
    fn skip_expectations(&mut self) -> Result<()> {
        while self.tokens.peek()?.kind == Kind::Word {
            self.tokens.next()?;
            self.tokens.expect(":")?;
            self.tokens.eat("~")?;
            self.tokens.word("`exists` or `forall`")?;
            self.tokens.eat(";")?;
        }
        Ok(())
    }

    fn locations(&mut self) -> Result<()> {
        self.tokens.expect("[")?;
        while !self.tokens.eat("]")? {
            self.places()?;
            if self.tokens.peek()?.text != "]" {
                self.tokens.expect(";")?;
            }
        }
        Ok(())
    }

    fn any(&mut self) -> Result<Proposition> {
        self.chain([r"\/", "||"], Self::all, Proposition::Any)
    }

    fn all(&mut self) -> Result<Proposition> {
        self.chain([r"/\", "&&"], Self::implication, Proposition::All)
    }

    fn chain(
        &mut self,
        [logical, programmers]: [&str; 2],
        part: fn(&mut Self) -> Result<Proposition>,
        join: fn(Vec<Proposition>) -> Proposition,
    ) -> Result<Proposition> {
        let mut parts = vec![part(self)?];
        while self.tokens.eat(logical)? || self.tokens.eat(programmers)? {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { join(parts) })
    }

    /// As in herd7, `=>` binds tighter than `/\`.
    fn implication(&mut self) -> Result<Proposition> {
        self.tokens.enter()?;
        let mut proposition = self.operand()?;
        if self.tokens.eat("=>")? {
            proposition =
                Proposition::Any(vec![Proposition::Not(Box::new(proposition)), self.implication()?]);
        }
        self.tokens.leave(1);
        Ok(proposition)
    }

    fn operand(&mut self) -> Result<Proposition> {
        if self.tokens.eat("~")? || self.tokens.eat("not")? || self.negates_group()? {
            self.tokens.enter()?;
            let inner = self.operand()?;
            self.tokens.leave(1);
            Ok(Proposition::Not(Box::new(inner)))
        } else if self.tokens.eat("(")? {
            let inner = self.any()?;
            let close = self.tokens.next()?;
            if close.text == ")" { Ok(inner) } else { Err(close.unexpected(r"`/\`, `\/` or `)`")) }
        } else if self.tokens.eat("true")? {
            Ok(Proposition::All(Vec::new()))
        } else if self.tokens.eat("false")? {
            Ok(Proposition::Any(Vec::new()))
        } else {
            self.comparison()
        }
    }

    /// Takes the `!` of `!(...)`. Before anything else it would bind tighter than `==`, and so mislead.
    fn negates_group(&mut self) -> Result<bool> {
        Ok(self.tokens.peek()?.text == "!"
            && self.tokens.peek_second()?.text == "("
            && self.tokens.eat("!")?)
    }

    fn comparison(&mut self) -> Result<Proposition> {
        let first = self.tokens.peek()?;
        let left = self.places()?;
        let sign = self.tokens.next()?;
        if !matches!(sign.text, "=" | "==" | "!=" | "<>") {
            return Err(sign.unexpected("`=` or `!=`"));
        }
        let equal = match left[..] {
            _ if let Some(close) = self.opens_list(left.len())? => self.elements(&left, close)?,
            [only] => Proposition::Equal(only, self.term(only)?),
            _ => return Err(whole_array(first.span)),
        };
        Ok(if matches!(sign.text, "=" | "==") { equal } else { Proposition::Not(Box::new(equal)) })
    }

    /// Takes the bracket that opens the values of an array, and gives the one that closes them. `[x]` is a cell.
    fn opens_list(&mut self, cells: usize) -> Result<Option<&'static str>> {
        if self.tokens.eat("{")? {
            return Ok(Some("}"));
        }
        let is_list = cells > 1 || self.tokens.peek_second()?.kind != Kind::Word;
        Ok((is_list && self.tokens.eat("[")?).then_some("]"))
    }

    fn elements(&mut self, cells: &[usize], close: &str) -> Result<Proposition> {
        let first = self.tokens.peek()?.span;
        let mut parts = Vec::new();
        while parts.is_empty() || self.tokens.eat(",")? {
            let cell = cells[parts.len().min(cells.len() - 1)];
            parts.push(Proposition::Equal(cell, self.term(cell)?));
        }
        self.tokens.expect(close)?;
        if parts.len() != cells.len() {
            return Err(initial::wrong_count(cells.len(), parts.len(), self.tokens.since(first)));
        }
        Ok(Proposition::All(parts))
    }

    /// Reads what the observed value with the index `left` is compared with.
    fn term(&mut self, left: usize) -> Result<Term> {
        let first = self.tokens.peek()?;
        if first.text == "[" || initial::thread_prefix(&mut { *self.tokens })?.is_some() {
            return Ok(Term::Observed(self.place()?));
        }
        let known = self.declarations.locations.len();
        let value = initial::value(self.tokens, self.declarations)?;
        if self.declarations.locations.len() > known {
            return Err(first.unexpected("a number, or one of the test's locations"));
        }
        let observed = &self.named[left].0;
        Ok(Term::Value(fit(value, observed.shown_as, &observed.name, self.tokens.since(first.span))?))
    }

    /// A register or a cell, as its index in `named`.
    fn place(&mut self) -> Result<usize> {
        let first = self.tokens.peek()?;
        match self.places()?[..] {
            [only] => Ok(only),
            _ => Err(whole_array(first.span)),
        }
    }

    /// A register, a cell, or all the cells of an array.
    fn places(&mut self) -> Result<Vec<usize>> {
        let first = self.tokens.peek()?.span;
        let observed = match initial::thread_prefix(self.tokens)? {
            Some(thread) => vec![self.register(thread, first)?],
            None => self.cells()?,
        };
        observed.into_iter().map(|observed| self.note(observed, first)).collect()
    }

    fn note(&mut self, observed: Observed, span: Span) -> Result<usize> {
        self.mentions += 1;
        if self.mentions > MAX_MENTIONS {
            let message = format!("a condition can name values at most {MAX_MENTIONS} times");
            return Err(Diagnostic::at(span, message));
        }
        let index = self.named.iter().position(|(known, _)| *known == observed).unwrap_or(self.named.len());
        if index == MAX_OBSERVED {
            return Err(Diagnostic::at(span, format!("a test can observe at most {MAX_OBSERVED} values")));
        }
        if index == self.named.len() {
            self.warn_if_never_set(&observed, self.tokens.since(span));
            self.named.push((observed, false));
        }
        self.named[index].1 |= !self.in_filter;
        Ok(index)
    }

    /// Such a register is most likely a slip, which would make the test pass without testing anything.
    fn warn_if_never_set(&mut self, observed: &Observed, span: Span) {
        let Place::Register { thread, register } = observed.place else { return };
        let code = &self.threads[thread];
        let is_it = |name: &str| {
            (self.dialect.find_register)(code, name).is_some_and(|view| view.register == register)
        };
        let given =
            self.declarations.registers_of(thread).any(|known| known.initial.is_some() && is_it(&known.name));
        if !given && !code.flow().ops.iter().any(|(op, _)| op.outputs().any(|output| output == register)) {
            self.warnings
                .push(Diagnostic::at(span, format!("nothing sets `{}`, so it is always 0", observed.name)));
        }
    }

    fn register(&mut self, thread: usize, prefix: Span) -> Result<Observed> {
        let code =
            self.threads.get(thread).ok_or_else(|| no_such_thread(thread, self.threads.len(), prefix))?;
        let name = self.tokens.word("a register")?;
        if let Some(reason) = self.declarations.unobservable.get(&(thread, name.text.to_owned())) {
            return Err(reason.clone());
        }
        let view = (self.dialect.find_register)(code, name.text).ok_or_else(|| {
            let known = code.registers.iter().map(|register| register.name.as_str());
            name.error(format!("thread {thread} has no register `{}`", name.text)).suggest(name.text, known)
        })?;
        Ok(observed_register(thread, view))
    }

    fn cells(&mut self) -> Result<Vec<Observed>> {
        let bracketed = self.tokens.eat("[")?;
        let name = initial::location_name(self.tokens)?;
        if !self.declarations.locations.contains_key(name.text) {
            if let Some(thread) =
                self.threads.iter().position(|code| (self.dialect.find_register)(code, name.text).is_some())
            {
                let help = format!("name its thread, as in `{thread}:{}`", name.text);
                return Err(name.error(format!("`{}` is a register, not a location", name.text)).help(help));
            }
            let known = self.declarations.locations.keys().map(String::as_str);
            let warning = name.error(format!("nothing sets `{}`, so it is always 0", name.text));
            self.warnings.push(warning.suggest(name.text, known));
        }
        let location = self.declarations.location(name)?;
        let declared = &self.declarations.locations[location.0];
        let mut indices = 0..declared.length.unwrap_or(1);
        if self.tokens.eat("[")? {
            let at = self.tokens.peek()?;
            let index = usize::try_from(self.tokens.integer()?).ok().filter(|index| indices.contains(index));
            let index = index.ok_or_else(|| at.error(format!("`{}` has no such element", name.text)))?;
            indices = index..index + 1;
            self.tokens.expect("]")?;
        } else if declared.length.is_some() && !self.in_filter && !self.whole_arrays.contains(&location) {
            self.whole_arrays.push(location);
        }
        if bracketed {
            self.tokens.expect("]")?;
        }
        let cell = |index| Observed {
            name: if declared.length.is_some() {
                format!("{}[{index}]", name.text)
            } else {
                name.text.to_owned()
            },
            place: Place::Cell { location, index },
            shown_as: declared.shown_as(),
        };
        Ok(indices.map(cell).collect())
    }
}
