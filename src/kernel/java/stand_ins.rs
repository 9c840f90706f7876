//! Our own classes under the names that tests for jcstress import, so that no jcstress is needed.
//!
//! They have only what a test can see: the annotations' elements, the results' fields, and the text of a result.

use std::collections::BTreeSet;

use itertools::Itertools;

const ROOT: &str = "org.openjdk.jcstress";
const RESULT: &str = "_Result";

/// The letters of a result class's name, which are those of the JVM's descriptors.
const FIELD_TYPES: [(char, &str); 9] = [
    ('Z', "boolean"),
    ('B', "byte"),
    ('S', "short"),
    ('C', "char"),
    ('I', "int"),
    ('J', "long"),
    ('F', "float"),
    ('D', "double"),
    ('L', "Object"),
];

/// Each has its name, what it may stand on, whether a subclass inherits it, and its elements.
const ANNOTATIONS: [(&str, &str, bool, &str); 10] = [
    ("JCStressTest", "TYPE", false, "Mode value() default Mode.Continuous;"),
    ("JCStressMeta", "TYPE", false, "Class<?> value();"),
    ("State", "TYPE", false, ""),
    ("Result", "TYPE", false, ""),
    ("Actor", "METHOD", false, ""),
    ("Arbiter", "METHOD", false, ""),
    ("Signal", "METHOD", false, ""),
    ("Description", "TYPE", true, "String value();"),
    ("Ref", "TYPE", true, "String value();"),
    ("Outcome", "TYPE", true, "String[] id() default \"\"; Expect expect(); String desc() default \"\";"),
];

const REPEATABLE: [&str; 2] = ["Ref", "Outcome"];

const ENUMS: [(&str, &str); 2] = [
    ("Mode", "Continuous, Termination"),
    ("Expect", "ACCEPTABLE, ACCEPTABLE_INTERESTING, FORBIDDEN, UNKNOWN"),
];

const UNSAFE_HOLDER: &str = "public class UnsafeHolder {
    public static final sun.misc.Unsafe UNSAFE = find();

    private static sun.misc.Unsafe find() {
        try {
            var instance = sun.misc.Unsafe.class.getDeclaredField(\"theUnsafe\");
            instance.setAccessible(true);
            return (sun.misc.Unsafe) instance.get(null);
        } catch (ReflectiveOperationException absent) {
            throw new IllegalStateException(absent);
        }
    }
}";

/// A class's own name, and its source.
pub type StandIn = (String, String);

/// Gives the classes that any test may need.
pub fn common() -> Vec<StandIn> {
    let mut classes = vec![in_package("util", "UnsafeHolder", UNSAFE_HOLDER)];
    for (name, constants) in ENUMS {
        classes.push(in_package("annotations", name, &format!("public enum {name} {{ {constants} }}")));
    }
    for (name, target, is_inherited, elements) in ANNOTATIONS {
        let inherited = if is_inherited { "@Inherited" } else { "" };
        let marks = format!("@Retention(RetentionPolicy.RUNTIME) @Target(ElementType.{target}) {inherited}");
        let (repeatable, container) = if REPEATABLE.contains(&name) {
            (
                format!("@Repeatable({name}.{name}s.class)"),
                format!("{marks} @interface {name}s {{ {name}[] value(); }}"),
            )
        } else {
            Default::default()
        };
        let declaration =
            format!("{marks} {repeatable} public @interface {name} {{ {elements} {container} }}");
        classes.push(in_package(
            "annotations",
            name,
            &format!("import java.lang.annotation.*;\n{declaration}"),
        ));
    }
    classes
}

/// Gives the letters of each result class that a source or a class file names: `II` for `II_Result`.
pub fn results_named_in(bytes: &[u8]) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    for end in memchr::memmem::find_iter(bytes, RESULT) {
        let length = bytes[..end].iter().rev().take_while(|&&byte| field_type(byte.into()).is_some()).count();
        if length > 0 {
            found.insert(String::from_utf8_lossy(&bytes[end - length..end]).into_owned());
        }
    }
    found
}

/// Gives the letters of a class's name, if it is one of the usual results.
pub fn letters_of(class: &str) -> Option<&str> {
    class.strip_prefix(ROOT)?.strip_prefix(".infra.results.")?.strip_suffix(RESULT)
}

fn field_type(letter: char) -> Option<&'static str> {
    FIELD_TYPES.iter().find(|(own, _)| *own == letter).map(|&(_, name)| name)
}

/// Gives the result class with these letters.
pub fn result(letters: &str) -> StandIn {
    let name = format!("{letters}{RESULT}");
    let fields = (1..).zip(letters.chars().filter_map(field_type)).collect_vec();
    let declarations = fields.iter().map(|(number, ty)| format!("public {ty} r{number};")).join(" ");
    let is_same = |&(number, ty): &(usize, &str)| match ty {
        // By `==`, the two zeros would be one outcome, and no NaN would be any.
        "float" | "double" => format!("Double.compare(r{number}, other.r{number}) == 0"),
        "Object" => format!("java.util.Objects.equals(r{number}, other.r{number})"),
        _ => format!("r{number} == other.r{number}"),
    };
    let same = fields.iter().map(is_same).join(" && ");
    let text = fields.iter().map(|(number, _)| format!(".append(r{number})")).join(".append(\", \")");
    let class = format!(
        "@{ROOT}.annotations.Result public final class {name} implements java.io.Serializable {{
            {declarations}
            @Override public boolean equals(Object any) {{ return any instanceof {name} other && {same}; }}
            @Override public int hashCode() {{ return java.util.Objects.hash({}); }}
            @Override public String toString() {{ return new StringBuilder(){text}.toString(); }}
        }}",
        fields.iter().map(|(number, _)| format!("r{number}")).join(", ")
    );
    in_package("infra.results", &name, &class)
}

fn in_package(package: &str, name: &str, declaration: &str) -> StandIn {
    (name.into(), format!("package {ROOT}.{package};\n{declaration}\n"))
}
