//! A Java test as Java source: for the harness in `runtime/`, and for jcstress.
//!
//! Unlike a native kernel, this code hides nothing from the compiler, which is under test too.

mod classes;
mod expression;
mod javac;
pub mod jcstress;
mod memory;
mod shape;
pub mod stand_ins;
mod steps;
pub mod timed;
mod writer;

pub use classes::Classes;
pub use javac::Javac;
pub use shape::Shape;

/// Imports the classes that the code uses.
fn imports(code: &str) -> String {
    let known = [
        ("java.lang.invoke", "MethodHandles"),
        ("java.lang.invoke", "VarHandle"),
        ("java.util", "Objects"),
        ("java.util.concurrent.locks", "ReentrantLock"),
    ];
    let used = known.into_iter().filter(|(_, class)| code.contains(class));
    used.map(|(package, class)| format!("import {package}.{class};\n")).collect()
}

/// Indents code that has every opening brace at the end of a line, and every closing one at the start of a line.
fn indented(code: &str) -> String {
    let mut depth: usize = 0;
    let mut text = String::new();
    for line in code.lines().map(str::trim) {
        depth = depth.saturating_sub(usize::from(line.starts_with('}')));
        if !line.is_empty() {
            text += &"    ".repeat(depth);
        }
        text += line;
        text.push('\n');
        depth += usize::from(line.ends_with('{'));
    }
    text
}
