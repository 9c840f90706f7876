//! `System.out.println`, as the two accesses that [`output`] describes.

use super::builder::Builder;
use super::memory::{Kind, Place};
use super::types::{INT, Ty};
use crate::base::diagnostic::{Diagnostic, Result, Span};
use crate::program::{
    self, Access, Change, Expr, Form, LocationId, Observed, Op, Order, Rmw, Thread, Width, output,
};
use crate::syntax::declarations::Declarations;
use crate::syntax::tokens::{self, Token};

impl Builder {
    pub fn print(&mut self, value: Expr, span: Span) -> Result<()> {
        let [count, values] = match self.declarations.output {
            Some(locations) => locations,
            None => [self.output_location(output::COUNT, span)?, self.output_location(output::VALUES, span)?],
        };
        self.declarations.output = Some([count, values]);
        let external = |place: Place| Access {
            form: Form::External,
            ..Access::new(place.address, place.ty.storage(), Order::Relaxed)
        };
        let old = self.temporary(span)?;
        let counter = Place::at(count, type_of(output::COUNT), Kind::Plain, None, span);
        let cell = Place::at(values, type_of(output::VALUES), Kind::Plain, None, span)
            .element(Expr::Register(old), span);
        self.emit(
            Op::Update { old, access: external(counter), change: Change::Apply(Rmw::Add, Expr::int(1)) },
            span,
        );
        self.emit(Op::Store { access: external(cell), value }, span);
        Ok(())
    }

    fn output_location(&mut self, name: &str, span: Span) -> Result<LocationId> {
        if self.declarations.locations.contains_key(name) {
            return Err(Diagnostic::at(span, format!("a test that prints cannot have a variable `{name}`"))
                .help(format!(
                    "`{}` counts the prints, and `{}` has the numbers",
                    output::COUNT,
                    output::VALUES
                )));
        }
        let name = Token { kind: tokens::Kind::Word, text: name, span };
        self.define(name, type_of(name.text), Kind::Plain, None)?;
        self.declarations.location(name)
    }
}

fn type_of(location: &str) -> Ty {
    Ty::Int(if location == output::COUNT { INT } else { Width::W64.signed() })
}

impl Declarations {
    /// Gives the output its length, now that every thread has been read.
    pub fn settle_output(&mut self, threads: &mut [Thread]) -> Result<()> {
        let Some(locations @ [_, values]) = self.output else { return Ok(()) };
        for (op, span) in threads.iter().flat_map(|thread| thread.flow().ops) {
            let location = op.access().and_then(|access| access.address.base_location());
            if !op.is_external() && location.is_some_and(|location| locations.contains(&location)) {
                return Err(Diagnostic::at(span, "a thread cannot read or change what has been printed"));
            }
        }
        self.locations[values.0].length = Some(output::make_room(threads));
        Ok(())
    }

    /// Gives the count of the prints and each printed number, if the test prints.
    pub fn observed_output(&self) -> Vec<Observed> {
        let Some([count, values]) = self.output else { return Vec::new() };
        let cell = |name, location: LocationId, index| Observed {
            name,
            place: program::Place::Cell { location, index },
            shown_as: self.locations[location.0].shown_as(),
        };
        let mut observed = vec![cell(output::COUNT.into(), count, 0)];
        for index in 0..self.locations[values.0].length.unwrap_or(1) {
            observed.push(cell(format!("{}[{index}]", output::VALUES), values, index));
        }
        observed
    }
}
