package dev.ratelimit.benchmarks;

import static dev.ratelimit.benchmarks.Contenders.BATCHING;
import static dev.ratelimit.benchmarks.Contenders.BUCKET4J;
import static dev.ratelimit.benchmarks.Contenders.OURS;
import static dev.ratelimit.benchmarks.Races.ENDLESS;
import static dev.ratelimit.benchmarks.Races.KEYS;
import static dev.ratelimit.benchmarks.Races.RATE;
import static dev.ratelimit.benchmarks.Races.ROOMY;

import dev.ratelimit.testing.RedisProcess;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** The token bucket and the peers, called from virtual threads. */
final class VirtualSuite {

    private static final int JAVA = 25;
    private static final String HOME = "jdk25.home";

    private VirtualSuite() {}

    static void run() throws IOException, InterruptedException, ReflectiveOperationException {
        String home = Jars.newerJdk();
        if (home != null) {
            runIn(Path.of(home, "bin", "java"));
        } else if (Runtime.version().feature() >= JAVA) {
            race();
        } else {
            throw new IllegalStateException(
                    "The virtual suite needs Java %d or later, and %s is Java %s. Name one with -D%s="
                            .formatted(JAVA, System.getProperty("java.home"), Runtime.version(), HOME));
        }
    }

    /** The child gets this JVM's options but for the JDK's place, so it races or fails, and starts no other. */
    private static void runIn(Path java) throws IOException, InterruptedException {
        if (!Files.isExecutable(java)) {
            throw new IllegalArgumentException("-D" + HOME + " must name a JDK, but there is no " + java);
        }
        List<String> command = new ArrayList<>(List.of(java.toString()));
        command.addAll(ManagementFactory.getRuntimeMXBean().getInputArguments());
        command.addAll(
                List.of("-D" + HOME + "=", "-cp", System.getProperty("java.class.path"), VirtualSuite.class.getName()));
        Process child = new ProcessBuilder(command).inheritIO().start();
        Runtime.getRuntime().addShutdownHook(new Thread(child::destroy));
        if (child.waitFor() != 0) {
            throw new IllegalStateException("The virtual suite failed in " + java + ", as printed above");
        }
    }

    public static void main(String[] args) {
        System.exit(Benchmarks.passes(VirtualSuite::run) ? 0 : 1);
    }

    private static void race() throws IOException, ReflectiveOperationException {
        System.out.printf("%n## Virtual threads, Java %s%n", Runtime.version());
        try (RedisProcess redis = RedisProcess.start();
                Contenders all = new Contenders(redis.url())) {
            Races races = new Races(List.of(redis));
            List<Contender> field =
                    Stream.concat(Stream.of(all.ours), all.peers.stream()).toList();
            // Its retries on one key grow with the square of the callers: ending one turn of 512 would take seconds.
            List<Contender> withoutPlainBucket4j =
                    field.stream().filter(one -> !one.name().equals(BUCKET4J)).toList();
            for (int count : new int[] {64, 512}) {
                Callers callers = Callers.virtual(count);
                Results spread = races.run(count + " virtual threads, 10,000 keys", field, KEYS, callers, ROOMY);
                spread.ratio(RATE, OURS, Races.withMost(spread, RATE, 1, all.peers));
                spread.print();

                Results busy = races.run(
                        count + " virtual threads, one busy key",
                        count > 64 ? withoutPlainBucket4j : field,
                        1,
                        callers,
                        ENDLESS);
                busy.ratio(RATE, OURS, BATCHING);
                busy.print();
            }
        }
    }
}
