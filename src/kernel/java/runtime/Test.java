package litmuslab;

import java.lang.reflect.Array;
import java.util.List;

/** The memory of one test. A generated subclass knows its fields and their initial values. */
public abstract class Test {
    /** A round has at most this many executions. */
    final int capacity;
    final long[][] results;
    /** Each thread has here the location of its {@link Child}, or -1 if a lane runs it. */
    final int[] childLocations;
    /** Each thread has here whether another thread of the test starts it. */
    final boolean[] isStarted;

    private final Class<?>[] types;
    /** Each location has here whether it is a field, and so can share its object with the other fields. */
    private final boolean[] isField;
    private final Object[][][] layouts = new Object[4][][];

    /** {@code types} has the class of each location's objects. */
    Test(int capacity, int observed, Class<?>[] types, boolean[] isField, int[] childLocations, boolean[] isStarted) {
        this.capacity = capacity;
        this.results = new long[observed][capacity];
        this.types = types;
        this.isField = isField;
        this.childLocations = childLocations;
        this.isStarted = isStarted;
    }

    /** Makes the object that holds a location. A padded one fills a cache line. */
    abstract Object create(int location, boolean isPadded);

    /** Gives a location its initial value in the first {@code count} executions. */
    abstract void reset(int location, Object[] places, int count);

    /** Copies the final values of the observed locations to {@link #results}. */
    abstract void observe(Object[][] places, int from, int to);

    /** Gives a location its initial value in every execution of the play's next round. */
    void reset(Play play, int location) {
        reset(location, play.places[location], play.executions());
    }

    /** Runs one thread of these executions. */
    void execute(Play play, int thread, int from, int to) {
        play.execute(thread, from, to);
    }

    /** Gives what each copy of a thread's class is made with. */
    Object constantsOf(int thread) {
        return List.of();
    }

    /** Gives the objects of each location. If they are packed, the fields of an execution are in one object. */
    final Object[][] layout(boolean isPacked, boolean isPadded) {
        int number = (isPacked ? 2 : 0) + (isPadded ? 1 : 0);
        if (layouts[number] == null) {
            layouts[number] = allocate(isPacked, isPadded);
        }
        return layouts[number];
    }

    private Object[][] allocate(boolean isPacked, boolean isPadded) {
        Object[][] places = new Object[types.length][];
        Object[] firstField = null;
        for (int location = 0; location < types.length; location++) {
            if (isPacked && isField[location] && firstField != null) {
                places[location] = firstField;
                continue;
            }
            places[location] = (Object[]) Array.newInstance(types[location], capacity);
            for (int execution = 0; execution < capacity; execution++) {
                places[location][execution] = create(location, isPadded);
            }
            if (isField[location]) {
                firstField = places[location];
            }
        }
        return places;
    }
}
