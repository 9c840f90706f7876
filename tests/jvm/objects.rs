//! Objects, final fields and class initialisation under the models.

use serde_json::Value;

use crate::common::{Lab, assert_contains, assert_lacks};
use crate::{Tests, tests};

pub const TESTS: Tests = tests![
    a_final_field_is_seen_as_its_constructor_left_it,
    an_object_that_escapes_its_constructor_has_no_promise,
    a_second_way_to_an_object_can_void_the_promise,
    each_model_says_whether_it_knows_final_fields,
    no_thread_has_an_object_that_was_never_made,
    initialisation_publishes_and_can_deadlock,
    an_exception_fails_the_test_unless_it_is_caught,
    a_lock_is_that_of_the_object_that_was_read,
    what_cannot_be_followed_is_refused_and_never_passes,
    advice_makes_a_field_final_or_volatile,
    a_store_has_the_helpers_and_names_the_objects,
    without_a_jdk_the_refusal_says_so,
];

const IMPORTS: &str =
    "import org.openjdk.jcstress.annotations.*; import org.openjdk.jcstress.infra.results.*;
import static org.openjdk.jcstress.annotations.Expect.*;\n";

/// Gives a test that forbids the result 0. Each of `actors` is the body of one, and has a line of its own.
fn class(members: &str, actors: &[&str]) -> String {
    let actor = |(number, body)| format!("@Actor public void actor{number}(I_Result r) {{ {body} }}\n");
    let actors: String = actors.iter().enumerate().map(actor).collect();
    let grades = "@Outcome(id = \"0\", expect = FORBIDDEN) @Outcome(expect = ACCEPTABLE)";
    format!("{IMPORTS}@JCStressTest @State {grades} public class T {{\n{members}\n{actors}}}\n")
}

fn check(text: &str, options: &str) -> Value {
    Lab::new().file("T.java", text).run(&format!("check T.java --format json {options}")).record()
}

/// Gives the result under each of the models that have the rule for final fields.
fn results(text: &str) -> Vec<String> {
    let output =
        Lab::new().file("T.java", text).run("check T.java --format json --model hmm,jmm,jmm-alt,java9");
    output
        .records()
        .iter()
        .map(|record| record["result"].as_str().unwrap_or_else(|| panic!("{record}")).into())
        .collect()
}

fn publication(modifier: &str, read: &str) -> String {
    let members = format!(
        "static class H {{ {modifier} int x; {modifier} int[] a; int other; H() {{ x = 1; a = new int[] {{1}}; other = 1; }} }} H h;"
    );
    class(&members, &["h = new H();", &format!("H o = h; r.r1 = o == null ? 1 : {read};")])
}

fn a_final_field_is_seen_as_its_constructor_left_it() {
    for (modifier, read, result) in [
        ("final", "o.x", "pass"),
        ("final", "o.a[0]", "pass"),
        ("", "o.x", "fail"),
        ("final", "o.x * o.other", "fail"),
    ] {
        assert_eq!(results(&publication(modifier, read)), [result; 4], "{modifier} {read}");
    }
    // A write after the freeze is not promised, even behind a final field.
    let members = "static class H { final int[] a = new int[1]; } H h;";
    let late =
        class(members, &["H o = new H(); o.a[0] = 1; h = o;", "H o = h; r.r1 = o == null ? 1 : o.a[0];"]);
    assert_eq!(results(&late), ["fail"; 4]);
    // The memory chain carries the promise through a third thread, and a lambda's captured values have it too.
    let passed_on = [
        "int v = in; first = () -> v;",
        "second = first;",
        "var o = second; r.r1 = o == null ? 1 : o.getAsInt();",
    ];
    assert_eq!(
        results(&class("volatile int in = 1; java.util.function.IntSupplier first, second;", &passed_on)),
        ["pass"; 4]
    );
    let lab = Lab::new();
    assert_contains(
        &lab.file("T.java", publication("final", "o.x")).run("explain T.java").stdout,
        "JLS 17.5",
    );
}

fn an_object_that_escapes_its_constructor_has_no_promise() {
    let members = "class H { final int x; H() { x = 1; h = this; } } H h;";
    let text = class(members, &["new H();", "H o = h; r.r1 = o == null ? 1 : o.x;"]);
    assert_eq!(results(&text), ["fail"; 4]);
    let output = Lab::new().file("T.java", text).run("allowed T.java --model bmm");
    assert_contains(&(output.stdout + &output.stderr), "escapes from its constructor");
}

/// The reader has the object both from before and from after its freeze, and a compiler may use either reference.
fn a_second_way_to_an_object_can_void_the_promise() {
    let members = "class H { final int x; H() { x = 1; early = this; } } H early, late;";
    let reader = "H a = early, b = late; r.r1 = b != null && a == b ? b.x : 1;";
    assert_eq!(check(&class(members, &["late = new H();", reader]), "")["result"], "fail");
    let only_late = "H b = late; r.r1 = b != null ? b.x : 1;";
    assert_eq!(check(&class(members, &["late = new H();", only_late]), "")["result"], "pass");
    // The fence makes Java9 the test's model, which follows only the reference that the text uses.
    let fenced = class(members, &["java.lang.invoke.VarHandle.loadLoadFence(); late = new H();", reader]);
    let record = check(&fenced, "");
    assert_eq!((&record["model"], &record["result"]), (&"java9".into(), &"undecided".into()), "{record}");
}

fn each_model_says_whether_it_knows_final_fields() {
    let lab = Lab::new();
    lab.file("Final.java", publication("final", "o.a[0]")).file("Plain.java", publication("", "o.x"));
    for model in ["armv8", "power", "rvwmo"] {
        for mapping in ["rust", "cookbook"] {
            lab.run(&format!("check Final.java --model {model} --mapping {mapping}")).exits(0);
            lab.run(&format!("check Plain.java --model {model} --mapping {mapping}")).exits(1);
        }
    }
    let output = lab.run("allowed Final.java --model rc11,jam19,rmo-op,ohmm,sc");
    assert_eq!(
        output.stdout.replace('\n', " ").matches("no meaning for final fields").count(),
        4,
        "{}",
        output.stdout
    );
    assert_contains(&output.stdout, "RC11, JAM19, RMO_op and OHMM");
}

/// Each thread could justify its write of the reference by the other's, and then the constructor would never run.
fn no_thread_has_an_object_that_was_never_made() {
    let members = "static class H { final int x; H() { x = 1; } } H h;";
    let actors =
        ["H o = h; if (o == null) o = new H(); h = o; r.r1 = o.x;", "H o = h; if (o != null) h = o;"];
    // Under HMM a value that is passed round could be anything.
    assert_eq!(results(&class(members, &actors)), ["undecided", "pass", "pass", "pass"]);
}

fn initialisation_publishes_and_can_deadlock() {
    let holder = "static class H { int x = 1; } static class Holder { static H one = new H(); }";
    assert_eq!(
        check(&class(holder, &["int x = Holder.one.x;", "r.r1 = Holder.one.x;"]), "")["result"],
        "pass"
    );
    let circle = "static class A { static int a = B.b + 1; } static class B { static int b = A.a + 1; }";
    let subclass = "static class A { static int a = 1; static A first = new B(); } static class B extends A { static int b; }";
    for members in [circle, subclass] {
        let record = check(&class(members, &["int b = B.b;", "r.r1 = A.a;"]), "");
        assert_eq!(record["problems"][0]["kind"], "hang", "{record}");
        // One thread may use a class that it is still initialising.
        assert_eq!(check(&class(members, &["int b = B.b; r.r1 = A.a;"]), "")["result"], "pass");
    }
}

fn an_exception_fails_the_test_unless_it_is_caught() {
    let members = "static class H { int x = 1; } volatile H h;";
    let output = Lab::new()
        .file("T.java", class(members, &["h = new H();", "r.r1 = 1; int x = h.x;"]))
        .run("check T.java")
        .exits(1);
    assert_contains(
        &output.stdout,
        "error[fault]: P1 can throw `NullPointerException`, which nothing catches",
    );
    assert_contains(&output.stdout, "T.java:6:");
    let caught = "try { r.r1 = h.x; } catch (NullPointerException e) { r.r1 = 2; }";
    assert_eq!(check(&class(members, &["h = new H();", caught]), "")["result"], "pass");
    let traceless =
        "class E extends Error { public synchronized Throwable fillInStackTrace() { return this; } }";
    let thrown = "try { throw new E(); } catch (E e) { r.r1 = 1; }";
    assert_eq!(check(&class(traceless, &[thrown]), "")["result"], "pass");
    let asserts =
        check(&class(members, &["h = new H();", "r.r1 = 1; assert h != null : \"no \" + r.r1;"]), "");
    assert_eq!(asserts["problems"][0]["kind"], "assertion", "{asserts}");
}

fn a_lock_is_that_of_the_object_that_was_read() {
    let add = "synchronized (lock) { n++; }";
    let test = |first: &str| {
        let members = "volatile Object lock = new Object(); int n; @Arbiter public void end(I_Result r) { r.r1 = n - 1; }";
        check(&class(members, &[first, add]), "")["result"].clone()
    };
    assert_eq!(test("synchronized (lock) { n++; } lock = new Object();"), "pass");
    assert_eq!(test("lock = new Object(); synchronized (lock) { n++; }"), "fail");
}

fn what_cannot_be_followed_is_refused_and_never_passes() {
    let refusals = [
        (
            "r.r1 = new java.util.ArrayList<Integer>().size();",
            "the class `java.util.ArrayList` is not supported",
        ),
        ("o = new Object(); r.r1 = o.hashCode();", "`Object.hashCode` is not supported"),
        ("r.r1 = java.util.Objects.equals(1000, 1000) ? 1 : 0;", "`Objects.equals` is not supported"),
        (
            "r.r1 = java.util.Arrays.equals(new int[1], new int[1]) ? 1 : 0;",
            "`Arrays.equals` is not supported",
        ),
        ("r.r1 = r.equals(new I_Result()) ? 1 : 0;", "`I_Result.equals` is not supported"),
        (
            "o = new Error() { public Throwable fillInStackTrace() { n = 1; return this; } };",
            "fillInStackTrace` by the library is not supported",
        ),
        (
            "o = new AssertionError(new Object() { public String toString() { n = 1; return null; } });",
            "toString` by the library is not supported",
        ),
        ("o = new Object(); r.r1 = (int) (n * 0.5);", "`float` and `double` are not supported"),
        ("o = new int[n];", "must not depend on what a thread reads"),
        ("Integer a = n, b = n; r.r1 = a == b ? 1 : 0;", "the identity of a boxed `Integer`"),
        (
            "r.r1 = 1; for (int i = 0; i < n + 9; i++) o = new Object();",
            "limit reached: a loop that makes objects",
        ),
        ("o = new Object(); r.r1 = missing;", "T.java:5:1: javac cannot compile it: cannot find symbol"),
    ];
    let lab = Lab::new();
    for (number, (body, _)) in refusals.iter().enumerate() {
        lab.file(&format!("tests/{number:02}/T.java"), class("Object o; volatile int n;", &[body]));
    }
    let records = lab.run("check tests --model sc --format json").exits(2).records();
    assert_eq!(records.len(), refusals.len());
    for (record, (_, refusal)) in records.iter().zip(refusals) {
        assert_contains(&record.to_string(), refusal);
    }
    // A loop that makes objects is followed as long as it stays within the bound.
    let members = "java.util.concurrent.atomic.AtomicReference<int[]> top = new java.util.concurrent.atomic.AtomicReference<>();
        void add() { int[] old; do { old = top.get(); } while (!top.compareAndSet(old, new int[] {old == null ? 1 : old[0] + 1})); }
        @Arbiter public void end(I_Result r) { r.r1 = top.get()[0] - 1; }";
    assert_eq!(check(&class(members, &["add();", "add();"]), "")["result"], "pass");
}

fn advice_makes_a_field_final_or_volatile() {
    let lab = Lab::new();
    lab.file("T.java", publication("", "o.x")).run("advise T.java --out Final.java").exits(0);
    assert_contains(&lab.read("Final.java"), "final int x;");
    let changing = publication("", "o.x").replace("h = new H();", "H o = new H(); o.x = 2; h = o;");
    lab.file("T.java", changing).run("advise T.java --out Volatile.java").exits(0);
    assert_contains(&lab.read("Volatile.java"), "volatile H h;");
    assert_lacks(&lab.read("Volatile.java"), "final");
    lab.run("check Final.java Volatile.java").exits(0);
}

fn a_store_has_the_helpers_and_names_the_objects() {
    let lab = Lab::new();
    let test = format!(
        "package p;\n{IMPORTS}@JCStressTest @State @Outcome(id = {{\"none\", \"a.b\"}}, expect = ACCEPTABLE) public class T {{
        q.Named named;
        @Actor public void write() {{ named = new q.Named(\"a.b\"); }}
        @Actor public void read(L_Result r) {{ q.Named own = named; r.r1 = own == null ? \"none\" : own.name; }} }}"
    );
    let helper = "package q; public class Named { public final String name; public Named(String name) { this.name = name; } }";
    lab.file("src/p/T.java", test).file("src/q/Named.java", helper);
    assert_contains(&lab.run("explain src/p/T.java --state r1=a.b").exits(0).stdout, "Named@P0:6.name=a.b");
    assert_lacks(&lab.run("show src/p/T.java").exits(0).stdout, "helper");
    for options in ["", "--on jvm"] {
        lab.run(&format!("run src/p/T.java --time 50ms --out store {options}")).exits(0);
    }
    let as_it_is = lab.run("run src/p/T.java --on jvm --as-is --time 50ms --format json").exits(0).record();
    assert_contains(&as_it_is.to_string(), r#""jmm":"allowed""#);
    std::fs::remove_dir_all(lab.path("src")).unwrap();
    assert_contains(&lab.run("report store --format json").exits(0).stdout, r#"["a.b"]"#);
}

fn without_a_jdk_the_refusal_says_so() {
    let lab = Lab::new();
    lab.file("Objects.java", publication("final", "o.x"))
        .file("Plain.java", class("int x;", &["x = 1;", "r.r1 = x + 1;"]));
    let without =
        |file| crate::common::Output::of(lab.command(&format!("check {file}")).env("JAVA_HOME", "/nowhere"));
    assert_contains(&without("Objects.java").exits(2).stderr, "a test with objects needs a JDK");
    without("Plain.java").exits(0);
}
