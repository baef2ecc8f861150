package dev.ratelimit.benchmarks;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.ratelimit.internal.http.FormText;
import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.http.IpRange;
import dev.ratelimit.internal.http.RequestPath;
import dev.ratelimit.internal.http.TrustedProxies;
import dev.ratelimit.internal.json.Json;
import dev.ratelimit.internal.match.KeyShape;
import dev.ratelimit.internal.match.RequestView;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.internal.text.LetterCase;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.rules.RuleProblem;
import dev.ratelimit.spring.internal.Loopback;
import dev.ratelimit.spring.internal.actuate.Descriptions;
import dev.ratelimit.spring.internal.argument.ValueText;
import dev.ratelimit.spring.internal.web.json.JsonSearches;
import dev.ratelimit.spring.internal.web.route.Spellings;
import dev.ratelimit.testing.Rules;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.time.Duration;
import java.time.LocalDate;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.UUID;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.function.Supplier;

/** Each function that gets a stranger's text, with the texts that are hardest for it. */
final class AwkwardTexts {

    /**
     * One function and one kind of text.
     *
     * @param work makes a text of about so many bytes, and returns what is to be timed on it
     */
    record Case(String name, int bytes, IntFunction<Supplier<?>> work) {}

    private static final int BODY = 2_000_000;
    /** What servers allow for a request's line and headers together. */
    private static final int HEAD = 8192;

    private static final int SERVICE_BODY = 4096;
    /** Jackson's limit for a number, which is how a handler's argument arrives. */
    private static final int NUMBER = 1000;

    private final List<Case> cases = new ArrayList<>();

    private AwkwardTexts() {}

    static List<Case> all() {
        AwkwardTexts texts = new AwkwardTexts();
        texts.keys();
        texts.paths();
        texts.headers();
        texts.forms();
        texts.jsonBodies();
        texts.parameters();
        texts.operatorsText();
        return texts.cases;
    }

    private void add(String name, int bytes, IntFunction<String> text, Function<String, ?> function) {
        cases.add(new Case(name, bytes, size -> {
            String input = text.apply(size);
            return () -> function.apply(input);
        }));
    }

    private void addEach(String name, int bytes, Function<String, ?> function, String... units) {
        for (String unit : units) {
            add(name + ": many `" + Text.printable(unit) + "`", bytes, many("", unit, ""), function);
        }
    }

    private static IntFunction<String> many(String start, String unit, String end) {
        return size -> start + unit.repeat(size / Keys.bytes(unit).length) + end;
    }

    private static IntFunction<String> distinct(String start, IntFunction<String> item, String end) {
        return size -> {
            StringBuilder text = new StringBuilder(start);
            for (int i = 0; text.length() < size; i++) {
                text.append(item.apply(i));
            }
            return text + end;
        };
    }

    /** Spells a number in pairs of letters that Java hashes alike. */
    private static String colliding(int number) {
        return Integer.toBinaryString(number | 1 << 16).replace("0", "Aa").replace("1", "BB");
    }

    /**
     * Starts an object whose first names make Jackson's table grow, so that it has room for many that collide. It adds up a
     * name's bytes in fours after the twelfth, so their order does not change the hash. The last name is then repeated.
     */
    private static String crowdedNames(int size) {
        StringBuilder json = new StringBuilder(
                distinct("{", i -> "\"" + Integer.toString(i, 36) + "\":0,", "").apply(size / 7));
        List<String> fours = Arrays.asList("aaaa", "bbbb", "cccc", "dddd", "eeee", "ffff", "gggg", "hhhh");
        Random random = new Random(1);
        for (int i = 0; json.length() < size; i++) {
            if (i < size / 400) {
                Collections.shuffle(fours, random);
            }
            json.append("\"xxxxxxxxxxxx").append(String.join("", fours)).append("\":0,");
        }
        return json.toString();
    }

    private static RuleSet rule(String settings, String fields) {
        List<RuleProblem> problems = new ArrayList<>();
        RuleSet rules = Rules.read("{" + settings + "rules: [{name: r, limit: 1/1m, " + fields + "}]}", problems);
        if (!problems.isEmpty()) {
            throw new IllegalArgumentException(problems.toString());
        }
        return rules;
    }

    /** Goes as far as the key that the store gets. */
    private static List<String> storedKeys(RuleSet rules, RequestView request) {
        return rules.match(request).stream()
                .flatMap(match -> match.budgets().stream().map(match::bucketKey))
                .map(Keys::shorten)
                .toList();
    }

    private static Function<String, ?> keyOf(String placeholder, RuleSet rules) {
        return value -> storedKeys(rules, Rules.get("/").with(placeholder, value));
    }

    private void keys() {
        addEach(
                "{form.a}",
                BODY,
                keyOf("form.a", rule("", "bucket-key: '{form.a}'")),
                ":",
                "%",
                "😀",
                "\ud800",
                "a\ud800");
        addEach(
                "{lower(form.a)}",
                BODY,
                keyOf("form.a", rule("", "bucket-key: '{lower(form.a)}'")),
                "Σ",
                "İ",
                "Σ1",
                "Σ\u0301",
                "𐐀",
                " ",
                "A");
        addEach("A credential's digest", BODY, keyOf("form.token", rule("", "bucket-key: '{user|form.token}'")), ":");
        String signatures = "signatures: ['{form.a}'], ";
        addEach(
                "{lower(0)}",
                BODY,
                keyOf("form.a", rule(signatures, "pattern: '*', bucket-key: '{lower(0)}'")),
                "Σ",
                "İ",
                "IP=");
        addEach("A pattern", BODY, keyOf("form.a", rule(signatures, "pattern: '*aaaaaaab*aab*'")), "a");
    }

    private void paths() {
        RuleSet byPath = rule("", "path: '/**', bucket-key: '{path}'");
        addEach("{path}", HEAD, path -> storedKeys(byPath, Rules.get(path)), "/", "/a/..", "%2F", "%", ";", "\\");
        addEach("A path in any case", BODY, path -> RequestPath.variants(path, true), "%CE%A3", "%C4%B0");
        for (String pattern : List.of("/*-*-*x*", "/{a}-{b}-{c}-{id:[0-9]+}")) {
            RuleSet rules = rule("", "path: '" + pattern + "'");
            addEach("`" + pattern + "`", HEAD, path -> storedKeys(rules, Rules.get(path)), "-");
        }
    }

    private void headers() {
        List<IpRange> ranges = List.of(IpRange.parse("10.0.0.0/8"));
        IpAddress peer = Objects.requireNonNull(IpAddress.parse("10.0.0.1"));
        TrustedProxies plain = new TrustedProxies(ranges, "X-Forwarded-For");
        TrustedProxies structured = new TrustedProxies(ranges, TrustedProxies.FORWARDED);
        addEach("X-Forwarded-For", BODY, line -> plain.client(peer, line), "10.0.0.1,", ",", "\"");
        addEach("Forwarded", BODY, line -> structured.client(peer, line), "for=10.0.0.1,", ";", "\\\"");
        addEach("The method", BODY, LetterCase::upper, "ß");
        addEach("The host or content type", BODY, LetterCase::lower, "Σ");
        addEach("The service's host", BODY, Loopback::isNamedBy, "127.");
        RuleSet excluding = rule("exclude-paths: [/free], ", "bucket-key: '{ip}'");
        add(
                "Names that may be of credentials",
                BODY,
                distinct("path=/free?", i -> "Σ".repeat(100) + i + "%26", ""),
                text -> excluding.match(Descriptions.parse(text)));
    }

    private void forms() {
        Function<String, ?> form = text -> FormText.parseWellFormed(text, UTF_8);
        addEach("A form", BODY, form, "&", "=&", "%&", "+", "%41x", "%FF");
        add("A form: names with one hash", 370_000, distinct("", i -> colliding(i) + "=1&", ""), form);
        addEach("A query", BODY, text -> FormText.parse(text, UTF_8), "%", "a&");
    }

    private void jsonBodies() {
        JsonSearches.of("email").forEach((jackson, search) -> {
            String end = "\"email\":\"ann\"}";
            Map<String, IntFunction<String>> bodies = new LinkedHashMap<>();
            bodies.put("one long value", many("{\"email\":\"", "Σ", "\"}"));
            bodies.put("escapes", many("{\"email\":\"", "\\n", "\"}"));
            bodies.put("one name repeated", many("{", "\"email\":1,", end));
            bodies.put("distinct names", distinct("{", i -> "\"" + Integer.toString(i, 36) + "\":0,", end));
            bodies.put("names with one hash", size -> crowdedNames(size) + end);
            bodies.put("long names of Σ", many("{", "\"" + "Σ".repeat(20_000) + "\":0,", end));
            bodies.put("short names of Σ", many("{", "\"ΣΣΣΣΣ\":0,", end));
            bodies.put("short names of İ", many("{", "\"İİİİİİİİİİ\":0,", end));
            bodies.put("nested arrays", many("{\"a\":[", "[[[[[[[[]]]]]]]],", "0]," + end));
            bodies.forEach((kind, text) -> cases.add(new Case("{json}, " + jackson + ": " + kind, BODY, size -> {
                byte[] body = text.apply(size).getBytes(UTF_8);
                return () -> search.apply(body).orElseThrow();
            })));
            add(
                    "{json}, " + jackson + ": one long number",
                    BODY,
                    many("{\"email\":", "7", "}"),
                    text -> search.apply(text.getBytes(UTF_8)));
        });
    }

    private void parameters() {
        for (Class<?> type : List.of(Long.class, BigInteger.class, BigDecimal.class, Double.class)) {
            addEach("A " + type.getSimpleName() + " parameter", BODY, Spellings.of(type), "7", "0 ");
        }
        for (Class<?> type : List.of(Boolean.class, UUID.class, LocalDate.class, Duration.class)) {
            addEach("A " + type.getSimpleName() + " parameter", BODY, Spellings.of(type), "Σ");
        }
        cases.add(new Case("{arg}: a decimal with many zeros", NUMBER, size -> {
            BigDecimal number = new BigDecimal(many("1.", "0", "").apply(size));
            return () -> ValueText.of(number);
        }));
    }

    private void operatorsText() {
        add("The service's JSON: numbers", SERVICE_BODY, many("[", "1e999,", "0]"), AwkwardTexts::parsed);
        add("A snapshot's JSON: numbers", BODY, many("[", "1,", "0]"), AwkwardTexts::parsed);
        add("A snapshot's JSON: escapes", BODY, many("[\"", "\\n", "\"]"), AwkwardTexts::parsed);
        add(
                "A snapshot's JSON: names with one hash",
                BODY,
                distinct("{", i -> "\"" + colliding(i) + "\":0,", "\"a\":0}"),
                AwkwardTexts::parsed);
        RuleSet rules = rule("", "bucket-key: '{host}:{cookie.a}:{lower(user)}'");
        Function<String, ?> explain = text -> rules.explain(Descriptions.parse(text));
        add("Explain: a host of digits", BODY, many("path=/&header=Host:a:", "1", "x"), explain);
        add("Explain: a host of İ", BODY, many("path=/&header=Host:", "İ", ""), explain);
        add("Explain: many cookies", BODY, many("path=/&header=Cookie:", "b=1;", ""), explain);
        add("Explain: a user of Σ", BODY, many("path=/&user=", "Σ", ""), explain);
        CompiledRule rule =
                rule("", "bucket-key: '{lower(user)}{host}'").rules().get(0);
        add(
                "A typed key",
                BODY,
                many("rule:r:", "Σ", ":a"),
                key -> KeyShape.isPossible(rule, rule.budgets().get(0), key));
        addEach(
                "A message",
                BODY,
                text -> Spelling.quote(text) + Spelling.suggest(text, List.of("limit")),
                "\u0001",
                "Σ");
        addEach("A name", BODY, Spelling::fold, "Σ");
    }

    private static Object parsed(String json) {
        return Objects.requireNonNull(Json.parse(json));
    }
}
