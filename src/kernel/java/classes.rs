//! The classes that the harness loads: one for a test's memory, and one for each thread in each shape.

use itertools::Itertools;

use super::memory::{Holder, Memory};
use super::steps::{Step, Threads};
use super::writer::{self, Execution, Reference, Style};
use super::{Shape, imports, indented};
use crate::base::diagnostic::Result;
use crate::base::hash::digest;
use crate::program::{LocationId, Place, Program};

/// The word that stands for the class's name until the source is complete and can be hashed.
const NAME: &str = "$NAME";

/// A round has at most this many executions, and fewer if they would take more cells than the next number.
const CAPACITY: usize = 1024;
const CELLS_IN_ROUND: usize = 1 << 16;

/// Each execution of a test with `start` or `join` needs new threads of the system.
const CAPACITY_WITH_CHILDREN: usize = 4;

pub struct Classes {
    /// The name of the class of the memory. It is a hash of the source.
    pub name: String,
    pub(super) source: String,
    /// Each thread has here the traits that make a difference to its code.
    pub shapes: Vec<Shape>,
    /// Whether the harness must be able to compile and run a user's own classes.
    pub(super) is_for_users_code: bool,
}

impl Classes {
    /// If `yields` is set, a loop gives up the CPU at each iteration.
    pub fn of_test(program: &Program, yields: bool) -> Result<Self> {
        let threads = Threads::of(program);
        let memory = Memory::of(program, &threads.loose_locks)?;
        let mut shapes = Vec::new();
        let mut bodies = String::new();
        for (thread, steps) in threads.steps.iter().enumerate() {
            let code =
                |shape| counted_loop(&memory, thread, steps, Style { shape, yields, owns_fields: false });
            let usual = code(Shape::default());
            let traits: Shape = Shape::TRAITS
                .into_iter()
                .map(|(shape, _)| shape)
                .filter(|&shape| code(shape) != usual)
                .collect();
            for shape in traits.subsets() {
                bodies += &body_class(thread, shape, &code(shape));
            }
            shapes.push(traits);
        }
        Ok(Self::named(&memory, &bodies, shapes))
    }

    /// Gives what stands for the user's own classes, which are compiled apart from the harness.
    pub fn for_users_code() -> Self {
        Self { name: "Users".into(), source: String::new(), shapes: Vec::new(), is_for_users_code: true }
    }

    pub(super) fn named(memory: &Memory, bodies: &str, shapes: Vec<Shape>) -> Self {
        let classes = memory_class(memory, bodies) + bodies;
        let source = format!(
            "package litmuslab;\n\nimport static litmuslab.{NAME}.*;\n{}\n{classes}",
            imports(&classes)
        );
        let name = format!("T{}", digest(&[source.as_bytes()]));
        Self { source: indented(&source.replace(NAME, &name)), name, shapes, is_for_users_code: false }
    }

    /// Names the class of a thread in that shape, which must be within the thread's [`Self::shapes`].
    pub fn body(&self, thread: usize, shape: Shape) -> String {
        format!("{}_{thread}_{}", self.name, shape.number())
    }
}

pub(super) fn body_class(thread: usize, shape: Shape, code: &str) -> String {
    format!(
        "\nfinal class {NAME}_{thread}_{} extends Body {{\n@Override\n\
         void execute(Object[][] places, Object[][] aliases, long[][] results, int from, int to) {{\n{code}}}\n}}\n",
        shape.number()
    )
}

fn counted_loop(memory: &Memory, thread: usize, steps: &[Step], style: Style) -> String {
    let Execution { registers, statements, references } = writer::execution(memory, thread, steps, style);
    let mut columns = String::new();
    let mut objects = Vec::new();
    for &reference @ Reference { location, is_alias } in &references {
        let class = memory.holders[location.0].class();
        let name = reference.name();
        let table = if is_alias { "aliases" } else { "places" };
        columns += &format!("{class}[] {name}s = ({class}[]) {table}[{}];\n", location.0);
        // A check for null between two accesses would keep them in order.
        objects.push(format!("{class} {name} = Objects.requireNonNull({name}s[i]);\n"));
    }
    let mut outputs = Vec::new();
    for (column, register) in memory.program.question.registers_of(thread) {
        columns += &format!("long[] column{column} = results[{column}];\n");
        outputs.push(format!("column{column}[i] = r{register};\n"));
    }
    if style.shape.has(Shape::REVERSED) {
        objects.reverse();
        outputs.reverse();
    }
    format!(
        "{columns}for (int i = from; i < to; i++) {{\n{}{registers}{statements}{}}}\n",
        objects.concat(),
        outputs.concat()
    )
}

fn memory_class(memory: &Memory, bodies: &str) -> String {
    let reset = reset(memory);
    let fields = memory.holders.iter().positions(|holder| matches!(holder, Holder::Field { .. }));
    format!(
        "final class {NAME} extends Test {{\nstatic class Fields {{\n{}}}\n\n{}\n\
         static final class Padded extends Fields {{\nlong p0, p1, p2, p3, p4, p5, p6;\n}}\n\n{}\n{}\n{}\n{}}}\n",
        fields.map(|index| memory.field(index) + ";\n").join(""),
        memory.helpers("Fields", &[bodies, &reset].concat()),
        constructor(memory),
        create(memory),
        reset,
        observe(memory)
    )
}

fn constructor(memory: &Memory) -> String {
    let program = memory.program;
    let threads = || 0..program.threads.len();
    let cells: usize = program.locations.iter().map(|location| location.initial.len()).sum();
    let capacity = if threads().any(|thread| memory.child(thread).is_some()) {
        CAPACITY_WITH_CHILDREN
    } else {
        (CELLS_IN_ROUND / cells.max(1)).clamp(1, CAPACITY)
    };
    format!(
        "{NAME}() {{\nsuper({capacity}, {}, new Class<?>[] {{{}}}, \
         new boolean[] {{{}}}, new int[] {{{}}}, new boolean[] {{{}}});\n}}\n",
        program.question.observed.len(),
        memory.holders.iter().map(|holder| format!("{}.class", holder.class())).join(", "),
        memory.holders.iter().map(|holder| matches!(holder, Holder::Field { .. })).join(", "),
        threads()
            .map(|thread| memory.child(thread).map_or("-1".into(), |location| location.0.to_string()))
            .join(", "),
        threads().map(|thread| memory.is_started(thread)).join(", "),
    )
}

fn create(memory: &Memory) -> String {
    let mut cases = String::new();
    for (index, holder) in memory.holders.iter().enumerate() {
        let object = match holder {
            Holder::Field { .. } | Holder::Monitor => "isPadded ? new Padded() : new Fields()".into(),
            Holder::Array(primitive) => {
                format!("new {}[{}]", primitive.name(), memory.program.locations[index].initial.len())
            }
            Holder::ReentrantLock => "new ReentrantLock()".into(),
            Holder::Child(_) | Holder::Nothing => continue,
        };
        cases += &format!("case {index} -> {object};\n");
    }
    format!(
        "@Override\nObject create(int location, boolean isPadded) {{\n\
         return switch (location) {{\n{cases}default -> null;\n}};\n}}\n"
    )
}

fn reset(memory: &Memory) -> String {
    let mut constants = String::new();
    let mut cases = String::new();
    for (index, holder) in memory.holders.iter().enumerate() {
        let initial = || memory.initial(LocationId(index));
        let statement = match holder {
            // The barrier that follows makes a plain store enough.
            Holder::Field { is_volatile: true, .. } => format!("H{index}.set(objects[i], {});", initial()),
            Holder::Field { .. } => format!("objects[i].f{index} = {};", initial()),
            Holder::Array(primitive) => {
                constants += &format!(
                    "private static final {}[] INITIAL{index} = {{{}}};\n",
                    primitive.name(),
                    initial()
                );
                format!("System.arraycopy(INITIAL{index}, 0, objects[i], 0, INITIAL{index}.length);")
            }
            Holder::ReentrantLock => "if (objects[i].isLocked()) objects[i] = new ReentrantLock();".into(),
            Holder::Monitor | Holder::Child(_) | Holder::Nothing => continue,
        };
        let class = holder.class();
        cases += &format!(
            "case {index} -> {{\n{class}[] objects = ({class}[]) places;\n\
             for (int i = 0; i < count; i++) {statement}\n}}\n"
        );
    }
    format!(
        "{constants}\n@Override\nvoid reset(int location, Object[] places, int count) {{\n\
         switch (location) {{\n{cases}}}\n}}\n"
    )
}

fn observe(memory: &Memory) -> String {
    let mut statements = String::new();
    for (column, observed) in memory.program.question.observed.iter().enumerate() {
        let Place::Cell { location, index } = observed.place else { continue };
        let object = format!("(({}) places[{}][i])", memory.holders[location.0].class(), location.0);
        statements += &format!("results[{column}][i] = {};\n", memory.final_value(location, index, &object));
    }
    format!(
        "@Override\nvoid observe(Object[][] places, int from, int to) {{\n\
         for (int i = from; i < to; i++) {{\n{statements}}}\n}}\n"
    )
}
