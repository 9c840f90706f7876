package litmuslab;

import java.io.IOException;
import java.util.List;
import java.util.concurrent.locks.LockSupport;

/** A user's class whose one actor is to end once it has had its signal. The lane starts the actor and gives the signal. */
final class TerminationTest extends ClassTest {
    private static final int ACTOR = 0;
    private static final int SIGNAL = 1;
    private static final int CAPACITY = 16;

    /** The first signals come this late, so that an actor which can miss an early one is also seen to end. */
    private static final int LATE_SIGNALS = 4;
    private static final long LATE = 2_000_000;

    /** Each cycle of the signal's skew delays it by this many nanoseconds, which makes a millisecond at most. */
    private static final long SKEW = 500;

    private static final long TICK_MILLISECONDS = 20;

    private final long patience;
    private long executions;
    private volatile boolean hasStarted;
    private volatile Throwable thrown;

    TerminationTest(Contract contract, long patience) throws IOException, ReflectiveOperationException {
        super(contract, CAPACITY);
        this.patience = patience;
    }

    @Override
    void makeReceivers(Object[] receivers, int count) throws Throwable {
        for (int execution = 0; execution < count; execution++) {
            receivers[execution] = newReceiver();
        }
    }

    @Override
    void execute(Play play, int thread, int from, int to) {
        for (int execution = from; thread == SIGNAL && execution < to; execution++) {
            executeOnce(play, execution);
        }
    }

    private void executeOnce(Play play, int execution) {
        hasStarted = false;
        thrown = null;
        Thread actor = new Thread(() -> {
            hasStarted = true;
            call(play, ACTOR, execution);
        });
        play.places[ARGUMENTS][execution] = actor;
        actor.setDaemon(true);
        actor.start();
        while (!hasStarted) {
            Thread.yield();
        }
        long delay = executions++ < LATE_SIGNALS ? LATE : play.setting.skews[SIGNAL] * SKEW;
        for (long start = System.nanoTime(); System.nanoTime() - start < delay; ) {
            LockSupport.parkNanos(delay / 4);
        }
        call(play, SIGNAL, execution);
        awaitEnd(actor);
        // An exception is an outcome here, which the class may accept. An error is not.
        if (thrown instanceof Error) {
            throw new Thrown(thrown);
        }
        results[0][execution] =
                thrown == null ? outcomes.numberOf("TERMINATED", "") : outcomes.numberOf("ERROR", stackOf(thrown));
    }

    private void call(Play play, int thread, int execution) {
        try {
            play.execute(thread, execution, execution + 1);
        } catch (Thrown wrapped) {
            thrown = wrapped.getCause();
        }
    }

    /** Time is counted in ticks, so that a pause of the whole JVM does not make the actor stale. */
    private void awaitEnd(Thread actor) {
        for (long waited = 0; actor.isAlive(); waited += TICK_MILLISECONDS * 1_000_000) {
            if (waited >= patience) {
                Parent.end("hang " + (1 << ACTOR), List.of(stackOf(actor)));
            }
            try {
                actor.join(TICK_MILLISECONDS);
            } catch (InterruptedException ownSignal) {
                // The signal has interrupted its own thread, which says nothing about the actor.
            }
        }
    }

    /** Each execution has had its outcome at its end. */
    @Override
    void observe(Object[][] places, int from, int to) {}
}
