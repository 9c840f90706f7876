package litmuslab;

import java.util.Arrays;
import java.util.List;
import java.util.concurrent.locks.LockSupport;

/** Reports a play that does not end, and then ends the JVM, since nothing can stop a thread that spins. */
final class Watchdog implements Runnable {
    /** Time is counted in ticks, so that a pause of the whole JVM does not look like a hang. */
    private static final long TICK = 50_000_000;

    /** This long after its patience has ended, the parent has given up or is gone. */
    private static final int ABANDONED_TICKS = 600;

    volatile Team team;

    @Override
    public void run() {
        Play watched = null;
        long lastArrivals = 0;
        int idle = 0;
        while (idle == 0 || idle < team.patience / TICK + ABANDONED_TICKS) {
            LockSupport.parkNanos(TICK);
            Team team = this.team;
            Play play = team == null ? null : team.current;
            long arrivals = play == null ? 0 : team.barrier.arrivalsOf(0);
            idle = play != null && play == watched && arrivals == lastArrivals ? idle + 1 : 0;
            watched = play;
            lastArrivals = arrivals;
            if (idle > 0 && idle * TICK >= team.patience) {
                report(team, play);
            }
        }
        Runtime.getRuntime().halt(1);
    }

    private static void report(Team team, Play play) {
        if (play.test instanceof UsersTest) {
            // A constructor or an arbiter can hang too, so the stacks tell more than the threads under way.
            List<String> stacks = Arrays.stream(team.threads).map(UsersTest::stackOf).toList();
            if (stacks.stream().anyMatch(stack -> !stack.isEmpty())) {
                Parent.end("hang 0", stacks);
            }
            return;
        }
        long stuck = stuckThreads(team, play);
        if (stuck != 0) {
            Parent.end("hang " + stuck, List.of());
        }
    }

    /** Gives a bit for each thread that is under way, or none if the cause may be that some thread has had no CPU. */
    private static long stuckThreads(Team team, Play play) {
        long stuck = liveChildren(play);
        long arrivalsOfStuck = -1;
        long arrivalsOfOthers = Long.MAX_VALUE;
        for (int lane = 0; lane < team.lanes.length; lane++) {
            int thread = team.lanes[lane].threadUnderWay();
            if (thread == Lane.NO_THREAD) {
                arrivalsOfOthers = Math.min(arrivalsOfOthers, team.barrier.arrivalsOf(lane));
            } else {
                stuck |= 1L << thread;
                arrivalsOfStuck = team.barrier.arrivalsOf(lane);
            }
        }
        boolean othersAreDone = arrivalsOfOthers > arrivalsOfStuck;
        return othersAreDone && (stuck & ~team.waitingThreads) == 0 ? stuck : 0;
    }

    private static long liveChildren(Play play) {
        long live = 0;
        for (int thread = 0; thread < play.bodies.length; thread++) {
            Child[] children = play.childrenOf(thread);
            for (int index = 0; children != null && index < children.length; index++) {
                if (children[index] != null && children[index].isAlive()) {
                    live |= 1L << thread;
                }
            }
        }
        return live;
    }
}
