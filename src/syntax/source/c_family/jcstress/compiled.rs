//! Reads a test whose threads come from javac's classes. Its grades and its anchors still come from its text.

use itertools::Itertools;

use super::classes::{self, Class, File, declared_names, package_of};
use super::{actors_of, assemble};
use crate::base::diagnostic::{Result, Span};
use crate::syntax::anchors::{Anchor, Anchors};
use crate::syntax::source::bytecode::{self, Callee, ClassFile, Member, Note, Request};
use crate::syntax::source::c_family::java::has_modifier;
use crate::syntax::source::c_family::tree::Node;
use crate::syntax::{Parsed, table};

/// Gives the name that javac wants for a file with this text, if the text has one test that could be read once compiled.
pub fn file_name_of(text: &str) -> Option<String> {
    let tree = classes::parse(text).ok().filter(|_| text.contains("org.openjdk.jcstress"))?;
    actors_of(File::of(&tree).ok()?.only_test().ok()?).ok()?;
    let public = tree.items().into_iter().find(|&item| has_modifier(item, "public"));
    Some(format!("{}.java", public.and_then(|item| item.optional("name")).map_or("Test", Node::text)))
}

/// Reads the one test of a text that javac has made these classes of.
pub fn read_compiled(text: &str, files: &[ClassFile]) -> Result<Parsed> {
    let tree = classes::parse(text)?;
    let file = File::of(&tree)?;
    let test = file.only_test()?;
    let (actors, arbiter) = actors_of(test)?;
    let mut threads = Vec::new();
    for (number, method) in actors.iter().chain(&arbiter).enumerate() {
        let name = method.field("name")?.token();
        table::check_thread_count(number, name)?;
        threads.push((name.text, name.span));
    }
    let source = Source { file: &file, package: package_of(text), items: tree.items() };
    let request = Request {
        text,
        files,
        test: source.binary_name(test),
        span: test.name.span,
        threads,
        has_arbiter: arbiter.is_some(),
    };
    let lowered = bytecode::lower(&request)?;
    let anchors = Anchors { source: source.anchors(&lowered.notes), rows: Vec::new() };
    assemble(&file, test, lowered, anchors)
}

struct Source<'f, 'a> {
    file: &'f File<'a>,
    package: Vec<&'a str>,
    items: Vec<Node<'a>>,
}

impl<'a> Source<'_, 'a> {
    fn binary_name(&self, class: &Class) -> String {
        self.package.iter().copied().chain([&*self.file.full_name(class).replace('.', "$")]).join("/")
    }

    fn anchors(&self, notes: &[Note]) -> Vec<Anchor> {
        let calls = self
            .items
            .iter()
            .flat_map(|item| item.descendants())
            .filter(|node| node.kind() == "method_invocation");
        let calls = calls.filter_map(|call| Some((call, call.optional("name")?))).collect_vec();
        let anchor = |note: &Note| match note {
            Note::Field { field, role, .. } => {
                let (declaration, name) = self.declaration_of(field)?;
                // One modifier covers all the fields of a declaration.
                let could_be_final = |name: &str| {
                    notes.iter().any(|note| {
                        matches!(note, Note::Field { field: own, could_be_final: true, .. }
                            if own.class == field.class && *own.name == *name)
                    })
                };
                let could_be_final = declared_names(declaration).into_iter().all(could_be_final);
                Some(Anchor::PlainField {
                    declaration: declaration.field("type").ok()?.span().start,
                    name,
                    role: *role,
                    could_be_final,
                })
            }
            Note::Call { line, name, callee } => {
                // A class file knows only lines, so two calls of one name in one line cannot be told apart.
                let is_it = |(_, own): &&(Node, Node)| own.text() == name && line.with(own.span()) == *line;
                let (call, at) = calls.iter().filter(is_it).exactly_one().ok()?;
                Some(match callee {
                    Callee::Access { role, order, kin } => {
                        Anchor::Method { at: at.span(), role: *role, order: *order, kin: kin.clone() }
                    }
                    Callee::Fence(fence) => {
                        Anchor::Fence { call: call.span(), java: Some((at.span(), *fence)) }
                    }
                })
            }
        };
        notes.iter().filter_map(anchor).collect()
    }

    /// Gives the declaration of a field of this file, and the place of its name.
    fn declaration_of(&self, field: &Member) -> Option<(Node<'a>, Span)> {
        let class = self.file.classes().iter().find(|class| self.binary_name(class) == *field.class)?;
        class.members().into_iter().filter(|member| member.kind() == "field_declaration").find_map(|member| {
            let mut names = member.fields("declarator").into_iter().filter_map(|own| own.optional("name"));
            Some((member, names.find(|name| *name.text() == *field.name)?.span()))
        })
    }
}
