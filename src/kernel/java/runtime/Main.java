package litmuslab;

import java.io.IOException;
import java.io.InputStream;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.List;

/**
 * Answers the parent's requests, a line for a line. The parent makes every choice and keeps every count, so a hang or a
 * crash of this JVM loses only the play under way. {@code src/run/jvm/requests.rs} is the other side.
 */
public final class Main {
    private final Jit jit = Jit.find();
    private final Watchdog watchdog = new Watchdog();
    private final List<Test> tests = new ArrayList<>();
    private final List<Compilation> compilations = new ArrayList<>();
    private volatile Team team;
    private volatile boolean hasUsersCode;

    private Main() {
        if (jit != null) {
            jit.keepApart(Main.class, Words.class, Team.class, Lane.class, Play.class, Compilation.class);
        }
    }

    public static void main(String[] arguments) throws IOException, ReflectiveOperationException {
        Main main = new Main();
        Thread.setDefaultUncaughtExceptionHandler(main::fail);
        Thread.currentThread().setUncaughtExceptionHandler(main::fail);
        new Thread(main.watchdog).start();
        for (Words words = Parent.request(); words != null; words = Parent.request()) {
            main.serve(words);
        }
        Runtime.getRuntime().halt(0);
    }

    private void fail(Thread thread, Throwable error) {
        if (error instanceof UsersTest.Thrown thrown) {
            Parent.end(thrown.isFinding() ? "threw" : "error", List.of(UsersTest.stackOf(thrown.getCause())));
        } else if (hasUsersCode && !List.of(team.threads).contains(thread)) {
            // What becomes of a thread of the user's own is the business of the test that started it.
            error.printStackTrace();
        } else {
            Throwable cause = error instanceof InvocationTargetException ? error.getCause() : error;
            // Only its stack says what went wrong in a user's static initialiser.
            boolean needsStack = cause instanceof ExceptionInInitializerError;
            Parent.end("error", List.of(needsStack ? UsersTest.stackOf(cause) : cause.toString()));
        }
    }

    private void serve(Words words) throws IOException, ReflectiveOperationException {
        String request = words.next();
        if (request.equals("outcome")) {
            Parent.answer("texts", ((UsersTest) tests.get(words.nextInt())).outcome(words.nextInt()));
            return;
        }
        String numbers = switch (request) {
            case "levels" -> levels();
            case "has-stress" -> jit != null && jit.hasStress(words.next()) ? "1" : "0";
            case "team" -> newTeam(words);
            case "test" -> newTest(words);
            case "class" -> newClass(words);
            case "compilation" -> newCompilation(words);
            case "play" -> play(words);
            case "time" -> time(words);
            case "strays" -> strays();
            default -> throw new IllegalArgumentException(request);
        };
        Parent.answer("ok " + numbers, List.of());
    }

    private String levels() throws ReflectiveOperationException {
        StringBuilder answer = new StringBuilder();
        for (int level : jit == null ? List.<Integer>of() : jit.levels()) {
            answer.append(' ').append(level);
        }
        return answer.toString();
    }

    /** Forgets the last test, and answers with the lanes' thread ids. */
    private String newTeam(Words words) {
        if (team != null) {
            team.dismiss();
        }
        tests.clear();
        compilations.clear();
        team = new Team(words);
        team.start(this::fail);
        watchdog.team = team;
        StringBuilder answer = new StringBuilder();
        for (long id : team.threadIds) {
            answer.append(' ').append(id);
        }
        return answer.toString();
    }

    private String newTest(Words words) throws ReflectiveOperationException {
        tests.add((Test) Class.forName("litmuslab." + words.next()).getDeclaredConstructor().newInstance());
        return Integer.toString(tests.size() - 1);
    }

    /** The classes that run a user's code are compiled only for a run that has some, so they are found by name. */
    private String newClass(Words words) throws ReflectiveOperationException {
        hasUsersCode = true;
        // The real input has the parent's requests.
        System.setIn(InputStream.nullInputStream());
        Method load = Class.forName("litmuslab.ClassTest").getDeclaredMethod("load", Words.class, Jit.class);
        UsersTest test = (UsersTest) load.invoke(null, words, jit);
        for (Thread thread : team.threads) {
            thread.setContextClassLoader(test.loader());
        }
        tests.add(test);
        return Integer.toString(tests.size() - 1);
    }

    /** Counts the threads that are neither lanes nor the watchdog. */
    private String strays() {
        return Integer.toString(Thread.activeCount() - team.threads.length - 1);
    }

    private String newCompilation(Words words) throws IOException, ReflectiveOperationException {
        Object constants = tests.get(words.nextInt()).constantsOf(words.nextInt());
        compilations.add(new Compilation(words, constants, jit));
        return Integer.toString(compilations.size() - 1);
    }

    /**
     * Answers with a bit for each thread that was not compiled as asked, a bit for each of those that ran under C1
     * meanwhile, the nanoseconds, the bursts, the late bursts, and the states.
     */
    private String play(Words words) {
        if (jit != null && !hasUsersCode) {
            jit.holdLibrary();
        }
        Test test = tests.get(words.nextInt());
        long nanoseconds = words.nextLong();
        int limit = words.nextInt();
        int[] chosen = words.nextInts();
        Body[] bodies = new Body[chosen.length];
        long unready = 0;
        long profiling = 0;
        for (int thread = 0; thread < chosen.length; thread++) {
            Compilation compilation = compilations.get(chosen[thread]);
            bodies[thread] = compilation.body;
            unready |= compilation.advance() ? 0 : 1L << thread;
            profiling |= compilation.isProfiling() ? 1L << thread : 0;
        }
        // C2 inlines a virtual call only by a profile, which takes more than one round to ripen.
        boolean isShort = unready != 0 && !(hasUsersCode && profiling != 0);
        Play play = new Play(test, new Setting(words), bodies, isShort ? 0 : nanoseconds, limit);
        long start = System.nanoTime();
        team.lead(play);
        StringBuilder answer = new StringBuilder().append(unready).append(' ').append(profiling);
        answer.append(' ').append(System.nanoTime() - start);
        int bursts = play.rounds * play.bursts;
        int late = 0;
        for (Lane lane : team.lanes) {
            late += lane.lateBursts;
        }
        answer.append(' ').append(bursts).append(' ').append(Math.min(late, bursts));
        for (Lane lane : team.lanes) {
            lane.tally.appendTo(answer);
        }
        return answer.toString();
    }

    /** Each test is timed with the compilation of the same number. */
    private String time(Words words) {
        Stopwatch stopwatch = new Stopwatch();
        for (int loop = 0; loop < tests.size(); loop++) {
            stopwatch.add(tests.get(loop), compilations.get(loop));
        }
        return stopwatch.run(words.nextLong(), words.nextLong());
    }
}
