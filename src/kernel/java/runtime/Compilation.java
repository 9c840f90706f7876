package litmuslab;

import java.io.IOException;
import java.io.InputStream;
import java.lang.invoke.MethodHandles;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.List;

/** A fresh copy of a body's class, which has a profile and machine code of its own. */
final class Compilation {
    /** A body that keeps falling back to the interpreter is given up after this many attempts. */
    private static final int MAX_ATTEMPTS = 24;

    final Body body;
    private final Jit jit;
    private final Method method;
    private final int level;
    private final boolean isProfiled;
    private final long seed;
    private final List<String> stress = new ArrayList<>();
    private int plays;
    private int attempts;

    /** Reads the class's name, the level, whether to profile, the seed and the stress flags. */
    Compilation(Words words, Object constants, Jit jit) throws IOException, ReflectiveOperationException {
        this.jit = jit;
        Class<?> copy = copyOf(words.next(), constants);
        body = (Body) copy.getDeclaredConstructor().newInstance();
        method = copy.getDeclaredMethod(
                "execute", Object[][].class, Object[][].class, long[][].class, int.class, int.class);
        level = words.nextInt();
        isProfiled = words.nextBoolean();
        seed = words.nextLong();
        for (int left = words.nextInt(); left > 0; left--) {
            stress.add(words.next());
        }
        if (jit != null) {
            jit.reserve(method, level, isProfiled);
        }
    }

    /** Makes a hidden copy of one of our classes, which can read the constants as its class data. */
    static Class<?> copyOf(String name, Object constants) throws IOException, IllegalAccessException {
        try (InputStream file = Body.class.getResourceAsStream(name + ".class")) {
            return MethodHandles.lookup().defineHiddenClassWithClassData(file.readAllBytes(), constants, true).lookupClass();
        }
    }

    /** Says whether the next play is the one that gathers the profile. */
    boolean isProfiling() {
        return jit != null && isProfiled && plays == 2;
    }

    /**
     * Takes the next step towards the wanted level, and says whether it is there. Call it before each play.
     *
     * <p>The first play is interpreted, since a compiler leaves out every call that has not been linked yet.
     */
    boolean advance() {
        plays++;
        if (jit == null || level == Jit.INTERPRETER) {
            return true;
        }
        if (plays == 1) {
            return false;
        }
        if (isProfiling()) {
            jit.compile(method, Jit.C1_PROFILING, List.of(), 0);
            return false;
        }
        if (attempts == 0 || jit.levelOf(method) != level && attempts < MAX_ATTEMPTS) {
            attempts++;
            jit.compile(method, level, stress, seed);
        }
        return jit.levelOf(method) == level;
    }
}
