//! Numbers a program's cells, and says which accesses and values have no meaning.

use std::ops::Range;

use crate::base::diagnostic::{Diagnostic, Result, Span};
use crate::program::objects::ObjectCell;
use crate::program::{IntType, LocationId, Operator, Part, Program, Value, Width};

const UNDEFINED_CAUSES: &str =
    "a division by zero, a flag that the last instruction left undefined, or the bits of an address";

/// A cell is what a model keeps one value and one coherence order for. In a location with mixed sizes, it is a part.
#[derive(Clone, Copy)]
struct Cell {
    location: LocationId,
    offset: usize,
    ty: IntType,
}

pub struct Memory<'p> {
    program: &'p Program,
    /// The number of each location's first cell, and then the number of cells.
    first_cells: Vec<usize>,
    cells: Vec<Cell>,
}

impl<'p> Memory<'p> {
    pub fn new(program: &'p Program) -> Self {
        let mut first_cells = vec![0];
        let mut cells = Vec::new();
        for (id, whole) in program.locations.iter().enumerate() {
            let location = LocationId(id);
            if whole.parts.is_empty() {
                let offsets = (0..whole.bytes()).step_by(whole.cell.width.bytes());
                cells.extend(offsets.map(|offset| Cell { location, offset, ty: whole.cell }));
            }
            for &Part { offset, width } in &whole.parts {
                let ty = if width == whole.cell.width { whole.cell } else { width.unsigned() };
                cells.push(Cell { location, offset, ty });
            }
            first_cells.push(cells.len());
        }
        Self { program, first_cells, cells }
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// Gives the cell of an element, in a location that is not cut into parts.
    pub fn cell(&self, location: LocationId, index: usize) -> usize {
        self.first_cells[location.0] + index
    }

    /// Gives the cells that make up an element.
    pub fn cells_of(&self, location: LocationId, index: usize) -> Range<usize> {
        let size = self.program.locations[location].cell.width.bytes();
        self.covering(location, index * size..(index + 1) * size).expect("no part spans two elements")
    }

    /// Gives the cells that have just these bytes, if there are such.
    fn covering(&self, location: LocationId, bytes: Range<usize>) -> Option<Range<usize>> {
        let first = self.first_cells[location.0];
        let own = &self.cells[first..self.first_cells[location.0 + 1]];
        let start = own.binary_search_by_key(&bytes.start, |cell| cell.offset).ok()?;
        let last = own.binary_search_by_key(&bytes.end, |cell| cell.offset + cell.ty.width.bytes()).ok()?;
        Some(first + start..first + last + 1)
    }

    /// Gives the cells of an access of this width that starts at `cell`, if there can be one.
    pub fn cells_from(&self, cell: usize, width: Width) -> Option<Range<usize>> {
        self.accessed(self.cells[cell].location, self.offset(cell), width)
    }

    fn accessed(&self, location: LocationId, start: usize, width: Width) -> Option<Range<usize>> {
        let whole = &self.program.locations[location];
        let size = width.bytes();
        let is_aligned = start.is_multiple_of(size);
        if whole.parts.is_empty() {
            let cell = self.cell(location, start / size);
            return (is_aligned && width == whole.cell.width).then_some(cell..cell + 1);
        }
        self.covering(location, start..start + size).filter(|cells| is_aligned || cells.len() == size)
    }

    /// A cell's location, and the index of its element there.
    pub fn place(&self, cell: usize) -> (LocationId, usize) {
        let Cell { location, offset, .. } = self.cells[cell];
        (location, offset / self.program.locations[location].cell.width.bytes())
    }

    pub fn ty(&self, cell: usize) -> IntType {
        self.cells[cell].ty
    }

    /// Gives the number of bytes before the cell in its location.
    pub fn offset(&self, cell: usize) -> usize {
        self.cells[cell].offset
    }

    /// Gives the number of bits by which the cell lies above `lowest`. All the architectures are little-endian.
    pub fn shift(&self, cell: usize, lowest: usize) -> Value {
        Value::Int(8 * (self.offset(cell) - self.offset(lowest)) as i64)
    }

    pub fn initial(&self, cell: usize) -> Value {
        let (id, index) = self.place(cell);
        let location = &self.program.locations[id];
        if self.ty(cell) == location.cell {
            return location.initial[index];
        }
        let shift = self.shift(cell, self.cells_of(id, index).start);
        self.ty(cell).wrap(Operator::ShiftRight.apply(location.initial[index], shift))
    }

    pub fn address(&self, cell: usize) -> Value {
        Value::Address { location: self.cells[cell].location, offset: self.offset(cell) as i64 }
    }

    /// The cells of the location that `cell` is part of.
    pub fn neighbours(&self, cell: usize) -> Range<usize> {
        let LocationId(location) = self.cells[cell].location;
        self.first_cells[location]..self.first_cells[location + 1]
    }

    /// `x`, `a[2]`, `x.bytes4-7`.
    pub fn name(&self, cell: usize) -> String {
        let (id, index) = self.place(cell);
        let location = &self.program.locations[id];
        let first_byte = self.offset(cell) % location.cell.width.bytes();
        let part = match self.ty(cell).width {
            _ if location.is_halved => [".low", ".high"][index % 2].into(),
            width if width == location.cell.width => String::new(),
            Width::W8 => format!(".byte{first_byte}"),
            width => format!(".bytes{first_byte}-{}", first_byte + width.bytes() - 1),
        };
        let cells_each = if location.is_halved { 2 } else { 1 };
        if let Some(of_object) = self.object_cell(cell) {
            format!("{}{part}", of_object.name)
        } else if location.initial.len() > cells_each {
            format!("{}[{}]{part}", location.name, index / cells_each)
        } else {
            format!("{}{part}", location.name)
        }
    }

    /// Gives the field or the element of a Java object that the cell is, or is a half of.
    pub fn object_cell(&self, cell: usize) -> Option<&'p ObjectCell> {
        let (location, index) = self.place(cell);
        let cells_each = if self.program.locations[location].is_halved { 2 } else { 1 };
        self.program.objects.cell(location, index / cells_each)
    }

    /// `x=1`, `a[2]=0`.
    pub fn show(&self, cell: usize, value: Value) -> String {
        format!("{}={}", self.name(cell), self.program.show(value, self.ty(cell)))
    }

    /// The cell that an access of type `ty` touches, in a program of one size.
    pub fn resolve(&self, address: Value, ty: IntType, span: Span) -> Result<usize> {
        self.cover(address, ty, span).map(|cells| cells.start)
    }

    /// The cells that an access of type `ty` touches.
    pub fn cover(&self, address: Value, ty: IntType, span: Span) -> Result<Range<usize>> {
        let Value::Address { location, offset } = defined(address, "this address", span)? else {
            let number = self.program.show(address, Width::W64.signed());
            let message = format!("this can access address {number}, which is none of the test's locations");
            return Err(Diagnostic::fault(span, message)
                .help("addresses come from the initial state, as in `0:rsi=x` or `p=x`"));
        };
        let target = &self.program.locations[location];
        let name = &target.name;
        let Some(start) = target.inside(offset) else {
            return Err(Diagnostic::fault(
                span,
                format!("this can access `{name}{offset:+}`, which lies outside `{name}`"),
            ));
        };
        self.accessed(location, start, ty.width).ok_or_else(|| {
            let access = format!("this can access {} bits at byte {start} of `{name}`", ty.width.bits());
            if start + ty.width.bytes() > target.bytes() {
                return Diagnostic::at(span, format!("{access}, which has only {} bytes", target.bytes()));
            }
            Diagnostic::at(span, format!("{access}, and that mix of sizes shows only as the test runs"))
                .help("an address that depends on what is read must be aligned, and suit its location's other accesses")
        })
    }

    /// Refuses final values that could not be compared with the hardware's.
    pub fn check_observable(&self, values: &[Value]) -> Result<()> {
        for (observed, &value) in self.program.question.observed.iter().zip(values) {
            let problem = match observed.shown_as.wrap(value) {
                Value::Undefined => format!("depend on {UNDEFINED_CAUSES}"),
                // On hardware, such an address could not be told from one of another location.
                Value::Address { location, offset }
                    if self.program.locations[location].inside(offset).is_none() =>
                {
                    "be an address outside the test's locations".into()
                }
                _ => continue,
            };
            return Err(Diagnostic::new(format!("the final value of `{}` can {problem}", observed.name)));
        }
        Ok(())
    }
}

pub fn defined(value: Value, what: &str, span: Span) -> Result<Value> {
    match value {
        Value::Undefined => Err(Diagnostic::at(span, format!("{what} can depend on {UNDEFINED_CAUSES}"))),
        _ => Ok(value),
    }
}
