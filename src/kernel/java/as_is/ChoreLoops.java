package litmuslab;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;

/** Each test has a hidden copy, in which its constructors, its arbiter and its results' {@code equals} are inlined. */
final class ChoreLoops extends Chores {
    private static final MethodHandle NEW_STATE = ClassTest.handleOf(MethodHandles.lookup(), 0);
    private static final MethodHandle NEW_RESULT = ClassTest.handleOf(MethodHandles.lookup(), 1);
    private static final MethodHandle ARBITER = ClassTest.handleOf(MethodHandles.lookup(), 2);

    private static final int LINE = 64;

    /** Padding ends up here, so that it is not removed. */
    static Object sink;

    @Override
    void makeStates(Object[] states, int count, boolean isPadded) throws Throwable {
        Object padding = null;
        for (int execution = 0; execution < count; execution++) {
            states[execution] = (Object) NEW_STATE.invokeExact();
            padding = isPadded ? pad(padding) : null;
        }
        sink = padding;
    }

    @Override
    void makeResults(Object[] results, int count, boolean isPadded) throws Throwable {
        Object padding = null;
        for (int execution = 0; execution < count; execution++) {
            results[execution] = (Object) NEW_RESULT.invokeExact();
            padding = isPadded ? pad(padding) : null;
        }
        sink = padding;
    }

    private static Object pad(Object earlier) {
        Object[] padding = new Object[LINE / Integer.BYTES];
        padding[0] = earlier;
        return padding;
    }

    @Override
    void conclude(Object[][] places, Outcomes outcomes, long[] numbers, int from, int to) throws Throwable {
        Object[] states = places[ClassTest.STATES];
        Object[] results = places[ClassTest.ARGUMENTS];
        Object[] receivers = places[ClassTest.RECEIVERS];
        for (int execution = from; execution < to; execution++) {
            Object result = results[execution];
            ARBITER.invokeExact(states[execution], result, receivers[execution]);
            Outcomes.Example[] examples = outcomes.examples;
            int index = 0;
            while (index < examples.length && !examples[index].result().equals(result)) {
                index++;
            }
            numbers[execution] = index < examples.length ? examples[index].number() : outcomes.numberOfResult(result);
        }
    }
}
