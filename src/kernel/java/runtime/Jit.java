package litmuslab;

import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.List;
import jdk.test.whitebox.WhiteBox;

/** Tells HotSpot which compiler to use on a method, and with which seed, so that one JVM serves every setting. */
final class Jit {
    // These are HotSpot's own numbers for its tiers.
    static final int INTERPRETER = 0;
    static final int C1 = 1;
    static final int C1_PROFILING = 3;
    static final int C2 = 4;

    private static final int USUAL_ENTRY = -1;
    private static final String SEED = "StressSeed";

    /** A test's accesses and locks go through these parts of the library. */
    private static final String LIBRARY = """
            [{match: ["java/lang/invoke/*.*", "jdk/internal/misc/Unsafe.*", "java/util/concurrent/locks/*.*"],
              Exclude: true}]""";

    private final WhiteBox whiteBox;
    private boolean isLibraryHeld;

    private Jit(WhiteBox whiteBox) {
        this.whiteBox = whiteBox;
    }

    /** Gives null if this JVM does not let its compilers be controlled. */
    static Jit find() {
        try {
            WhiteBox whiteBox = new WhiteBox();
            whiteBox.getBooleanVMFlag("BackgroundCompilation");
            return new Jit(whiteBox);
        } catch (LinkageError absent) {
            return null;
        }
    }

    /** Compiled as one piece, the harness would keep C2 busy for a good part of a short run. */
    void keepApart(Class<?>... classes) {
        for (Class<?> type : classes) {
            for (Method method : type.getDeclaredMethods()) {
                whiteBox.testSetDontInlineMethod0(method, true);
            }
        }
    }

    /**
     * Lets the library be compiled only as a part of its callers. Otherwise a thread that is said to be interpreted
     * could call the code of C2, and show a bug of that compiler.
     */
    void holdLibrary() {
        if (!isLibraryHeld) {
            isLibraryHeld = true;
            whiteBox.addCompilerDirective(LIBRARY);
            whiteBox.deoptimizeAll();
        }
    }

    /** Has the methods inlined wherever they are called, however large or cold they are. */
    void alwaysInline(Method[] methods) {
        for (Method method : methods) {
            whiteBox.testSetForceInlineMethod0(method, true);
        }
    }

    /** Leaves the method to the interpreter, unless a compiled caller has inlined it. */
    void compileOnlyInCallers(Method method) {
        for (int level : new int[] {C1, C2}) {
            whiteBox.makeMethodNotCompilable0(method, level, true);
            whiteBox.makeMethodNotCompilable0(method, level, false);
        }
    }

    /** Tries each compiler, since the user's options may have switched it off. */
    List<Integer> levels() throws ReflectiveOperationException {
        Method probe = Jit.class.getDeclaredMethod("probe");
        List<Integer> levels = new ArrayList<>(List.of(INTERPRETER));
        for (int level : new int[] {C1, C2}) {
            compile(probe, level, List.of(), 0);
            if (levelOf(probe) == level) {
                levels.add(level);
            }
        }
        return levels;
    }

    private static void probe() {}

    /** A stress flag is of use only with a seed, without which nothing could be repeated. */
    boolean hasStress(String flag) {
        return whiteBox.getBooleanVMFlag(flag) != null && whiteBox.getUintVMFlag(SEED) != null;
    }

    int levelOf(Method method) {
        return whiteBox.getMethodCompilationLevel0(method, false);
    }

    /** Keeps the JVM from inlining the method, and from using another compiler. */
    void reserve(Method method, int level, boolean isProfiled) {
        whiteBox.testSetDontInlineMethod0(method, true);
        whiteBox.makeMethodNotCompilable0(method, C2, true);
        if (level != C1 && !isProfiled) {
            whiteBox.makeMethodNotCompilable0(method, C1, false);
        }
        if (level != C2) {
            whiteBox.makeMethodNotCompilable0(method, C2, false);
        }
    }

    /** Returns when the compiler is done, since the JVM runs with {@code -Xbatch}. */
    void compile(Method method, int level, List<String> stress, long seed) {
        // A flag that the user has set stays set.
        List<String> raised = new ArrayList<>();
        for (String flag : stress) {
            if (!whiteBox.getBooleanVMFlag(flag)) {
                whiteBox.setBooleanVMFlag(flag, true);
                raised.add(flag);
            }
        }
        if (!stress.isEmpty()) {
            whiteBox.setUintVMFlag(SEED, seed);
        }
        whiteBox.deoptimizeMethod0(method, false);
        whiteBox.enqueueMethodForCompilation0(method, level, USUAL_ENTRY);
        for (String flag : raised) {
            whiteBox.setBooleanVMFlag(flag, false);
        }
    }
}
