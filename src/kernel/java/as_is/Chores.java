package litmuslab;

/** All that is done for an execution before and after its race. */
abstract class Chores {
    /** Padded states have cache lines of their own. */
    abstract void makeStates(Object[] states, int count, boolean isPadded) throws Throwable;

    abstract void makeResults(Object[] results, int count, boolean isPadded) throws Throwable;

    /** Calls the arbiter, and gives each execution the number of its outcome. */
    abstract void conclude(Object[][] places, Outcomes outcomes, long[] numbers, int from, int to) throws Throwable;
}
