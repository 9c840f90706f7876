package litmuslab;

import java.io.PrintWriter;
import java.io.StringWriter;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;

/** A test that runs the user's own code, which can do anything. Its one observed value is the number of an outcome. */
abstract class UsersTest extends Test {
    /** Tells an exception of the user's code from one of the harness. */
    static final class Thrown extends RuntimeException {
        private static final long serialVersionUID = 1;

        Thrown(Throwable cause) {
            super(null, cause, false, false);
        }

        /** A missing class or a full heap is a fault of the run, and no finding about the test. */
        boolean isFinding() {
            Throwable cause = getCause();
            boolean isUnlinked = cause instanceof LinkageError && !(cause instanceof ExceptionInInitializerError);
            return !isUnlinked && !(cause instanceof OutOfMemoryError);
        }
    }

    UsersTest(int capacity, int locations, int threads) {
        super(capacity, 1, Collections.nCopies(locations, Object.class).toArray(Class<?>[]::new), new boolean[locations],
                Collections.nCopies(threads, -1).stream().mapToInt(Integer::intValue).toArray(), new boolean[threads]);
    }

    abstract ClassLoader loader();

    /** Gives an outcome's text, the number of its grade, and the stack of its exception. */
    abstract List<String> outcome(int number);

    @Override
    final Object create(int location, boolean isPadded) {
        return null;
    }

    /** The objects are made anew, by the method that knows the setting. */
    @Override
    final void reset(int location, Object[] places, int count) {
        throw new UnsupportedOperationException();
    }

    /** Prints the exception and its causes, without the frames of the harness. */
    static String stackOf(Throwable thrown) {
        StringWriter text = new StringWriter();
        thrown.printStackTrace(new PrintWriter(text));
        return String.join("\n", text.toString().lines().filter(line -> !isOfHarness(line)).toList());
    }

    /** Prints where the thread is, or nothing if it is in none of the user's code. */
    static String stackOf(Thread thread) {
        List<StackTraceElement> frames = new ArrayList<>(Arrays.asList(thread.getStackTrace()));
        while (!frames.isEmpty() && !isUsers(frames.get(frames.size() - 1))) {
            frames.remove(frames.size() - 1);
        }
        return String.join("\n", frames.stream().map(frame -> "\tat " + frame).toList());
    }

    private static boolean isUsers(StackTraceElement frame) {
        return frame.getModuleName() == null && !isOfHarness("\tat " + frame);
    }

    /** The harness is compiled without line numbers. So a user's class may be in a package of the same name. */
    private static boolean isOfHarness(String line) {
        return line.startsWith("\tat litmuslab.") && line.endsWith("(Unknown Source)")
                || line.startsWith("\tat java.base/java.lang.Thread.run(");
    }
}
