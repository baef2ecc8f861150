package dev.ratelimit.benchmarks;

import dev.ratelimit.internal.config.RuleCompiler;
import dev.ratelimit.internal.config.SettingsReader;
import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.match.RequestView;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.rule.Extensions;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.rules.RuleProblem;
import java.util.ArrayList;
import java.util.List;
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

/** Finding a request's rule and building its key, among few path rules or many. The matcher has no public API. */
@State(Scope.Benchmark)
public class MatchingBenchmark {

    private record Request(
            String method, String rawPath, @Nullable IpAddress address) implements RequestView {
        @Override
        public @Nullable String value(Placeholder placeholder) {
            return null;
        }
    }

    @Param({"10", "1000"})
    public int count;

    private RuleSet rules = rules(0);
    private List<Request> requests = List.of();

    static void run() throws RunnerException {
        System.out.printf("%n## Rules%n");
        Table table = new Table("Matching one request");
        Jmh.run(
                MatchingBenchmark.class,
                1,
                (run, rate) -> table.add(run.getParam("count") + " rules", "ns", 1e9 / rate));
        table.ratio("ns", "1000 rules", "10 rules");
        table.print();
    }

    @Setup
    public void setUp() {
        rules = rules(count);
        requests = IntStream.range(0, count)
                .mapToObj(i -> new Request("GET", "/api/service" + i + "/42/items", IpAddress.parse("192.0.2.7")))
                .toList();
    }

    @Benchmark
    public List<Match> match() {
        List<Match> matches =
                rules.match(requests.get(ThreadLocalRandom.current().nextInt(count)));
        if (matches.size() != 1) {
            throw new IllegalStateException("Expected one rule to match, not " + matches);
        }
        return matches;
    }

    private static RuleSet rules(int count) {
        List<Map<String, String>> written = IntStream.range(0, count)
                .mapToObj(i -> Map.of("path", "/api/service" + i + "/{id}/**", "limit", "100/1m"))
                .toList();
        List<RuleProblem> problems = new ArrayList<>();
        SettingsReader reader = new SettingsReader(Map.of("rules", written), Extensions.NONE, problems);
        RuleSettings settings = reader.settings();
        return new RuleSet(settings, RuleCompiler.compile(reader.inlineRules(), settings, List.of(), problems));
    }
}
