package litmuslab;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import javax.tools.Diagnostic;
import javax.tools.DiagnosticCollector;
import javax.tools.JavaCompiler;
import javax.tools.JavaFileObject;
import javax.tools.StandardJavaFileManager;
import javax.tools.StandardLocation;
import javax.tools.ToolProvider;

/**
 * Compiles the user's sources and describes their tests, as the parent asks. One javac serves every request, since a
 * warm one is many times faster. {@code src/run/jvm/classes/javac.rs} is the other side.
 */
public final class Build {
    private final JavaCompiler javac = ToolProvider.getSystemJavaCompiler();
    private final Map<List<Path>, ClassLoader> loaders = new HashMap<>();

    private Build() {}

    public static void main(String[] arguments) throws IOException {
        Build build = new Build();
        for (Words words = Parent.request(); words != null; words = Parent.request()) {
            String request = words.next();
            Parent.answer("texts", switch (request) {
                case "compile" -> build.compile(words);
                case "describe" -> build.describe(words);
                default -> throw new IllegalArgumentException(request);
            });
        }
    }

    /** Answers with three texts for each class, which is written, or else for each error. Then nothing is. */
    private List<String> compile(Words words) throws IOException {
        int release = words.nextInt();
        Path folder = Path.of(words.nextText());
        StandardJavaFileManager files = javac.getStandardFileManager(null, Locale.ENGLISH, null);
        files.setLocationFromPaths(StandardLocation.CLASS_PATH, words.nextPaths());
        files.setLocationFromPaths(StandardLocation.SOURCE_PATH, words.nextPaths());
        // Otherwise a jar on the class path could plug code into the compiler.
        files.setLocationFromPaths(StandardLocation.ANNOTATION_PROCESSOR_PATH, List.of());
        List<String> options = new ArrayList<>(List.of("-proc:none", "-nowarn", "-Xprefer:source", "-Xmaxerrs", "100000"));
        if (release < Runtime.version().feature()) {
            options.addAll(List.of("--release", Integer.toString(release)));
        } else {
            options.addAll(List.of("--add-exports", "java.base/jdk.internal.vm.annotation=ALL-UNNAMED"));
        }
        try (Sources sources = new Sources(files)) {
            DiagnosticCollector<JavaFileObject> complaints = new DiagnosticCollector<>();
            if (javac.getTask(null, sources, complaints, options, null, sources.of(words.nextPaths())).call()) {
                return sources.writeClasses(folder);
            }
            return errors(complaints);
        } catch (RuntimeException crash) {
            return List.of("error", "", "javac failed: " + crash);
        }
    }

    private static List<String> errors(DiagnosticCollector<JavaFileObject> complaints) {
        List<String> answer = new ArrayList<>();
        for (Diagnostic<? extends JavaFileObject> complaint : complaints.getDiagnostics()) {
            if (complaint.getKind() == Diagnostic.Kind.ERROR) {
                String file = complaint.getSource() == null ? "" : complaint.getSource().getName();
                String place = file.isEmpty() ? "" : file + ":" + complaint.getLineNumber() + ": ";
                answer.addAll(List.of("error", file, place + complaint.getMessage(Locale.ENGLISH)));
            }
        }
        return answer.isEmpty() ? List.of("error", "", "javac failed, and gave no reason") : answer;
    }

    /** Answers with nothing if the class is no test, and with one text if it is a faulty one. */
    private List<String> describe(Words words) {
        ClassLoader loader = loaders.computeIfAbsent(words.nextPaths(), Contract::loaderOf);
        try {
            Class<?> type = Class.forName(words.nextText(), false, loader);
            return Contract.isTest(type) ? new Contract(type).describe() : List.of();
        } catch (Contract.Breach breach) {
            return List.of(breach.getMessage());
        } catch (ReflectiveOperationException | LinkageError | RuntimeException failure) {
            return List.of("it cannot be loaded: " + failure);
        }
    }
}
