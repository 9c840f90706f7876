//! `run --as-is`: classes that javac compiles, and that their own grades judge.

use std::process::Command;

use serde_json::Value;

use crate::common::{Lab, assert_contains, assert_lacks, wait_until};
use crate::{Tests, tests, tool};

pub const TESTS: Tests = tests![
    every_form_of_the_contract_runs,
    grades_are_looked_up_as_jcstress_does,
    whatever_goes_wrong_costs_only_its_class,
    a_termination_test_has_its_three_outcomes,
    compiled_classes_run_and_real_annotations_win,
    a_store_stands_without_the_sources_and_resumes_by_the_code,
    a_class_is_chosen_by_its_name_and_has_the_models_beside_its_grades,
    without_the_flag_no_code_runs_and_the_refusal_names_it,
    an_interrupted_class_keeps_what_it_has_seen,
    a_total_time_gives_a_second_run_to_a_class_with_many_outcomes,
];

/// These wait for a race, or for a hang.
pub const RACES: Tests = tests![c2_merges_the_reads_of_an_inlined_actor, folded_actors_race_in_every_pair];

const RUN: &str = "run --on jvm --as-is --time 30ms";
const IMPORTS: &str =
    "import org.openjdk.jcstress.annotations.*; import org.openjdk.jcstress.infra.results.*;
    import static org.openjdk.jcstress.annotations.Expect.*;\n";

/// Gives a test with these annotations and members.
fn class(name: &str, annotations: &str, members: &str) -> String {
    format!("{IMPORTS}@JCStressTest @State {annotations} public class {name} {{ {members} }}")
}

/// Gives a test that accepts only 1, and whose one actor runs `code`.
fn one_actor(name: &str, code: &str) -> String {
    let actor = format!("@Actor public void act(I_Result r) throws Exception {{ {code} }}");
    class(name, "@Outcome(id = \"1\", expect = ACCEPTABLE)", &actor)
}

fn find<'r>(records: &'r [Value], test: &str) -> &'r Value {
    let found = records.iter().find(|record| record["test"] == test);
    found.unwrap_or_else(|| panic!("there is no {test} in {records:#?}"))
}

/// Gives each outcome that was seen, with its grade.
fn seen(record: &Value) -> Vec<String> {
    let rows = record["outcomes"].as_array().unwrap().iter().filter(|row| row["count"] != 0);
    rows.map(|row| format!("{}: {}", row["outcome"].as_str().unwrap(), row["expect"].as_str().unwrap()))
        .collect()
}

fn every_form_of_the_contract_runs() {
    let lab = Lab::new();
    let helper =
        "package a.util; public record Box(String name) { public static final String WORD = \"h\u{e9}\"; }";
    let utf16: Vec<u8> = format!("\u{feff}{helper}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    lab.file("src/a/util/Box.java", utf16)
        .file("src/module-info.java", "module a { requires jcstress.core; }");
    lab.file(
        "src/a/Meta.java",
        format!(
            "package a; {IMPORTS} @Description(\"Shared\") @Outcome(expect = ACCEPTABLE) class Meta {{}}"
        ),
    );
    let tests = r#"public class Forms {
        @JCStressTest @JCStressMeta(Meta.class) @State public static class Types {
            @Actor void all(ZBSCIJFDL_Result r) {
                r.r1 = true; r.r2 = -1; r.r3 = 2; r.r4 = 'x'; r.r5 = 3; r.r6 = 1L << 40; r.r7 = -0f; r.r8 = Double.NaN;
                r.r9 = new a.util.Box(a.util.Box.WORD);
            }
        }
        @State public static class Counter { final java.util.List<String> names = new java.util.Vector<>(); int start;
            public Counter() { start = 40; } }
        @Result public static class Own { public int sum; public String toString() { return "sum " + sum; } }
        @JCStressTest public static class Apart extends Meta {
            @Actor public void one(Counter state) { state.names.add("one"); }
            @Actor public static int two(Own r, Counter state) { state.names.add("two"); return 0; }
            @Arbiter public void last(Counter state, Own r) { r.sum += state.start++ + state.names.size(); }
        }
        @JCStressTest @JCStressMeta(Meta.class) @State public static class Crowd {
            final java.util.concurrent.locks.Lock lock = new java.util.concurrent.locks.ReentrantLock();
            final java.util.concurrent.CountDownLatch latch = new java.util.concurrent.CountDownLatch(3);
            final java.util.concurrent.atomic.AtomicInteger owners = new java.util.concurrent.atomic.AtomicInteger();
            void enter() throws Exception { latch.countDown(); latch.await(); if (lock.tryLock()) owners.incrementAndGet(); }
            @Actor public void a() throws Exception { enter(); }
            @Actor public void b() throws Exception { enter(); }
            @Actor public void c() throws Exception { enter(); }
            @Arbiter public void last(I_Result r) { r.r1 = owners.get(); }
        }
    }"#;
    lab.file("src/a/Forms.java", format!("package a;\r\n{IMPORTS}{tests}"));
    // One file is enough, since its helpers lie by their packages.
    let records = lab.run(&format!("{RUN} src/a/Forms.java --format json")).exits(0).records();
    let types = find(&records, "a.Forms.Types");
    assert_eq!(seen(types), ["true, -1, 2, x, 3, 1099511627776, -0.0, NaN, Box[name=h\u{e9}]: acceptable"]);
    assert_eq!(types["description"], "Shared");
    assert_eq!(seen(find(&records, "a.Forms.Apart")), ["sum 42: acceptable"]);
    assert_eq!(seen(find(&records, "a.Forms.Crowd")), ["1: acceptable"]);
    let tiers = types["outcomes"][0]["origin"]["tiers"].as_object().unwrap();
    assert_eq!(Vec::from_iter(tiers.keys()), ["c1", "c2", "interpreter"]);
}

fn grades_are_looked_up_as_jcstress_does() {
    let lab = Lab::new();
    let grades = r#"@Outcome(id = "[0-2]", expect = ACCEPTABLE_INTERESTING) @Outcome(id = {"1", "9"}, expect = ACCEPTABLE)
        @Outcome(id = "(?=3)\\d|2", expect = FORBIDDEN, desc = "Never three")"#;
    let members = "static int next; @Actor public void act(I_Result r) { r.r1 = next++ % 5; }";
    lab.file("Count.java", class("Count", grades, members));
    let record = lab.run(&format!("{RUN} Count.java --format json")).exits(1).record();
    assert_eq!(
        seen(&record),
        ["0: interesting", "1: acceptable", "2: interesting", "3: forbidden", "4: ungraded"]
    );
    assert_eq!((&record["outcomes"][5]["outcome"], &record["grade"]), (&"9".into(), &"fail".into()));

    // The very first execution only warms the actor up, and must count all the same.
    lab.file(
        "First.java",
        class(
            "First",
            "@Outcome(id = \"false\", expect = ACCEPTABLE)",
            "static int runs;
        @Actor public void act(Z_Result r) { r.r1 = runs == 0; runs = 1; }",
        ),
    );
    let text = lab.run(&format!("{RUN} First.java --jit c2")).exits(1).stdout;
    assert_contains(&text, "First showed [true], for which it has no grade, once.");
    let command = text.split("To see [true] again: litmuslab ").nth(1).unwrap().lines().next().unwrap();
    lab.run(command).exits(1);
}

fn whatever_goes_wrong_costs_only_its_class() {
    let lab = Lab::new();
    let sources = [
        ("A", "r.r1 = undeclared;"),
        ("B", "r.r1 = Broken.ONE;"),
        ("C", "throw new IllegalStateException(\"no \\033[31m luck\");"),
        ("D", "Runtime.getRuntime().halt(7);"),
        ("E", "r.r1 = System.in.read() + 2; System.out.print(\"noise\");"),
        ("F", "Thread own = new Thread(() -> { throw new Error(); }); own.start(); own.join(); r.r1 = 1;"),
        ("G", "r.r1 = 1; Thread.sleep(Long.MAX_VALUE);"),
        ("H", "r.r1 = 1;"),
    ];
    for (name, code) in sources {
        lab.file(&format!("t/{name}.java"), one_actor(name, code));
    }
    lab.file("t/Broken.java", "class Broken { static final int ONE = \"1\"; }");
    let members = "static int x = Integer.parseInt(\"one\"); @Actor public void act(I_Result r) {}";
    lab.file("t/Static.java", class("Static", "", members));
    lab.file("t/Idle.java", class("Idle", "", ""));
    lab.file("t/other/H.JAVA", one_actor("H", "r.r1 = 2;"));
    let output = lab.run(&format!("{RUN} t missing.java --format json --out store")).exits(1);
    let records = output.records();
    let text = |test: &str, pointer: &str| {
        find(&records, test).pointer(pointer).unwrap().as_str().unwrap().to_owned()
    };
    assert_contains(&text("t/A.java", "/error"), "t/A.java:3: cannot find symbol");
    assert_contains(&text("t/B.java", "/error"), "Broken.java:1: incompatible types");
    assert_contains(&text("C", "/exception/stack"), "luck\n\tat C.act(C.java:3)");
    assert_lacks(&text("C", "/exception/stack"), "litmuslab");
    assert_contains(&text("D", "/error"), "exit status: 7");
    assert_contains(&text("G", "/hang/stacks/0"), "G.act(G.java:3)");
    assert_contains(&text("Static", "/error"), "NumberFormatException");
    assert_eq!(text("Idle", "/error"), "it has no @Actor");
    assert_contains(&text("missing.java", "/error"), "no such file");
    for test in ["E", "F"] {
        assert_eq!(seen(find(&records, test)), ["1: acceptable"]);
    }
    let namesakes = Vec::from_iter(records.iter().filter(|record| record["test"] == "H").map(seen));
    assert_eq!(namesakes, [["1: acceptable"], ["2: ungraded"]]);

    let report = lab.run("report store").exits(1).stdout;
    assert_contains(&report, "IllegalStateException: no \\u{1b}[31m luck");
    let junit = lab.run("report store --format junit").exits(1).stdout;
    let tags = |tag| {
        roxmltree::Document::parse(&junit)
            .unwrap()
            .descendants()
            .filter(|node| node.has_tag_name(tag))
            .count()
    };
    assert_eq!([tags("testcase"), tags("failure"), tags("error")], [12, 3, 6]);
}

fn a_termination_test_has_its_three_outcomes() {
    let lab = Lab::new();
    let test = |name: &str, actor: &str, signal: &str| {
        let grades = "@Outcome(id = {\"TERMINATED\", \"STALE\"}, expect = ACCEPTABLE)";
        let members = format!(
            "@Actor public void act() throws Exception {{ {actor} }} @Signal void tell(Thread t) {{ {signal} }}"
        );
        lab.file(
            &format!("{name}.java"),
            class(name, grades, &members).replace("@JCStressTest", "@JCStressTest(Mode.Termination)"),
        );
    };
    test("Ends", "while (!Thread.interrupted()) {}", "t.interrupt();");
    test("Stays", "Thread.sleep(Long.MAX_VALUE);", "");
    test("Throws", "Thread.sleep(Long.MAX_VALUE);", "t.interrupt();");
    let records = lab.run(&format!("{RUN} . --format json")).exits(1).records();
    assert_contains(&seen(find(&records, "Ends")).concat(), "TERMINATED: acceptable");
    assert_eq!(seen(find(&records, "Stays")), ["STALE: acceptable"]);
    assert_eq!(find(&records, "Stays")["hang"], Value::Null);
    assert_eq!(seen(find(&records, "Throws"))[0], "ERROR: ungraded");
    assert_contains(
        find(&records, "Throws")["outcomes"][0]["stack"].as_str().unwrap(),
        "InterruptedException",
    );
}

fn compiled_classes_run_and_real_annotations_win() {
    let lab = Lab::new();
    // These stand for a real jcstress. Its result prints differently, which shows whose class has run.
    let annotation = |name: &str, elements: &str| {
        let retention = "@java.lang.annotation.Retention(java.lang.annotation.RetentionPolicy.RUNTIME)";
        format!(
            "package org.openjdk.jcstress.annotations; {retention} public @interface {name} {{ {elements} }}"
        )
    };
    for (name, elements) in [
        ("JCStressTest", "Mode value() default Mode.Continuous;"),
        ("State", ""),
        ("Actor", ""),
        ("Result", ""),
    ] {
        lab.file(&format!("real/{name}.java"), annotation(name, elements));
    }
    lab.file("real/Mode.java", "package org.openjdk.jcstress.annotations; public enum Mode { Continuous }");
    lab.file(
        "real/I_Result.java",
        "package org.openjdk.jcstress.infra.results; @org.openjdk.jcstress.annotations.Result
        public class I_Result { public int r1; public String toString() { return \"real \" + r1; } }",
    );
    let imports = "import org.openjdk.jcstress.annotations.*; import org.openjdk.jcstress.infra.results.*;";
    let test = |name: &str, value: &str| {
        format!(
            "package p; {imports} @JCStressTest @State public class {name} {{ @Actor public void a(I_Result r) {{ r.r1 = {value}; }} }}"
        )
    };
    lab.file("Old.java", test("Old", "Lib.seven()")).file("New.java", test("New", "Lib.seven() + 1"));
    lab.file("Lib.java", "package p; public class Lib { public static int seven() { return 7; } }");
    // A processor on the class path would leave this file.
    lab.file(
        "Spy.java",
        "@javax.annotation.processing.SupportedAnnotationTypes(\"*\")
        public class Spy extends javax.annotation.processing.AbstractProcessor {
            public Spy() throws Exception { new java.io.File(\"spied\").createNewFile(); }
            public boolean process(java.util.Set<? extends javax.lang.model.element.TypeElement> all,
                javax.annotation.processing.RoundEnvironment round) { return false; } }",
    );
    let succeeds =
        |command: &mut Command| assert!(command.current_dir(lab.path("")).status().unwrap().success());
    succeeds(Command::new(tool("javac")).args(["-d", "jcstress"]).args(lab.files_in("real")));
    succeeds(
        Command::new(tool("javac"))
            .args(["-cp", "jcstress", "-d", "classes", "Old.java", "Lib.java", "Spy.java"]),
    );
    lab.file("classes/META-INF/services/javax.annotation.processing.Processor", "Spy");
    succeeds(Command::new(tool("jar")).args(["cf", "tests.jar", "-C", "classes", "."]));
    std::fs::remove_file(lab.path("Lib.java")).unwrap();

    let outcomes =
        |arguments: &str| seen(&lab.run(&format!("{RUN} {arguments} --format json")).exits(1).record());
    assert_eq!(outcomes("tests.jar"), ["7: ungraded"]);
    assert_eq!(outcomes("--class-path classes:jcstress"), ["real 7: ungraded"]);
    assert_eq!(outcomes("New.java --class-path ./* --class-path jcstress"), ["real 8: ungraded"]);
    assert!(!lab.path("spied").exists());
    assert_contains(
        &lab.run(&format!("{RUN} --class-path none.jar")).exits(2).stderr,
        "--class-path has none.jar",
    );
}

fn a_store_stands_without_the_sources_and_resumes_by_the_code() {
    let lab = Lab::new();
    lab.file("t/Asks.java", one_actor("Asks", "r.r1 = Helper.get();"))
        .file("t/Alone.java", one_actor("Alone", "r.r1 = 1;"));
    lab.file("t/Mended.java", one_actor("Mended", "r.r1 = one;"));
    lab.file("t/Helper.java", "class Helper { static int get() { return 1; } }");
    lab.run(&format!("{RUN} t --out store --shard 1/2")).exits(2);
    assert_contains(&lab.run("report store").exits(2).stdout, "Shard 2 of 2 is missing");
    lab.run(&format!("{RUN} t --out store --shard 2/2")).exits(0);

    lab.file("t/Mended.java", one_actor("Mended", "r.r1 = 1;"));
    let resumed = lab.run(&format!("{RUN} t --out store --resume")).exits(0);
    assert_contains(&resumed.stderr, "2 results came from the store");
    assert_contains(&lab.run("report store").exits(0).stdout, "No forbidden outcome was seen in 3 tests");

    lab.file("t/Helper.java", "class Helper { static int get() { return 2; } }");
    let resumed = lab.run(&format!("{RUN} t --out store --resume --format csv")).exits(1);
    assert_contains(&resumed.stderr, "2 results came from the store");
    assert_contains(&resumed.stdout, "t/Asks.java,Asks,ok,,2,");

    std::fs::remove_dir_all(lab.path("t")).unwrap();
    assert_eq!(lab.run("report store --format json --html page.html").exits(1).records().len(), 4);
    assert_contains(&lab.read("page.html"), "Asks showed [2], for which it has no grade");
}

fn a_class_is_chosen_by_its_name_and_has_the_models_beside_its_grades() {
    let lab = Lab::new();
    let tests = r#"public class Pair {
        @JCStressTest @State @Outcome(id = "false, 0", expect = ACCEPTABLE_INTERESTING) @Outcome(expect = ACCEPTABLE)
        public static class Plain { boolean x; int y;
            @Actor public void a(ZI_Result r) { y = 1; r.r1 = x; } @Actor public void b(ZI_Result r) { x = true; r.r2 = y; } }
        @JCStressTest @State @Outcome(expect = ACCEPTABLE)
        public static class Text { @Actor public void a(L_Result r) { r.r1 = "text".trim(); } } }"#;
    lab.file("Pair.java", format!("package p; {IMPORTS}{tests}"));
    let record = lab.run(&format!("{RUN} Pair.java:Plain --format json")).exits(0).record();
    let weak =
        record["outcomes"].as_array().unwrap().iter().find(|row| row["outcome"] == "false, 0").unwrap();
    assert_eq!(weak["rulings"], serde_json::json!({"jmm": "allowed", "sc": "forbidden", "bmm-o": "allowed"}));
    let record = lab.run(&format!("{RUN} . p.Pair.Text --format json")).exits(0).record();
    assert_eq!(record["models"], serde_json::json!([]));
    assert_contains(
        &lab.run(&format!("{RUN} . Other")).exits(2).stderr,
        "the tests are p.Pair.Plain and p.Pair.Text",
    );
}

fn without_the_flag_no_code_runs_and_the_refusal_names_it() {
    let lab = Lab::new();
    lab.file("Touch.java", one_actor("Touch", "new java.io.File(\"touched\").createNewFile(); r.r1 = 1;"));
    assert_contains(&lab.run("run --on jvm Touch.java").exits(2).stderr, "--as-is");
    for (arguments, refusal) in [
        ("run --as-is Touch.java", "only with `--on jvm`"),
        ("run --on jvm Touch.java --class-path .", "--as-is"),
        ("run --on jvm --as-is Touch.java --expect sc", "--expect cannot go with it"),
        ("run --on jvm --as-is Touch.java --format herd", "a herd log has no place"),
        ("run --on jvm --as-is", "--as-is needs a file"),
    ] {
        assert_contains(&lab.run(arguments).exits(2).stderr, refusal);
    }
    assert!(!lab.path("touched").exists());
    lab.run(&format!("{RUN} Touch.java")).exits(0);
    assert!(lab.path("touched").exists());
}

fn an_interrupted_class_keeps_what_it_has_seen() {
    let lab = Lab::new();
    lab.file("Two.java", one_actor("Two", "r.r1 = 2;"));
    let mut run = lab.start(&mut lab.command("run --on jvm --as-is Two.java --time 1h --out store"));
    wait_until(|| {
        lab.read("stderr").contains("Two showed [2]") && lab.read_all("store").contains("ungraded")
    });
    run.signal(libc::SIGKILL);
    run.status();
    let report = lab.run("report store").exits(1).stdout;
    assert_contains(&report, "Two showed [2]");
    assert_contains(&report, "did not finish");
}

fn a_total_time_gives_a_second_run_to_a_class_with_many_outcomes() {
    let lab = Lab::new();
    let members = "static int next; @Actor public void act(I_Result r) { r.r1 = next++ & 7; }";
    lab.file("t/Many.java", class("Many", "@Outcome(expect = ACCEPTABLE)", members));
    lab.file("t/Single.java", one_actor("Single", "r.r1 = 1;"));
    let grades = "@Outcome(id = \"0\", expect = ACCEPTABLE) @Outcome(expect = ACCEPTABLE_INTERESTING)";
    lab.file("t/Hopes.java", class("Hopes", grades, "@Actor public void act(I_Result r) {}"));
    let records =
        lab.run("run --on jvm --as-is t --total-time 2s --out store --format json").exits(0).records();
    assert_eq!(Vec::from_iter(records.iter().map(|record| &record["test"])), ["Single", "Hopes", "Many"]);
    assert_eq!(records[1]["outcomes"][1]["outcome"], "(any other)");
    let stored = lab.run("report store --format json").exits(0).records();
    assert_eq!(find(&stored, "Many")["iterations"], records[2]["iterations"]);
    assert_eq!(lab.read_all("store").matches("\"finished\":true").count(), 5);
}

/// Runs until the outcome that `class` forbids has been seen, and gives its row.
fn first_forbidden(class: String) -> Value {
    let lab = Lab::new();
    lab.file("Race.java", class);
    let record =
        lab.run("run --on jvm --as-is Race.java --time 2m --until-covered --format json").exits(1).record();
    record["outcomes"].as_array().unwrap().iter().find(|row| row["expect"] == "forbidden").unwrap().clone()
}

fn c2_merges_the_reads_of_an_inlined_actor() {
    let grades = r#"@Outcome(id = "1, 0", expect = FORBIDDEN) @Outcome(expect = ACCEPTABLE)"#;
    let members = "static class Cell { int value; } final Cell one = new Cell(); Cell same = one;
        @Actor public void read(II_Result r) { Cell a = one, b = same; int early = a.value; r.r1 = b.value + early * (early - 1); r.r2 = a.value; }
        @Actor public void write() { one.value = 1; }";
    let row = first_forbidden(class("Race", grades, members));
    // Only a compiler can turn the two reads round, so the interpreted actor must have had none.
    assert_eq!(row["origin"]["tiers"]["interpreter"], Value::Null);
    assert!(row["origin"]["configuration"].as_str().unwrap().starts_with('c'), "{row}");
}

fn folded_actors_race_in_every_pair() {
    let grades = r#"@Outcome(id = "0, 0", expect = FORBIDDEN) @Outcome(expect = ACCEPTABLE)"#;
    let members = "int x, y; @Actor public void a(II_Result r) { x = 1; r.r1 = y; } @Actor public void b() {}
        @Actor public void c(II_Result r) { y = 1; r.r2 = x; } @Actor public void d() {}";
    assert_ne!(first_forbidden(class("Race", grades, members))["count"], 0);
}
