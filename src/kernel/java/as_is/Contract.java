package litmuslab;

import java.lang.annotation.Annotation;
import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.net.MalformedURLException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;

/** What a class's annotations ask for. They are read by name, so they may be jcstress's or ours. */
final class Contract {
    static final int UNGRADED = -1;

    private static final String ANNOTATIONS = "org.openjdk.jcstress.annotations.";

    /** The class does not keep to the rules for a test. */
    static final class Breach extends Exception {
        private static final long serialVersionUID = 1;

        Breach(String message) {
            super(message);
        }
    }

    /** One id of an {@code @Outcome}. An empty one is the default. */
    private record Grade(Pattern id, String expect, String description) {}

    final Class<?> type;
    final boolean isAboutTermination;
    /** The actors in the order of their names, and then the signal. */
    final List<Method> threads;
    /** This and the next two are null if the test has none. */
    final Method arbiter;
    Class<?> state;
    Class<?> result;

    private final List<Grade> grades = new ArrayList<>();
    private String description = "";

    Contract(Class<?> type) throws Breach, ReflectiveOperationException {
        this.type = type;
        isAboutTermination = ((Enum<?>) element(find(type, "JCStressTest"), "value")).name().equals("Termination");
        threads = methodsWith("Actor");
        List<Method> signals = methodsWith("Signal");
        List<Method> arbiters = methodsWith("Arbiter");
        require(!threads.isEmpty(), "it has no @Actor");
        if (isAboutTermination) {
            require(threads.size() == 1 && signals.size() == 1, "a termination test needs one @Actor and one @Signal");
            require(arbiters.isEmpty(), "a termination test can have no @Arbiter");
        } else {
            require(signals.isEmpty(), "only a test with Mode.Termination can have a @Signal");
            require(arbiters.size() <= 1, "a test can have only one @Arbiter");
        }
        threads.addAll(signals);
        arbiter = arbiters.isEmpty() ? null : arbiters.get(0);
        state = find(type, "State") == null ? null : type;
        for (Method method : threads) {
            readParameters(method);
        }
        if (arbiter != null) {
            readParameters(arbiter);
        }
        require(isAboutTermination || state != null, "neither it nor a parameter of its actors is a @State");
        require(isAboutTermination || result != null, "no actor and no arbiter takes a @Result");
        for (Class<?> made : Arrays.asList(type, state, result)) {
            requireConstructor(made);
        }
        Annotation meta = find(type, "JCStressMeta");
        if (meta != null) {
            readGrades((Class<?>) element(meta, "value"));
        }
        readGrades(type);
    }

    static boolean isTest(Class<?> type) {
        return find(type, "JCStressTest") != null;
    }

    static URLClassLoader loaderOf(List<Path> classPath) {
        List<URL> urls = new ArrayList<>();
        for (Path entry : classPath) {
            try {
                urls.add(entry.toUri().toURL());
            } catch (MalformedURLException impossible) {
                throw new IllegalArgumentException(impossible);
            }
        }
        return new URLClassLoader(urls.toArray(URL[]::new), ClassLoader.getSystemClassLoader());
    }

    /** Gives the number of the outcome's grade: the first with that very id, the first that matches, or the last default. */
    int grade(String outcome) {
        int matching = UNGRADED;
        int fallback = UNGRADED;
        for (int number = 0; number < grades.size(); number++) {
            Pattern id = grades.get(number).id;
            if (id.pattern().isEmpty()) {
                fallback = number;
            } else if (id.pattern().equals(outcome)) {
                return number;
            } else if (matching == UNGRADED && id.matcher(outcome).matches()) {
                matching = number;
            }
        }
        return matching == UNGRADED ? fallback : matching;
    }

    /** Gives the name, the description, the result's class, the grade of a hang, the threads, and the grades. */
    List<String> describe() {
        List<String> texts = new ArrayList<>();
        texts.add(Objects.requireNonNullElse(type.getCanonicalName(), type.getName()));
        texts.add(description);
        texts.add(isAboutTermination ? "" : result.getName());
        texts.add(Integer.toString(grade("STALE")));
        texts.add(Integer.toString(threads.size()));
        for (Method thread : threads) {
            texts.add(thread.getName());
        }
        for (Grade grade : grades) {
            texts.addAll(List.of(grade.id.pattern(), grade.expect, grade.description));
        }
        return texts;
    }

    /** Reflection gives the methods in no particular order, and a bridge has the annotations of its target. */
    private List<Method> methodsWith(String annotation) {
        List<Method> methods = new ArrayList<>(List.of(type.getDeclaredMethods()));
        methods.removeIf(method -> method.isSynthetic() || find(method, annotation) == null);
        methods.sort(Comparator.comparing(Method::getName).thenComparing(Method::toString));
        return methods;
    }

    private void readParameters(Method method) throws Breach {
        for (Class<?> parameter : method.getParameterTypes()) {
            String takes = method.getName() + " takes a " + parameter.getSimpleName();
            if (find(parameter, "State") != null) {
                require(state == null || state == parameter, takes + ", but the test has another @State");
                state = parameter;
            } else if (isAboutTermination) {
                require(parameter == Thread.class, takes + ", which is neither a @State nor a Thread");
            } else {
                require(find(parameter, "Result") != null, takes + ", which is neither a @State nor a @Result");
                require(result == null || result == parameter, takes + ", but the test has another @Result");
                result = parameter;
            }
        }
    }

    private static void requireConstructor(Class<?> made) throws Breach {
        if (made != null) {
            boolean hasOne = Arrays.stream(made.getDeclaredConstructors()).anyMatch(own -> own.getParameterCount() == 0);
            String name = made.getSimpleName();
            require(!Modifier.isAbstract(made.getModifiers()), name + " is abstract");
            require(hasOne, name + " has no constructor without parameters, or is an inner class that is not static");
        }
    }

    private void readGrades(Class<?> graded) throws Breach, ReflectiveOperationException {
        Annotation several = find(graded, "Outcome$Outcomes");
        List<Annotation> outcomes = new ArrayList<>();
        if (several != null) {
            outcomes.addAll(List.of((Annotation[]) element(several, "value")));
        }
        if (find(graded, "Outcome") != null) {
            outcomes.add(find(graded, "Outcome"));
        }
        for (Annotation outcome : outcomes) {
            String expect = ((Enum<?>) element(outcome, "expect")).name();
            for (String id : (String[]) element(outcome, "id")) {
                try {
                    grades.add(new Grade(Pattern.compile(id), expect, (String) element(outcome, "desc")));
                } catch (PatternSyntaxException wrong) {
                    throw new Breach("the id \"" + id + "\" is no regular expression: " + wrong.getDescription());
                }
            }
        }
        if (find(graded, "Description") != null) {
            description = (String) element(find(graded, "Description"), "value");
        }
    }

    private static Annotation find(AnnotatedElement annotated, String name) {
        for (Annotation annotation : annotated.getAnnotations()) {
            if (annotation.annotationType().getName().equals(ANNOTATIONS + name)) {
                return annotation;
            }
        }
        return null;
    }

    private static Object element(Annotation annotation, String name) throws ReflectiveOperationException {
        return annotation.annotationType().getMethod(name).invoke(annotation);
    }

    private static void require(boolean holds, String otherwise) throws Breach {
        if (!holds) {
            throw new Breach(otherwise);
        }
    }
}
