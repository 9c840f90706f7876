package litmuslab;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Numbers the outcomes of one test. An outcome is the text of a result. */
final class Outcomes {
    record Example(Object result, int number) {}

    /** The stack is empty unless the outcome stands for an exception. */
    record Outcome(String text, String stack) {}

    private static final int MAX_EXAMPLES = 32;

    /** A result that equals one of these need not be printed. Where results have no {@code equals}, none ever does. */
    volatile Example[] examples = new Example[0];

    private final List<Outcome> outcomes = new ArrayList<>();
    private final Map<String, Integer> numbers = new HashMap<>();

    int numberOfResult(Object result) {
        int number = numberOf(String.valueOf(result.toString()), "");
        Example[] known = examples;
        if (known.length < MAX_EXAMPLES) {
            // Another lane may add one at the same time. The example that is lost so is only added later.
            Example[] more = Arrays.copyOf(known, known.length + 1);
            more[known.length] = new Example(result, number);
            examples = more;
        }
        return number;
    }

    synchronized int numberOf(String text, String stack) {
        Integer known = numbers.putIfAbsent(text, outcomes.size());
        if (known != null) {
            return known;
        }
        outcomes.add(new Outcome(text, stack));
        return outcomes.size() - 1;
    }

    synchronized Outcome get(int number) {
        return outcomes.get(number);
    }
}
