package dev.ratelimit.rules;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class RuleParserTest {

    private static final String CLEAN = """
            - name: café
              path: /a
              burst: 10
              refill: 0.5
              bucket-key: "{ip}"
            """;

    private static List<Map<String, Object>> fields(ParsedRules parsed) {
        assertThat(parsed.problems()).isEmpty();
        return parsed.rules().stream().map(Rule::fields).toList();
    }

    private static void assertSameAsClean(byte[] content) {
        assertThat(fields(RuleParser.parse(content, "f")))
                .containsExactly(Map.of(
                        "name", "café", "path", List.of("/a"), "burst", "10", "refill", "0.5", "bucket-key", "{ip}"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"})
    void readsEveryUnicodeEncodingWithOrWithoutAMark(String encoding) {
        assertSameAsClean(CLEAN.getBytes(Charset.forName(encoding)));
        assertSameAsClean(("\ufeff" + CLEAN.replace("\n", "\r\n")).getBytes(Charset.forName(encoding)));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "Rules: # ours\n- {NAME: café, Path: [/a], burst: '10', refill: \"0.5\", bucket_key: '{ip}'}",
                """
                ---
                x-base: &b {burst: 10, refill: 9, bucketKey: '{ip}'}
                rules:
                - {<<: *b, name: café, path: /a, refill: 0.5}
                ---
                """,
                "{\n\t\"rules\": [\n\t\t{\"name\": \"caf\\u00e9\", \"path\": \"\\/a\", \"burst\":10, \"refill\":0.5,"
                        + " \"bucketKey\": \"{ip}\",}\n\t]\n}"
            })
    void readsAFileHoweverItIsWritten(String text) {
        assertSameAsClean(text.getBytes(StandardCharsets.UTF_8));
    }

    @Test
    void readsEndpointsWithTheDefaultLast() {
        String json = """
                // Limits
                {"default": {"capacity": 100, "refillRate": 1E+01},
                 "endpoints": [{"path": "/u/:id", "method": "get", "capacity": 5, "refillRate": 1, "refillInterval": 60000}]}
                """;
        assertThat(fields(RuleParser.parse(json, "f")))
                .containsExactly(
                        Map.of(
                                "path",
                                List.of("/u/{id}"),
                                "methods",
                                List.of("get"),
                                "burst",
                                "5",
                                "refill",
                                "1/60000ms"),
                        Map.of("burst", "100", "refill", "10/1000ms"));
    }

    @Test
    void keepsTheValidRulesAndLocatesTheOthers() {
        ParsedRules parsed = RuleParser.parse("""
                - name: a
                  limit: 5/60
                - name: b
                  policy: declared-elsewhere
                  bucket-key: "{plan}"
                - 7
                """, "rules.yml");
        assertThat(parsed.rules()).extracting(Rule::origin).containsExactly("rules.yml:3");
        assertThat(parsed.problems()).extracting(RuleProblem::origin).containsExactly("rules.yml:2", "rules.yml:6");
        assertThat(parsed.problems().get(0).rule()).contains("a");
        assertThat(parsed.problems().get(0).field()).contains("limit");
    }

    static Stream<Arguments> refusals() {
        StringBuilder bomb = new StringBuilder("x-0: &a0 [x, x, x, x, x, x, x, x, x]\n");
        for (int i = 1; i < 12; i++) {
            bomb.append("x-" + i + ": &a" + i + " [" + ("*a" + (i - 1) + ", ").repeat(9) + "x]\n");
        }
        return Stream.of(
                Arguments.of("- limit: 1/1m\n  pattern: *:*", "f:2: YAML reads an unquoted *:* as an alias"),
                Arguments.of("- pattern: *\n  limit: 1/1m", "put it in quotes: \"*\""),
                Arguments.of("- limit: 1/1m\n  bucket-key: {ip}", "put it in quotes: \"{ip}\""),
                Arguments.of("- limit: 1/1m\n  bucket-key: {ip}:{path}", "put it in quotes: \"{ip}:{path}\""),
                Arguments.of("- limit: 1/1m\n\tpath: /a", "tabs"),
                Arguments.of("- limit: 1/1m\n  limit: 2/1m", "given twice"),
                Arguments.of("- limit: 1/1m\n  path:", "no value"),
                Arguments.of("- limit: 1/1m\n  path: “/a”", "curly quotes"),
                Arguments.of("rate-limit:\n  rules: []", "without the 'rate-limit' level"),
                Arguments.of("rulez: []", "did you mean 'rules'?"),
                Arguments.of("# nothing\n", "it is empty"),
                Arguments.of("- !!java.io.File [a]", "tag"),
                Arguments.of("&a [*a]", "alias holds itself"),
                Arguments.of("[".repeat(10_000), "Nesting Depth"),
                Arguments.of(bomb.toString(), "once aliases are expanded"),
                Arguments.of("#".repeat(3_000_000), "at most 2 MB"));
    }

    @ParameterizedTest(name = "{1}")
    @MethodSource("refusals")
    void namesTheCauseOfARefusal(String text, String cause) {
        ParsedRules parsed = RuleParser.parse(text, "f");
        assertThat(parsed.rules()).isEmpty();
        assertThat(parsed.problems()).singleElement().asString().contains(cause);
    }

    @Test
    void aLegacyCodePageMattersOnlyInValues() {
        assertThat(fields(RuleParser.parse("# café\n- limit: 1/1m".getBytes(StandardCharsets.ISO_8859_1), "f")))
                .hasSize(1);
        assertThat(RuleParser.parse(CLEAN.getBytes(StandardCharsets.ISO_8859_1), "f")
                        .problems())
                .singleElement()
                .asString()
                .contains("f:1", "save the file as UTF-8");
    }

    @Test
    void aDamagedFileGivesRulesOrProblemsAndNeverThrows() {
        Random random = new Random(4);
        for (int i = 0; i < 5000; i++) {
            byte[] content = CLEAN.getBytes(StandardCharsets.UTF_8);
            for (int damage = 0; damage < 3; damage++) {
                content[random.nextInt(content.length)] = (byte) random.nextInt(140);
            }
            ParsedRules parsed = RuleParser.parse(content, "f");
            assertThat(parsed.rules().size() + parsed.problems().size()).isPositive();
        }
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            capacity: -1, refillRate: 1                      | capacity       | negative
            refillRate: 1                                    | capacity       | give 'capacity' with 'refillRate'
            capacity: 5                                      | refillRate     | it is missing
            capacity: 5, refillRate: 0                       | refillRate     | A refillRate of 0 with a capacity of 5
            capacity: 5, refillRate: 1, refillInterval: soon | refillInterval | 'soon' is no interval
            capacity: 5, refillRate: 1, refillInterval: 0    | refillInterval | above 0
            capacity: 5, refillRate: 1, method: PSOT         | method         | did you mean 'POST'?
            capacty: 5, refillRate: 1                        | capacty        | did you mean 'capacity'?
            burst: -1, refill: 1                             | burst          | negative
            """)
    void aMistakeInAnEndpointIsNamedAsItWasWritten(String fields, String field, String cause) {
        assertThat(RuleParser.parse("endpoints: [{" + fields + "}]", "f").problems())
                .singleElement()
                .asString()
                .contains("field '" + field + "'", cause);
    }
}
