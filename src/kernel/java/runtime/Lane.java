package litmuslab;

import java.lang.invoke.VarHandle;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicIntegerArray;

/** One pinned thread of the harness. It runs one test thread, or several with a full fence between them. */
final class Lane {
    static final int NO_THREAD = -1;

    private static final int MAX_CLOG = 32;
    private static final int LONGS_IN_LINE = 8;

    /** The middle of {@link #status} is on a cache line that nothing else uses. */
    private static final int MIDDLE = 32;

    final Tally tally = new Tally();
    /** In this many bursts of the play the lane started late. */
    int lateBursts;

    private final Team team;
    private final int number;
    private final SplittableRandom random;
    private final AtomicIntegerArray status = new AtomicIntegerArray(2 * MIDDLE);
    private final long[] clogLines = new long[Play.MAX_BURSTS * MAX_CLOG * LONGS_IN_LINE];

    /** Reads end up here, so that they are not removed. */
    long sink;

    Lane(Team team, int number, long seed) {
        this.team = team;
        this.number = number;
        this.random = new SplittableRandom(seed + number);
        status.set(MIDDLE, NO_THREAD);
    }

    /** Gives the test thread whose code the lane is in. */
    int threadUnderWay() {
        return status.get(MIDDLE);
    }

    void play(Play play) {
        tally.clear(play.test.results.length);
        lateBursts = 0;
        do {
            reset(play);
            team.barrier.await(number);
            moveLines(play);
            for (int burst = 0; burst < play.bursts; burst++) {
                runBurst(play, burst);
            }
            team.barrier.await(number);
            count(play);
            team.barrier.await(number);
            if (number == 0) {
                play.rounds++;
                play.isOver = team.hasFullTally() || System.nanoTime() - play.deadline >= 0;
            }
            team.barrier.await(number);
        } while (!play.isOver);
    }

    private void reset(Play play) {
        for (int location = 0; location < play.places.length; location++) {
            if (play.setting.owners[location] == number) {
                play.test.reset(play, location);
            }
        }
        if (number == 0) {
            play.createChildren();
        }
    }

    private void moveLines(Play play) {
        for (int location = 0; location < play.places.length; location++) {
            if ((play.setting.sharers[location] >> number & 1) == 1) {
                readHeaders(play.places[location], play.executions());
            }
        }
        int next = (number + 1) % team.lanes.length;
        for (int burst = 0; burst < play.bursts; burst++) {
            team.lanes[next].clog(burst, play.setting.clogs[play.setting.schedule[next][0]]);
        }
    }

    /** An object's class is stored on the same cache line as its first fields. */
    private void readHeaders(Object[] objects, int count) {
        int found = 0;
        for (int index = 0; index < count; index++) {
            if (objects[index] instanceof String) {
                found++;
            }
        }
        sink += found;
    }

    /** Stores that miss the cache hold up the later ones in the store buffer. */
    private void clog(int burst, int lines) {
        for (int line = 0; line < lines; line++) {
            clogLines[(burst * MAX_CLOG + line) * LONGS_IN_LINE] = line;
        }
    }

    private void runBurst(Play play, int burst) {
        Setting setting = play.setting;
        int[] threads = setting.schedule[number];
        int start = burst * play.burst;
        int end = start + play.burst;
        int jitter = random.nextInt(setting.jitter + 1);
        if (team.barrier.lineUp(number)) {
            lateBursts++;
        }
        delay(jitter);
        for (int from = start; from < end; from += setting.turn) {
            for (int thread : threads) {
                delay(from == start ? setting.skews[thread] : setting.pauses[thread]);
                if (from == start) {
                    clog(burst, setting.clogs[thread]);
                }
                status.setOpaque(MIDDLE, thread);
                play.test.execute(play, thread, from, Math.min(end, from + setting.turn));
                status.setOpaque(MIDDLE, NO_THREAD);
                if (threads.length > 1) {
                    VarHandle.fullFence();
                }
            }
        }
    }

    /** An opaque read takes about a cycle, and cannot be removed. */
    private void delay(int cycles) {
        for (int cycle = 0; cycle < cycles; cycle++) {
            status.getOpaque(MIDDLE);
        }
    }

    private void count(Play play) {
        play.awaitChildren();
        int from = play.executions() * number / team.lanes.length;
        int to = play.executions() * (number + 1) / team.lanes.length;
        play.test.observe(play.places, from, to);
        tally.add(play.test.results, from, to);
    }
}
