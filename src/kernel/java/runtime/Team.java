package litmuslab;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** The lanes of one test. The main thread is the first. */
final class Team {
    final Lane[] lanes;
    final Barrier barrier;
    /** This has a bit for each test thread that has a loop, a lock or a {@code join}. */
    final long waitingThreads;
    /** Those have hung after this many nanoseconds without progress. */
    final long patience;
    /** The system knows the lanes' threads by these numbers. They are zero where it does not tell. */
    final long[] threadIds;
    final Thread[] threads;

    /** This is null between plays. */
    volatile Play current;

    /** Reads the numbers of lanes and CPUs, whether they are crowded, the threads that can wait, the patience and a seed. */
    Team(Words words) {
        lanes = new Lane[words.nextInt()];
        barrier = new Barrier(lanes.length, words.nextInt(), words.nextBoolean());
        waitingThreads = words.nextLong();
        patience = words.nextLong();
        long seed = words.nextLong();
        threadIds = new long[lanes.length];
        threads = new Thread[lanes.length];
        for (int number = 0; number < lanes.length; number++) {
            lanes[number] = new Lane(this, number, seed);
        }
    }

    void start(Thread.UncaughtExceptionHandler handler) {
        threads[0] = Thread.currentThread();
        // An earlier test may have interrupted this thread.
        Thread.interrupted();
        for (int index = 1; index < lanes.length; index++) {
            int number = index;
            Thread thread = new Thread(() -> follow(number));
            threads[number] = thread;
            thread.setUncaughtExceptionHandler(handler);
            thread.setDaemon(true);
            thread.start();
        }
        threadIds[0] = ownThreadId();
        barrier.await(0);
    }

    private void follow(int number) {
        threadIds[number] = ownThreadId();
        barrier.await(number);
        while (true) {
            barrier.await(number);
            Play play = current;
            if (play == null) {
                return;
            }
            lanes[number].play(play);
        }
    }

    /** Java cannot pin a thread, so the parent process does it by this number. */
    private static long ownThreadId() {
        try {
            return Long.parseLong(Files.readSymbolicLink(Path.of("/proc/thread-self")).getFileName().toString());
        } catch (IOException | NumberFormatException unknown) {
            return 0;
        }
    }

    void lead(Play play) {
        current = play;
        barrier.await(0);
        lanes[0].play(play);
        current = null;
    }

    /** The other lanes end when they find no play. */
    void dismiss() {
        barrier.await(0);
    }

    boolean hasFullTally() {
        for (Lane lane : lanes) {
            if (lane.tally.isFull()) {
                return true;
            }
        }
        return false;
    }
}
