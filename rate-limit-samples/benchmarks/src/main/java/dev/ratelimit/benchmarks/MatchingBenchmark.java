package dev.ratelimit.benchmarks;

import dev.ratelimit.internal.config.RuleCompiler;
import dev.ratelimit.internal.config.SettingsReader;
import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.match.Matches;
import dev.ratelimit.internal.match.RequestView;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.rule.Extensions;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.rules.RuleProblem;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.runner.RunnerException;

/** Finding a request's rule and building its key, among few rules or many. The matcher has no public API. */
@State(Scope.Benchmark)
public class MatchingBenchmark {

    /** What tells the rules apart. */
    public enum Kind {
        PATHS,
        PREFIX_PATTERNS,
        INFIX_PATTERNS,
        PATTERNS_ON_ONE_PATH,
        RANGES
    }

    private record Request(
            String method, String rawPath, @Nullable IpAddress address, String user) implements RequestView {
        @Override
        public @Nullable String value(Placeholder placeholder) {
            return placeholder.kind() == Placeholder.Kind.USER ? user : null;
        }
    }

    @Param
    public Kind kind = Kind.PATHS;

    @Param({"10", "10000"})
    public int count;

    private RuleSet rules = compile(List.of());
    private List<Request> requests = List.of();

    static void run() throws RunnerException {
        System.out.printf("%n## Rules%n");
        Results table = new Results("Matching one request");
        Jmh.run(
                MatchingBenchmark.class,
                1,
                1,
                Jmh.WARM_UPS,
                (run, rate) -> table.add(row(run.getParam("count"), run.getParam("kind")), "ns", 1e9 / rate));
        for (Kind kind : Kind.values()) {
            table.ratio("ns", row("10000", kind.name()), row("10", kind.name()));
        }
        table.print();
    }

    private static String row(String count, String kind) {
        return count + " " + kind.toLowerCase(Locale.ROOT).replace('_', ' ');
    }

    @Setup
    public void setUp() {
        rules = compile(IntStream.range(0, count).mapToObj(this::rule).toList());
        requests = IntStream.range(0, count).mapToObj(this::request).toList();
        for (int i = 0; i < count; i++) {
            if (!rules.match(requests.get(i)).get(0).rule().equals(rules.rules().get(i))) {
                throw new IllegalStateException(requests.get(i) + " does not meet its own rule");
            }
        }
    }

    /** Goes through both stages, as the filter does. */
    @Benchmark
    public List<Match> match() {
        Matches first = rules.start(requests.get(ThreadLocalRandom.current().nextInt(count)), Stage.ANONYMOUS);
        List<Match> matches = (first.waitsForUser() ? first.withUser() : first).all();
        if (matches.size() != 1) {
            throw new IllegalStateException("Expected one rule to match, not " + matches);
        }
        return matches;
    }

    private Map<String, String> rule(int i) {
        String limit = "100/1m";
        return switch (kind) {
            case PATHS -> Map.of("path", "/api/service" + i + "/{id}/**", "limit", limit);
            case PREFIX_PATTERNS -> Map.of("pattern", "user=t" + i + ":*", "limit", limit);
            case INFIX_PATTERNS -> Map.of("pattern", "*:GET:/t" + i + "/*", "limit", limit);
            case PATTERNS_ON_ONE_PATH -> Map.of("path", "/api/**", "pattern", "user=t" + i + ":*", "limit", limit);
            case RANGES -> Map.of("ips", range(i), "limit", limit);
        };
    }

    private Request request(int i) {
        String path = kind == Kind.INFIX_PATTERNS ? "/t" + i + "/42/items" : "/api/service" + i + "/42/items";
        return new Request("GET", path, IpAddress.parse(kind == Kind.RANGES ? address(i) : "192.0.2.7"), "t" + i);
    }

    /** Of every four ranges, two are IPv4 and two IPv6, and the first of each pair lies within the second. */
    private static String range(int i) {
        return address(i) + List.of("/28", "/24", "/64", "/48").get(i % 4);
    }

    private static String address(int i) {
        int network = i / 4;
        return i % 4 < 2
                ? "10." + network / 256 + "." + network % 256 + "." + (1 + i % 2 * 128)
                : "2001:db8:" + Integer.toHexString(network) + ":" + i % 2 + "::1";
    }

    private static RuleSet compile(List<Map<String, String>> written) {
        List<RuleProblem> problems = new ArrayList<>();
        SettingsReader reader = new SettingsReader(Map.of("rules", written), Extensions.NONE, problems);
        RuleSettings settings = reader.settings();
        return new RuleSet(settings, RuleCompiler.compile(reader.inlineRules(), settings, List.of(), problems));
    }
}
