package litmuslab;

import java.io.BufferedReader;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.Base64;
import java.util.List;

/** The process that has started this JVM. It sends a line for each request, and gets a line for each answer. */
final class Parent {
    /** This tells an answer from whatever else the JVM prints. */
    private static final String MARK = "\n@litmuslab ";
    private static final FileOutputStream OUT = new FileOutputStream(FileDescriptor.out);
    private static final BufferedReader IN = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.US_ASCII));

    private Parent() {}

    /** Gives null once the parent has no more. */
    static Words request() throws IOException {
        String line = IN.readLine();
        return line == null ? null : new Words(line);
    }

    /** Each text becomes one word, as {@link Words#nextText} reads it. */
    static synchronized void answer(String words, List<String> texts) {
        StringBuilder line = new StringBuilder(MARK).append(words);
        for (String text : texts) {
            line.append(" :").append(Base64.getEncoder().encodeToString(text.getBytes(StandardCharsets.UTF_8)));
        }
        try {
            OUT.write(line.append('\n').toString().getBytes(StandardCharsets.UTF_8));
        } catch (IOException parentIsGone) {
            Runtime.getRuntime().halt(1);
        }
    }

    /** Gives a last answer, and halts. */
    static synchronized void end(String words, List<String> texts) {
        answer(words, texts);
        Runtime.getRuntime().halt(1);
    }
}
