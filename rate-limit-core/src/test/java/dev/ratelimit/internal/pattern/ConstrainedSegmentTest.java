package dev.ratelimit.internal.pattern;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ConstrainedSegmentTest {

    private final Random random = new Random(21);

    private String pick(String... choices) {
        return choices[random.nextInt(choices.length)];
    }

    @Test
    void capturesWhatOneExpressionForTheWholeSegmentWould() {
        int matched = 0;
        for (int i = 0; i < 1000; i++) {
            List<String> literals = new ArrayList<>(List.of(pick("", "", "a")));
            List<String> constraints = new ArrayList<>();
            StringBuilder whole = new StringBuilder(literals.get(0));
            for (int left = 1 + random.nextInt(4); left > 0; left--) {
                String constraint = pick(null, null, null, "\\d+", "[a1]*", "a|a1", "\\w+?", "(?!a).", "\\d$", "^a");
                String literal = pick("", "", "-", "a", "?");
                constraints.add(constraint);
                literals.add(literal);
                whole.append("(" + (constraint == null ? ".*" : constraint) + ")" + literal.replace('?', '.'));
            }
            ConstrainedSegment pattern = new ConstrainedSegment(literals, constraints, 0);
            Pattern expected = Pattern.compile(whole.toString());
            for (int j = 0; j < 20; j++) {
                String segment = Stream.generate(() -> pick("a", "1", "-"))
                        .limit(1 + random.nextInt(8))
                        .collect(Collectors.joining());
                Matcher matcher = expected.matcher(segment);
                String[] groups = matcher.matches()
                        ? IntStream.rangeClosed(1, constraints.size())
                                .mapToObj(matcher::group)
                                .toArray(String[]::new)
                        : null;
                assertThat(pattern.match(segment))
                        .as("%s on %s", whole, segment)
                        .isEqualTo(groups);
                matched += groups == null ? 0 : 1;
            }
        }
        assertThat(matched).isGreaterThan(1000);
    }
}
