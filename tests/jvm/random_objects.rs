//! Random programs with objects, whose one result under SC must be what a JVM computes from the same source.

use std::process::Command;

use itertools::Itertools;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use crate::common::dice::Dice;
use crate::common::{Lab, Output, allowed};
use crate::{Tests, tests, tool};

pub const TESTS: Tests = tests![objects_mean_what_they_do_on_a_jvm];
pub const LONG_TESTS: Tests = tests![objects_mean_what_they_do_on_a_jvm_in_many_programs];

const IMPORTS: &str =
    "import java.lang.invoke.*; import java.util.concurrent.atomic.*; import java.util.function.*;";

/// Every program has these members. The volatile fields keep its values from being constants.
const MEMBERS: &str = r#"
    volatile int input = NUMBER; volatile long wide = WIDE; volatile Base published;
    static int trace;
    static int note(int value) { trace = trace * 31 + value; return value; }
    static int pick(int value) { return 1; } static int pick(long value) { return 2; }
    static int pick(Object value) { return 3; } static int pick(Base value) { return 4; }
    interface Shape { int MARK = note(40); int area(int k); default int twice(int k) { return 2 * area(k); } }
    static class Base implements Shape {
        static { note(41); }
        int a = note(5); final long b; byte small; char letter = 'a'; boolean flag; Base next; Object any;
        Base(int x) { b = x * 3L; a += hook(); }
        int hook() { return 7; }
        public int area(int k) { return a + k; }
        synchronized int bump() { return ++a; }
        private int secret() { return 11; }
        int reveal() { return secret(); }
    }
    static class Sub extends Base {
        static { note(42); }
        int a = 100, late = 9;
        Sub(int x) { super(x + 1); }
        Sub() { this(2); late++; }
        @Override int hook() { return late; }
        @Override public int area(int k) { return super.area(k) * a; }
        int secret() { return 13; }
    }
    class Inner { int get() { return input + 1; } }
    static class Lazy { static int value = note(43); static { if (trace % 3 == 0) throw new Oops(1); } }
    static class Oops extends RuntimeException { final int code; Oops(int code) { this.code = code; } }
    static class Box<T> { T held; Box(T held) { this.held = held; }
        <R> Box<R> map(Function<T, R> change) { return new Box<>(change.apply(held)); } }
    enum Colour { RED, GREEN }
    record Pair(int left, Base right) {}
    static int down(int n) { return n <= 0 ? 1 : n * down(n - 1); }
    static final VarHandle NEXT, ELEMENTS = MethodHandles.arrayElementVarHandle(int[].class);
    static { try { NEXT = MethodHandles.lookup().findVarHandle(Base.class, "next", Base.class); }
             catch (ReflectiveOperationException e) { throw new IllegalStateException(e); } }
    final AtomicInteger counter = new AtomicInteger(3); final AtomicReference<Base> cell = new AtomicReference<>();
    final AtomicLongArray longs = new AtomicLongArray(2); final ThreadLocal<Base> local = new ThreadLocal<>();
"#;

/// In these, `#` stands for a number, `@` for an object, `%` for a condition and `~` for a statement.
const NUMBERS: &str = "i|j|i|j|input|(int)w|(#+#)|(#-#)|(#*#)|(#/#)|(#<<#)|(#>>#)|(#>>>#)|(#^#)|(-#)|(byte)#|(char)#|(short)#\
    |(int)(w>>>#)|(int)(w*#>>9)|@.a|(int)@.b|@.small|@.letter|@.area(#)|@.twice(#)|@.bump()|@.reveal()|((Sub)@).a|n[#&3]|n.length\
    |(%?#:#)|f.applyAsInt(#)|pick(i)|pick(w)|pick(p)|pick((Object)q)|note(#)|down(#&3)|Lazy.value|Math.max(#,#)\
    |counter.addAndGet(#)|(int)longs.getAndAdd(#&1,w)|(int)ELEMENTS.getAndAdd(n,#&1,(int)#)|grid[#&1][1]|@.a++|++n[1]";
const MAKING_NUMBERS: &str = "new_Inner().get()|(0+new_Box<>(@).map(Base::reveal).held)|(0+new_Box<Integer>(i+1).held)|new_Pair(#,@).left()\
    |Colour.GREEN.ordinal()|new_Shape(){public_int_area(int_k){return_k+input;}}.twice(#)";
const OBJECTS: &str = "p|q|p|q|p|published|@.next|(%?@:@)|all[#&1]|cell.get()|((Base)NEXT.getAcquire(p))|((Base)@.any)|local.get()";
const MAKING_OBJECTS: &str = "new_Base(#)|new_Sub(#)|new_Sub()|((Supplier<Base>)Sub::new).get()";
const CONDITIONS: &str = "#<#|#==#|#>=#|w>#|w==wide|@==@|@!=null|@_instanceof_Sub|!(%)|(%&&%)|(%?%:%)|@.flag\
    |cell.compareAndSet(@,@)|NEXT.compareAndSet(p,@,@)|@.equals(@)|@.getClass()==Sub.class";
const STATEMENTS: &str = "i=#;|j+=#;|w=w*#+wide;|p=@;|q=@;|@.a=#;|@.small+=#;|@.letter++;|@.flag=%;|@.next=@;|@.any=@;|n[#&3]^=#;\
    |all[#&1]=@;|published=@;|cell.set(@);|local.set(@);|NEXT.setRelease(p,@);|note(#);|if(%){~}|if(%){~}else{~}|if(%)return_#;\
    |if(%)throw_new_Oops(#);|{~~}|synchronized(@){~}|try{~~}catch(NullPointerException_$){~}|try{~}finally{~}\
    |try{~~}catch(Oops_$){i+=$.code;}|try{~}catch(RuntimeException_$){~}|switch(#&3){case_0:~case_1:~break;case_3:~default:~}\
    |$:{~if(%)break_$;~}|for(int_$=0;$<2;$++){if(%)continue;~}|grid[#&1][#&1]=#;";
const MAKING_STATEMENTS: &str =
    "{int_$=#;f=k->k*$+input;}|f=@::area;|n=new_int[]{#,#,#};|i=counter.updateAndGet(k->k*3+1);";
/// The body of each of these loops stays a loop, and so must make no object.
const LOOPS: &str = "for(int_$=#&3;$>0;$--){~~}|$:for(int_$=input&3;$<5;$++){int_$$=0;do{if(%)continue_$;~if(%)break_$;}while(++$$<(j&1));}";

struct Writer {
    dice: Dice,
    names: usize,
}

impl Writer {
    fn fill(&mut self, hole: char, depth: usize, may_make: bool) -> String {
        let (usual, making, simplest) = match hole {
            '#' => (NUMBERS, MAKING_NUMBERS, "i|j|input|1|2|33|(-77)|(input-999)"),
            '@' => (OBJECTS, MAKING_OBJECTS, "p|q"),
            '%' => (CONDITIONS, CONDITIONS, "i<j|p==q|input>0"),
            _ => (STATEMENTS, MAKING_STATEMENTS, "i++;|j-=i;|p=q;"),
        };
        let choices = match self.dice.0.random_range(0..10) {
            _ if depth == 0 => simplest,
            0 | 1 if may_make => making,
            2 if hole == '~' => LOOPS,
            _ => usual,
        };
        let form = self.dice.word(&choices.replace('|', " "));
        self.names += 1;
        let form = form.replace('$', &format!("v{}", self.names)).replace('_', " ");
        // A class is initialised, and so makes its objects, wherever it is first used.
        let form = if !may_make && form.contains("Lazy") { "j".into() } else { form };
        let may_make = may_make && choices != LOOPS;
        let fill = |letter| {
            if "#@%~".contains(letter) {
                format!(" {} ", self.fill(letter, depth - 1, may_make))
            } else {
                letter.into()
            }
        };
        form.chars().map(fill).collect()
    }

    fn members(&mut self) -> String {
        let statement =
            |_| format!("try {{ {} }} catch (RuntimeException e) {{ note(-1); }}", self.fill('~', 3, true));
        let body = (0..3).map(statement).join("\n");
        let body = (0..6)
            .map(|_| format!("try {{ note({}); }} catch (RuntimeException e) {{}}", self.fill('#', 1, true)))
            .join("\n")
            + &body;
        let members = MEMBERS.replace("NUMBER", &self.dice.number(8).to_string());
        format!(
            "{}
            long compute() {{
                int i = input, j = 5; long w = wide; int[] n = {{1, 2, 3}}; int[][] grid = new int[2][2];
                Base p = new Base(i), q = input > 1 ? new Sub() : p; Base[] all = {{p, null}}; p.next = q;
                IntUnaryOperator f = k -> k + 1;
                {body}
                return i + 31L * j + 961 * w + n[0] + n[1] + grid[1][1] + (p == null ? 0 : p.a + p.small + p.letter);
            }}
            long result() {{ try {{ return compute() * 31 + trace; }} catch (LinkageError e) {{ return trace; }} }}",
            members.replace("WIDE", &format!("{}L", self.dice.number(64)))
        )
    }
}

fn compare_with_a_jvm(seeds: std::ops::Range<u64>) {
    let lab = Lab::new();
    let mut plain = String::new();
    for seed in seeds.clone() {
        let members = Writer { dice: Dice(SmallRng::seed_from_u64(seed)), names: 0 }.members();
        plain += &format!("class T{seed} {{ {members} }}\n");
        let test = format!(
            "{IMPORTS} import org.openjdk.jcstress.annotations.*; import org.openjdk.jcstress.infra.results.*;
            @JCStressTest @State @Outcome(expect = Expect.ACCEPTABLE) class T{seed} {{ {members}
                @Actor public void actor(J_Result r) {{ r.r1 = result(); }} }}"
        );
        lab.file(&format!("tests/T{seed:04}.java"), test);
    }
    let prints = seeds.clone().map(|seed| format!("System.out.println(new T{seed}().result());")).join("\n");
    lab.file(
        "Main.java",
        format!(
            "{IMPORTS} public class Main {{ public static void main(String[] none) {{ {prints} }} }}\n{plain}"
        ),
    );
    let computed = Output::of(Command::new(tool("java")).arg(lab.path("Main.java"))).exits(0).stdout;
    let records = lab.run("allowed tests --model sc --format json").records();
    assert_eq!(records.len(), seeds.count());
    for (record, number) in records.iter().zip(computed.lines()) {
        let source = || lab.read(record["file"].as_str().unwrap());
        assert_eq!(record["status"], "ok", "{record}\n{}", source());
        let states = allowed(record, "sc");
        let state: Vec<i64> = serde_json::from_str(states.first().unwrap()).unwrap();
        let is_same = states.len() == 1
            && state[0].to_string() == number
            && state[1..].iter().all(|&failed| failed == 0);
        assert!(is_same, "a JVM gives {number}, and SC {states:?}\n{}", source());
    }
}

fn objects_mean_what_they_do_on_a_jvm() {
    compare_with_a_jvm(0..40);
}

fn objects_mean_what_they_do_on_a_jvm_in_many_programs() {
    compare_with_a_jvm(40..1000);
}
