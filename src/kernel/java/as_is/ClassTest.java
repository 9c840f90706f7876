package litmuslab;

import java.io.IOException;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Constructor;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** A user's class whose actors race. Each execution has a new state and a new result. */
class ClassTest extends UsersTest {
    static final int STATES = 0;
    /** These are the results, or in a termination test the actor's threads. */
    static final int ARGUMENTS = 1;
    /** These are the instances of the test's class, if that is not the state's. */
    static final int RECEIVERS = 2;

    private static final int CAPACITY = 1024;

    /** Every actor is called with the three objects of its execution. */
    private static final MethodType CALL = MethodType.methodType(void.class, Object.class, Object.class, Object.class);

    final Contract contract;
    final Outcomes outcomes = new Outcomes();
    final Chores chores;
    private final MethodHandle newReceiver;
    private final List<MethodHandle> actors = new ArrayList<>();
    private Object receiver;

    ClassTest(Contract contract, int capacity) throws IOException, ReflectiveOperationException {
        super(capacity, RECEIVERS + 1, contract.threads.size());
        this.contract = contract;
        newReceiver = constructorOf(contract.type == contract.state ? null : contract.type);
        for (Method thread : contract.threads) {
            actors.add(callOf(thread));
        }
        MethodHandle arbiter = contract.arbiter == null ? MethodHandles.empty(CALL) : callOf(contract.arbiter);
        List<MethodHandle> handles = List.of(constructorOf(contract.state), constructorOf(contract.result), arbiter);
        chores = (Chores) Compilation.copyOf("ChoreLoops", handles).getDeclaredConstructor().newInstance();
    }

    /** Reads the class path, the class's name, and the nanoseconds after which an actor that had its signal is stale. */
    static Test load(Words words, Jit jit) throws Contract.Breach, IOException, ReflectiveOperationException {
        // A loader of its own gives each test fresh static fields, and profiles that no other test has spoilt.
        ClassLoader loader = Contract.loaderOf(words.nextPaths());
        Contract contract = new Contract(Class.forName(words.nextText(), false, loader));
        if (jit != null) {
            for (Class<?> own : contract.state == null ? List.of(contract.type) : List.of(contract.type, contract.state)) {
                jit.alwaysInline(own.getDeclaredMethods());
            }
            contract.threads.forEach(jit::compileOnlyInCallers);
        }
        return contract.isAboutTermination
                ? new TerminationTest(contract, words.nextLong())
                : new ClassTest(contract, CAPACITY);
    }

    /** Gives one of the handles that a hidden class was made with. */
    static MethodHandle handleOf(MethodHandles.Lookup hidden, int index) {
        try {
            return MethodHandles.classDataAt(hidden, "_", MethodHandle.class, index);
        } catch (IllegalAccessException impossible) {
            throw new IllegalStateException(impossible);
        }
    }

    /** Where there is no class, any object will do. */
    private static MethodHandle constructorOf(Class<?> type) throws ReflectiveOperationException {
        if (type == null) {
            return MethodHandles.constant(Object.class, "");
        }
        Constructor<?> constructor = type.getDeclaredConstructor();
        constructor.setAccessible(true);
        return MethodHandles.lookup().unreflectConstructor(constructor).asType(MethodType.methodType(Object.class));
    }

    private MethodHandle callOf(Method method) throws IllegalAccessException {
        method.setAccessible(true);
        List<Integer> sources = new ArrayList<>();
        if (!Modifier.isStatic(method.getModifiers())) {
            sources.add(contract.type == contract.state ? STATES : RECEIVERS);
        }
        for (Class<?> parameter : method.getParameterTypes()) {
            sources.add(parameter == contract.state ? STATES : ARGUMENTS);
        }
        MethodType erased = MethodType.genericMethodType(sources.size()).changeReturnType(void.class);
        MethodHandle handle = MethodHandles.lookup().unreflect(method).asType(erased);
        return MethodHandles.permuteArguments(handle, CALL, sources.stream().mapToInt(Integer::intValue).toArray());
    }

    @Override
    ClassLoader loader() {
        return contract.type.getClassLoader();
    }

    @Override
    Object constantsOf(int thread) {
        return List.of(actors.get(thread));
    }

    @Override
    List<String> outcome(int number) {
        Outcomes.Outcome outcome = outcomes.get(number);
        return List.of(outcome.text(), Integer.toString(contract.grade(outcome.text())), outcome.stack());
    }

    @Override
    void reset(Play play, int location) {
        Object[] places = play.places[location];
        try {
            switch (location) {
                case STATES -> chores.makeStates(places, play.executions(), play.setting.isPadded);
                case ARGUMENTS -> chores.makeResults(places, play.executions(), !play.setting.isPacked);
                default -> makeReceivers(places, play.executions());
            }
        } catch (Throwable thrown) {
            throw new Thrown(thrown);
        }
    }

    /** As in jcstress, one instance serves every execution. */
    void makeReceivers(Object[] receivers, int count) throws Throwable {
        if (receiver == null) {
            receiver = newReceiver();
        }
        if (receivers[0] == null) {
            Arrays.fill(receivers, receiver);
        }
    }

    final Object newReceiver() throws Throwable {
        return (Object) newReceiver.invokeExact();
    }

    @Override
    void observe(Object[][] places, int from, int to) {
        try {
            chores.conclude(places, outcomes, results[0], from, to);
        } catch (Throwable thrown) {
            throw new Thrown(thrown);
        }
    }
}
