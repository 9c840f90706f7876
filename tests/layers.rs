//! Imports go one way. This reads the source, so it sees paths in expressions and macros as well as in `use` lines.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A module may import only from the layers before its own, and so not from its own layer either.
type Layers = &'static [&'static [&'static str]];

/// Each table orders the children of one module. The first is the root's.
const CRATE: &[(&str, Layers)] = &[
    (
        "",
        &[
            &["base"],
            &["program"],
            // A model is below the syntax, so that only its arguments can affect it.
            &["model"],
            &["syntax"],
            &["suite", "kernel"],
            &["run"],
            &["judge"],
            &["api", "inquiry"],
            &["store"],
            &["report"],
            &["cli"],
        ],
    ),
    (
        "base",
        &[
            &["quoting", "terminal"],
            &["diagnostic", "hash", "interrupt", "provenance", "system", "words"],
            &["file"],
            &["output", "resave"],
        ],
    ),
    ("inquiry", &[&["chart", "compare", "fence", "shrink"], &["advise", "soak"], &["study"]]),
    ("report", &[&["page"], &["phrase"], &["format"], &["command"]]),
];

const HARNESS: Layers = &[
    &["arch", "capacity"],
    &["checkpoint", "histogram", "kernel", "lever", "observer", "schedule", "speculation", "topology"],
    &["arena", "barrier", "chance", "counts", "deal", "machine", "script", "setting"],
    &["clog", "guide", "host"],
    &["aims", "plan", "reading", "stage", "timing"],
    &["placement", "referee", "tour", "workload"],
    &["round", "tally"],
    &["search"],
    &["ledger"],
    &["team"],
    &["run"],
    &["compiled"],
    &["job", "soak"],
    &["board", "failure"],
    &["standalone"],
];

/// These imports go downwards and are still forbidden, or are between two parts of one module.
const FORBIDDEN: &[(&str, &str)] = &[
    // The agreement of a kernel with a model is evidence only while neither knows the other.
    ("kernel", "model"),
    // Only its limits can stop a search.
    ("model", "base::interrupt"),
    ("model::cat", "model::axiomatic"),
    ("model::operational", "model::axiomatic"),
    ("model::axiomatic", "model::operational"),
];

/// The modules above `judge`, which load, ask, run and grade only through it.
const CLIENTS: &[&str] = &["api", "inquiry", "store", "report", "cli"];

/// The calls with which a client could go round `judge`, with what each would decide by itself.
const BYPASSES: &[(&str, &str)] = &[
    ("syntax::parse", "how a test is loaded"),
    (".substitute(", "which program runs"),
    (".query(", "how a model is asked"),
    ("Model::of_java", "which model is the reference"),
    ("Subject{file", "what a back end is told"),
    ("ExitCode::from(1)", "the exit status"),
    ("ExitCode::from(2)", "the exit status"),
    ("ExitCode::from(3)", "the exit status"),
];

/// The first is a module, and the second a path that it names. Both start at the crate's root.
type Import = (Vec<String>, Vec<String>);

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn imports_of_file(file: &Path, module: &[String], found: &mut Vec<Import>) {
    let tokens = fs::read_to_string(file).unwrap().parse().unwrap();
    let is_root_of_folder = file.ends_with("mod.rs") || file.ends_with("lib.rs");
    let folder = if is_root_of_folder { file.parent().unwrap().to_owned() } else { file.with_extension("") };
    scan(tokens, &folder, module, found);
}

/// A module that has no file of its name is chosen by a `path` attribute, from among the files beside its parent.
fn files_of(module: &Path) -> Vec<PathBuf> {
    if let Some(file) =
        [module.with_extension("rs"), module.join("mod.rs")].into_iter().find(|file| file.exists())
    {
        return vec![file];
    }
    let beside = fs::read_dir(module.parent().unwrap()).unwrap().map(|entry| entry.unwrap().path());
    beside.filter(|file| !file.ends_with("mod.rs")).collect()
}

/// `folder` holds the files of the module's children. Modules that exist only for tests are left out.
fn scan(tokens: TokenStream, folder: &Path, module: &[String], found: &mut Vec<Import>) {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let mut at = 0;
    while at < tokens.len() {
        match &tokens[at..] {
            [TokenTree::Ident(keyword), TokenTree::Ident(name), body, ..] if keyword == "mod" => {
                let attribute = at.checked_sub(1).map_or(String::new(), |before| tokens[before].to_string());
                let attribute = attribute.replace(' ', "");
                if !attribute.starts_with("[cfg(test)") && !attribute.starts_with("[cfg(all(test,") {
                    let child = [module, &[name.to_string()]].concat();
                    let own_folder = folder.join(name.to_string());
                    match body {
                        TokenTree::Group(body) => scan(body.stream(), &own_folder, &child, found),
                        _ => {
                            for file in files_of(&own_folder) {
                                imports_of_file(&file, &child, found);
                            }
                        }
                    }
                }
                at += 3;
            }
            [TokenTree::Ident(start), TokenTree::Punct(colon), ..]
                if (start == "crate" || start == "super") && colon.as_char() == ':' =>
            {
                at += follow(&tokens[at..], module.to_vec(), &mut |path| found.push((module.to_vec(), path)));
            }
            [TokenTree::Group(group), ..] => {
                scan(group.stream(), folder, module, found);
                at += 1;
            }
            _ => at += 1,
        }
    }
}

/// Notes each path that starts at the first of `tokens`, and returns how many tokens that took.
fn follow(tokens: &[TokenTree], mut path: Vec<String>, note: &mut dyn FnMut(Vec<String>)) -> usize {
    let mut length = 0;
    loop {
        match tokens.get(length) {
            Some(TokenTree::Ident(name)) if name == "crate" => path.clear(),
            Some(TokenTree::Ident(name)) if name == "super" => _ = path.pop(),
            Some(TokenTree::Ident(name)) => path.push(name.to_string()),
            Some(TokenTree::Group(list)) if list.delimiter() == Delimiter::Brace => {
                let list: Vec<TokenTree> = list.stream().into_iter().collect();
                for item in list.split(|token| token.to_string() == ",").filter(|item| !item.is_empty()) {
                    follow(item, path.clone(), note);
                }
                return length + 1;
            }
            _ => break,
        }
        length += 1;
        if !tokens.iter().skip(length).take(2).map(ToString::to_string).eq([":", ":"]) {
            break;
        }
        length += 2;
    }
    note(path);
    length
}

/// Whether the import goes to the importer's own layer or a higher one, in the module where their paths part.
fn is_upward((module, path): &Import, tables: &[(&str, Layers)]) -> bool {
    let shared = module.iter().zip(path).take_while(|(own, other)| own == other).count();
    let (Some(importer), Some(imported)) = (module.get(shared), path.get(shared)) else { return false };
    let parent = module[..shared].join("::");
    let Some((_, layers)) = tables.iter().find(|(name, _)| *name == parent) else { return false };
    let layer_of = |name: &String| layers.iter().position(|layer| layer.contains(&name.as_str()));
    match (layer_of(importer), layer_of(imported)) {
        (Some(own), Some(other)) => other >= own,
        // A new module needs a layer, and what a parent exports could be from any.
        _ => true,
    }
}

fn offences(imports: &[Import], tables: &[(&str, Layers)]) -> BTreeSet<String> {
    let is_within = |path: &[String], part: &str| (path.join("::") + "::").starts_with(&format!("{part}::"));
    let mut offences = BTreeSet::new();
    for import @ (module, path) in imports {
        let is_forbidden = FORBIDDEN.iter().any(|(from, to)| is_within(module, from) && is_within(path, to));
        if is_forbidden || is_upward(import, tables) {
            offences.insert(format!("{} imports {}", module.join("::"), path.join("::")));
        }
    }
    offences
}

/// Gives what the source decides by itself, that only `judge` may. Tests at the end of a file are left out.
fn bypasses(source: &str) -> Vec<&'static str> {
    let code: String = source.split("#[cfg(test)]\nmod tests").next().unwrap().split_whitespace().collect();
    BYPASSES.iter().filter(|(call, _)| code.contains(call)).map(|&(_, decision)| decision).collect()
}

#[test]
fn no_module_imports_from_its_own_layer_or_a_higher_one() {
    for (file, tables) in [("src/lib.rs", CRATE), ("harness/src/lib.rs", &[("", HARNESS)])] {
        let mut imports = Vec::new();
        imports_of_file(&root().join(file), &[], &mut imports);
        assert!(imports.len() > 50, "{file} was not read");
        assert_eq!(offences(&imports, tables), BTreeSet::new());
    }
}

#[test]
fn commands_inquiries_and_the_library_go_through_the_judge() {
    let mut files = 0;
    for entry in CLIENTS.iter().flat_map(|client| walkdir::WalkDir::new(root().join("src").join(client))) {
        let path = entry.unwrap().into_path();
        // Property tests and fuzzers try the lower layers by themselves.
        let is_a_test = path.ends_with("properties.rs") || path.ends_with("fuzzing.rs");
        if path.extension().is_some_and(|extension| extension == "rs") && !is_a_test {
            assert_eq!(bypasses(&fs::read_to_string(&path).unwrap()), [""; 0], "{}", path.display());
            files += 1;
        }
    }
    assert!(files > 100, "only {files} files were read");
}

#[test]
fn a_way_round_the_judge_is_found() {
    assert_eq!(bypasses("let query = model\n    .query(&program, mapping);"), ["how a model is asked"]);
    assert_eq!(bypasses("let subject = Subject {\n    file, text };"), ["what a back end is told"]);
    assert_eq!(bypasses("let findings = judge.ask(&test, Purpose::Survey);"), [""; 0]);
}

#[test]
fn an_upward_import_is_found_however_it_is_written() {
    for (module, source, expected) in [
        ("judge", "use crate::report::page;", &["judge imports report::page"][..]),
        (
            "run::board",
            "use crate::{kernel, store::{self, Entry}};",
            &["run::board imports store::Entry", "run::board imports store::self"],
        ),
        (
            "model::limits",
            "fn f() { assert!(crate::base::interrupt::is_requested()) }",
            &["model::limits imports base::interrupt::is_requested"],
        ),
        ("inquiry::study", "use super::super::report;", &["inquiry::study imports report"]),
        ("report::phrase", "use super::format::json;", &["report::phrase imports report::format::json"]),
        ("kernel", "mod inner { use crate::model::Model; }", &["kernel::inner imports model::Model"]),
        ("model::cat", "use super::axiomatic::Goal;", &["model::cat imports model::axiomatic::Goal"]),
        ("program", "use crate::Verdict;", &["program imports Verdict"]),
        ("unlisted", "use crate::base;", &["unlisted imports base"]),
        ("report", "use crate::inquiry::study; #[cfg(test)] mod tests { use crate::cli; }", &[]),
    ] {
        let module: Vec<String> = module.split("::").map(String::from).collect();
        let mut imports = Vec::new();
        scan(source.parse().unwrap(), root(), &module, &mut imports);
        assert_eq!(Vec::from_iter(offences(&imports, CRATE)), expected, "{source}");
    }
}
