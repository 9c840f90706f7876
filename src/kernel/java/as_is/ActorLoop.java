package litmuslab;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.util.Objects;

/** Calls one of the user's actors. Each hidden copy has its own, as a constant, so that the compilers inline it. */
final class ActorLoop extends Body {
    private static final MethodHandle ACTOR = ClassTest.handleOf(MethodHandles.lookup(), 0);

    @Override
    void execute(Object[][] places, Object[][] aliases, long[][] results, int from, int to) {
        Object[] states = places[ClassTest.STATES];
        Object[] arguments = places[ClassTest.ARGUMENTS];
        Object[] receivers = places[ClassTest.RECEIVERS];
        try {
            for (int execution = from; execution < to; execution++) {
                // A check for null within the actor would pin its accesses in their order.
                Object state = Objects.requireNonNull(states[execution]);
                Object argument = Objects.requireNonNull(arguments[execution]);
                ACTOR.invokeExact(state, argument, Objects.requireNonNull(receivers[execution]));
            }
        } catch (Throwable thrown) {
            throw new UsersTest.Thrown(thrown);
        }
    }
}
