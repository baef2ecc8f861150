package dev.ratelimit.benchmarks;

import dev.ratelimit.benchmarks.Contender.Allowance;
import dev.ratelimit.testing.RedisProcess;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;

/** Races limiters on the same servers. In each round they take turns, so that the machine's moods fall on all alike. */
final class Races {

    static final int KEYS = 10_000;
    static final Duration TURN = Durations.seconds(0.5);
    static final Allowance ROOMY = new Allowance(10_000, Duration.ofHours(1));
    static final Allowance ENDLESS = new Allowance(60_000_000, Duration.ofMinutes(1));
    static final Allowance SCARCE = new Allowance(200, Duration.ofDays(200));

    static final String RATE = "Decisions a second";
    static final String P50 = "p50, µs";
    static final String CPU = "Redis CPU a decision, µs";
    private static final String CALLS = "Script calls a second";

    private static final int ROUNDS = 5;
    private static final Duration WARM_UP = Durations.seconds(3);
    private static final Duration LEAD_IN = Durations.seconds(0.3);
    private static final Callers CREATORS = Callers.platform(64);

    /** The limiters whose code this JVM has compiled already. */
    private static final Set<String> WARM = new HashSet<>();

    private final List<RedisProcess> servers;

    Races(List<RedisProcess> servers) {
        this.servers = servers;
    }

    Results run(String title, List<Contender> field, int keys, Callers callers, Allowance allowance) {
        flush();
        boolean exhausted = allowance.equals(SCARCE);
        List<IntPredicate> askers = new ArrayList<>();
        for (Contender contender : field) {
            IntPredicate asker = contender.setup().prepare(keys(askers.size() + "-user:", keys), allowance);
            // No turn should pay for creating a key or for emptying it.
            int first = exhausted ? 2 * (int) allowance.tokens() : keys;
            expect(contender, exhausted ? allowance.tokens() : first, Load.inOrder(asker, keys, CREATORS, first));
            Load warmUp = Load.run(asker, keys, callers, WARM.add(contender.name()) ? WARM_UP : LEAD_IN);
            expect(contender, exhausted ? 0 : warmUp.decisions(), warmUp.allowed());
            askers.add(asker);
        }
        Results table = new Results(title);
        for (int round = 0; round < ROUNDS; round++) {
            for (int i = 0; i < field.size(); i++) {
                String name = field.get(i).name();
                double cpuBefore = cpuSeconds();
                double callsBefore = scriptCalls();
                Load load = Load.run(askers.get(i), keys, callers, TURN);
                expect(field.get(i), exhausted ? 0 : load.decisions(), load.allowed());
                table.add(name, RATE, load.perSecond());
                table.add(name, P50, load.medianMicros());
                table.add(name, CPU, (cpuSeconds() - cpuBefore) * 1e6 / load.decisions());
                table.add(name, CALLS, (scriptCalls() - callsBefore) / load.seconds());
            }
        }
        return table;
    }

    static void expect(Contender contender, long expected, long allowed) {
        if (allowed != expected) {
            throw new IllegalStateException(contender.name() + " admitted " + allowed + ", not " + expected);
        }
    }

    static String withMost(Results table, String column, int sign, List<Contender> among) {
        return among.stream()
                .map(Contender::name)
                .max(Comparator.comparingDouble(name -> sign * table.median(name, column)))
                .orElseThrow();
    }

    static List<String> keys(String prefix, int count) {
        return IntStream.range(0, count).mapToObj(i -> prefix + i).toList();
    }

    void flush() {
        servers.forEach(server -> server.commands().flushall());
    }

    private double cpuSeconds() {
        return number("used_cpu_sys:") + number("used_cpu_user:");
    }

    double scriptCalls() {
        return number("cmdstat_evalsha:calls=") + number("cmdstat_eval:calls=");
    }

    /** Leaves out the connections' buffers, which grow and shrink by themselves. */
    double datasetBytes() {
        return number("used_memory:") - number("mem_clients_normal:");
    }

    private double number(String field) {
        return servers.stream()
                .mapToDouble(server -> Double.parseDouble(info(server, field)))
                .sum();
    }

    static String info(RedisProcess server, String field) {
        return server.commands()
                .info("all")
                .lines()
                .filter(line -> line.startsWith(field))
                .map(line -> line.substring(field.length()).split(",", -1)[0])
                .findFirst()
                .orElse("0");
    }
}
