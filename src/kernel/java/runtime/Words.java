package litmuslab;

import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;

/** The words of one request. */
final class Words {
    private final String[] words;
    private int position;

    Words(String line) {
        words = line.split(" ");
    }

    String next() {
        return words[position++];
    }

    int nextInt() {
        return Integer.parseInt(next());
    }

    long nextLong() {
        return Long.parseLong(next());
    }

    boolean nextBoolean() {
        return Boolean.parseBoolean(next());
    }

    /** A text is a colon, and then its UTF-8 in Base64. */
    String nextText() {
        return new String(Base64.getDecoder().decode(next().substring(1)), StandardCharsets.UTF_8);
    }

    /** Reads a count, and then that many texts. */
    List<Path> nextPaths() {
        List<Path> paths = new ArrayList<>();
        for (int left = nextInt(); left > 0; left--) {
            paths.add(Path.of(nextText()));
        }
        return paths;
    }

    /** Reads a count, and then that many numbers. */
    int[] nextInts() {
        int[] numbers = new int[nextInt()];
        for (int index = 0; index < numbers.length; index++) {
            numbers[index] = nextInt();
        }
        return numbers;
    }
}
