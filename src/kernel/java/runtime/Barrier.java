package litmuslab;

import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.locks.LockSupport;

/** A spinning barrier. Each lane counts its arrivals on a cache line of its own. */
final class Barrier {
    private static final int SPACING = 16;

    /** These polls have no spin hint, whose latency would blur the start. */
    private static final int EAGER_POLLS = 512;

    /** After this many polls the other lane has lost its CPU, or is waiting for a compiler. */
    private static final int PATIENT_POLLS = 16_384;

    private static final int SHORT_NAPS = 2_000;
    private static final long SHORT_NAP = 20_000;
    private static final long LONG_NAP = 2_000_000;

    /** The lane that has a CPU waits this many polls, a few microseconds, for those that have the others. */
    private static final int WAVE_POLLS = 4096;

    private final AtomicLongArray arrivals;
    private final AtomicLong departures = new AtomicLong();
    private final int lanes;
    private final int cpus;
    private final boolean isCrowded;

    /** If it is crowded, some threads share a CPU, and spinning could only keep the other from arriving. */
    Barrier(int lanes, int cpus, boolean isCrowded) {
        this.arrivals = new AtomicLongArray((lanes + 1) * SPACING);
        this.lanes = lanes;
        this.cpus = cpus;
        this.isCrowded = isCrowded;
    }

    long arrivalsOf(int lane) {
        return arrivals.getAcquire((lane + 1) * SPACING);
    }

    /**
     * Waits as {@link #await} does, before a race. Lanes that share CPUs leave the barrier microseconds apart, so they
     * then start in waves of a lane for each CPU.
     */
    boolean lineUp(int lane) {
        boolean isLate = await(lane);
        if (cpus < lanes) {
            long ticket = departures.getAndIncrement();
            long place = ticket % lanes;
            long full = ticket - place + Math.min(lanes, (place / cpus + 1) * cpus);
            int polls = 0;
            while (polls < WAVE_POLLS && departures.get() < full) {
                polls++;
            }
        }
        return isLate;
    }

    /** Returns once every lane has arrived, and says whether this one slept and so leaves late. */
    boolean await(int lane) {
        long turn = arrivalsOf(lane) + 1;
        arrivals.setRelease((lane + 1) * SPACING, turn);
        long polls = 0;
        for (int other = 0; other < lanes; other++) {
            while (arrivalsOf(other) < turn) {
                polls++;
                if (polls > PATIENT_POLLS) {
                    LockSupport.parkNanos(polls > PATIENT_POLLS + SHORT_NAPS ? LONG_NAP : SHORT_NAP);
                } else if (isCrowded) {
                    Thread.yield();
                } else if (polls > EAGER_POLLS) {
                    Thread.onSpinWait();
                }
            }
        }
        return polls > PATIENT_POLLS;
    }
}
