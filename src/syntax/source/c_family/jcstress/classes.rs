//! The classes of a Java file, and their annotations.

use std::sync::{Arc, OnceLock};

use crate::base::diagnostic::{Diagnostic, Result, Span};
use crate::program::Language;
use crate::syntax::Parsed;
use crate::syntax::source::c_family::Variety;
use crate::syntax::source::c_family::tree::{Node, Tree};
use crate::syntax::source::names::Names;
use crate::syntax::source::snippet::Snippet;
use crate::syntax::tokens::{Token, Tokens};

const MARK: &str = "JCStressTest";
const MAX_CLASSES: usize = 1024;

fn java_tokens(text: &str) -> Tokens<'_> {
    let mut tokens = Tokens::new(text);
    tokens.in_c = true;
    tokens.language = Some(Language::Java);
    tokens
}

/// Whether the text starts as a Java file does, and names jcstress's annotation. No litmus file starts so.
pub fn is_source_of_tests(text: &str) -> bool {
    let starts_as_java =
        |first: Token| matches!(first.text, "package" | "import" | "public" | "final" | "class" | "@");
    let mut tokens = java_tokens(text);
    // A comment that Java would read otherwise is refused when the file is parsed.
    tokens.language = None;
    tokens.next().is_ok_and(starts_as_java) && text.contains(MARK)
}

/// Gives the parts of the name of a Java file's package. Only the start of the file is read, so any Java will do.
pub fn package_of(text: &str) -> Vec<&str> {
    let mut tokens = java_tokens(text);
    tokens.language = None;
    let mut words = std::iter::from_fn(|| tokens.next().ok()).map(|token| token.text);
    if words.next() != Some("package") {
        return Vec::new();
    }
    words
        .take_while(|word| !word.is_empty() && *word != ";")
        .flat_map(|word| word.split('.'))
        .filter(|part| !part.is_empty())
        .collect()
}

pub(super) fn parse(text: &str) -> Result<Tree<'_>> {
    Tree::parse(text, &Snippet::rest(&mut java_tokens(text))?, Variety::Java, &Names::default())
}

/// One of the tests of a file.
#[derive(Clone)]
pub struct TestClass {
    pub name: String,
    file: Arc<Shared>,
    index: usize,
}

/// What the tests of one file have in common.
struct Shared {
    text: String,
    /// The place of each test's mark.
    marks: Vec<Span>,
    /// All the tests are read from one tree, since parsing the file for each would take time with their square.
    parsed: OnceLock<Vec<Result<Parsed>>>,
}

impl TestClass {
    /// Gives what parsing [`Self::text`] would.
    pub fn parsed(&self) -> Result<Parsed> {
        let Shared { text, marks, parsed } = &*self.file;
        let read_all = || -> Result<Vec<Result<Parsed>>> {
            let tree = parse(text)?;
            let file = File::of(&tree)?;
            Ok(file.tests()?.into_iter().map(|test| super::read_class(text, &file, test)).collect())
        };
        parsed.get_or_init(|| read_all().unwrap_or_else(|error| vec![Err(error); marks.len()]))[self.index]
            .clone()
    }

    /// Gives the whole file, without the marks of the other tests. So every line and column stays as it is.
    pub fn text(&self) -> String {
        let Shared { text, marks, .. } = &*self.file;
        let mut bytes = text.clone().into_bytes();
        for (_, mark) in marks.iter().enumerate().filter(|(index, _)| *index != self.index) {
            for byte in bytes[mark.start..mark.end].iter_mut().filter(|byte| **byte != b'\n') {
                *byte = b' ';
            }
        }
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

/// Gives the tests of a Java file, of which there is at least one.
pub fn split(text: &str) -> Result<Vec<TestClass>> {
    let tree = parse(text)?;
    let file = File::of(&tree)?;
    let tests = file.tests()?;
    let marks = tests.iter().map(|test| annotations(test.node, MARK)[0].span()).collect();
    let shared = Arc::new(Shared { text: text.to_owned(), marks, parsed: OnceLock::new() });
    let class = |(index, test): (usize, &&Class)| TestClass {
        name: file.full_name(test),
        file: Arc::clone(&shared),
        index,
    };
    Ok(tests.iter().enumerate().map(class).collect())
}

pub(super) struct Class<'a> {
    pub node: Node<'a>,
    pub name: Token<'a>,
    /// The index of the class that this one is declared in.
    outer: Option<usize>,
    /// Its members, but for the classes among them.
    members: Vec<Node<'a>>,
}

pub(super) struct File<'a> {
    /// The classes, in the order of the text.
    classes: Vec<Class<'a>>,
}

impl<'a> Class<'a> {
    /// Gives its fields, methods and blocks.
    pub fn members(&self) -> Vec<Node<'a>> {
        self.members.clone()
    }

    pub fn is_about_termination(&self) -> bool {
        let marks = annotations(self.node, MARK);
        marks.into_iter().flat_map(Node::descendants).any(|node| node.text() == "Termination")
    }
}

impl<'a> File<'a> {
    pub fn of(tree: &'a Tree<'a>) -> Result<Self> {
        let mut classes: Vec<Class> = Vec::new();
        let mut waiting: Vec<(Node, Option<usize>)> =
            tree.items().into_iter().rev().map(|node| (node, None)).collect();
        while let Some((node, outer)) = waiting.pop() {
            if node.kind() != "class_declaration" {
                continue;
            }
            let body = node.optional("body").map(Node::children).unwrap_or_default();
            let (types, members): (Vec<Node>, _) = body.into_iter().partition(|&member| is_type(member));
            let class = Class { node, name: node.field("name")?.token(), outer, members };
            if classes.len() == MAX_CLASSES {
                return Err(class.name.error(format!("a file can have at most {MAX_CLASSES} classes")));
            }
            waiting.extend(types.into_iter().rev().map(|member| (member, Some(classes.len()))));
            classes.push(class);
        }
        Ok(Self { classes })
    }

    pub fn classes(&self) -> &[Class<'a>] {
        &self.classes
    }

    fn tests(&self) -> Result<Vec<&Class<'a>>> {
        let tests: Vec<&Class> =
            self.classes.iter().filter(|class| !annotations(class.node, MARK).is_empty()).collect();
        if tests.is_empty() {
            Err(Diagnostic::new(format!("this Java file has no class with `@{MARK}`")))
        } else {
            Ok(tests)
        }
    }

    pub fn only_test(&self) -> Result<&Class<'a>> {
        match self.tests()?[..] {
            [only] => Ok(only),
            ref tests => Err(tests[1]
                .name
                .error(format!("this text has {} tests, and one is wanted here", tests.len()))
                .help("give them to the command as a `.java` file")),
        }
    }

    /// Gives the classes around one, the innermost first.
    pub fn enclosing(&self, class: &Class) -> impl Iterator<Item = &Class<'a>> {
        let outer = |class: &Class| class.outer.map(|index| &self.classes[index]);
        std::iter::successors(outer(class), move |class| outer(class))
    }

    pub fn full_name(&self, class: &Class) -> String {
        self.enclosing(class)
            .fold(class.name.text.to_owned(), |inner, outer| format!("{}.{inner}", outer.name.text))
    }

    /// Gives the class of the file that a type names.
    fn named(&self, ty: Node) -> Result<&Class<'a>> {
        let name = ty.text().rsplit('.').next().unwrap_or_default();
        match self.classes.iter().filter(|class| class.name.text == name).collect::<Vec<_>>()[..] {
            [only] => Ok(only),
            [] => Err(ty.error(format!("the class `{name}` is not in this file, and only one file is read"))),
            _ => Err(ty.error(format!("this file has several classes called `{name}`"))),
        }
    }

    /// Gives the class with the fields, which the actors take as a parameter unless it is their own.
    pub fn state_of<'f>(&'f self, test: &'f Class<'a>) -> Result<&'f Class<'a>> {
        if !annotations(test.node, "State").is_empty() {
            return Ok(test);
        }
        let actors = test.members().into_iter().filter(|&member| !annotations(member, "Actor").is_empty());
        let parameters = actors.filter_map(|actor| actor.optional("parameters")).flat_map(Node::children);
        let state =
            parameters.filter_map(|own| own.optional("type")).find(|ty| !ty.text().ends_with("_Result"));
        state.map_or(Ok(test), |ty| self.named(ty))
    }

    /// Gives the classes whose annotations describe the test: any that `@JCStressMeta` names, and then its own.
    pub fn describing<'f>(&'f self, test: &'f Class<'a>) -> Result<Vec<&'f Class<'a>>> {
        let mut classes = Vec::new();
        if let Some(&meta) = annotations(test.node, "JCStressMeta").first() {
            classes.push(self.named(element(meta, "value").unwrap_or(meta).first()?)?);
        }
        classes.push(test);
        Ok(classes)
    }

    /// Gives a class and then its superclasses, from which it inherits annotations.
    pub fn lineage<'f>(&'f self, class: &'f Class<'a>) -> Result<Vec<&'f Class<'a>>> {
        let mut lineage = vec![class];
        while let Some(parent) = lineage[lineage.len() - 1].node.optional("superclass") {
            let parent = parent.first()?;
            if matches!(parent.text(), "Object" | "java.lang.Object") {
                break;
            }
            if lineage.len() > self.classes.len() {
                return Err(parent.error("this class extends itself"));
            }
            lineage.push(self.named(parent)?);
        }
        Ok(lineage)
    }
}

fn is_type(member: Node) -> bool {
    matches!(
        member.kind(),
        "class_declaration" | "interface_declaration" | "enum_declaration" | "record_declaration"
    )
}

/// Gives the names that a field's or a method's declaration declares.
pub(super) fn declared_names(member: Node<'_>) -> Vec<&str> {
    let declarators = member.fields("declarator").into_iter().chain([member]);
    declarators.filter_map(|own| own.optional("name")).map(Node::text).collect()
}

/// Gives the annotations of that name on a class or a method.
pub(super) fn annotations<'a>(declaration: Node<'a>, name: &str) -> Vec<Node<'a>> {
    let mut all = declaration.child_of_kind("modifiers").map(Node::children).unwrap_or_default();
    all.retain(|own| own.optional("name").is_some_and(|own| own.text().rsplit('.').next() == Some(name)));
    all
}

/// Gives the value of an annotation's element. The one called `value` may be written without its name.
pub(super) fn element<'a>(annotation: Node<'a>, key: &str) -> Option<Node<'a>> {
    annotation.optional("arguments")?.children().into_iter().find_map(|argument| {
        match argument.optional("key") {
            Some(own) => argument.optional("value").filter(|_| own.text() == key),
            None => (key == "value").then_some(argument),
        }
    })
}
