package dev.ratelimit.releases;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.net.httpserver.HttpServer;
import dev.ratelimit.releases.Balancer.Client;
import dev.ratelimit.testing.Eventually;
import dev.ratelimit.testing.RedisProcess;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * A paid API on two instances goes from 0.2.0 to the working tree in the order of docs/upgrading.md, while its customers keep
 * calling. It then meets a flood and a restart of Redis, with plans, billing, bans, an outbound limit and shedding all on.
 */
class UpgradeUnderLoadTest {
    private static final int PARTNERS_RATE = 5;
    private static final String GUESSER = "203.0.113.1";

    private static final String BEFORE = """
            management.endpoints.web.exposure.include: metrics, ratelimit
            rate-limit:
              trusted-proxies: 127.0.0.1
              signatures: ["{user}"]
              policies.plan: { limit: 1/1s, quota: 1/month, limit-bean: plans %s }
              rules:
                - { name: keys, group: keys, path: /v1/**, bucket-key: "{ip}", limit: 5/1h, count: 401, ban: 1h }
                - { name: pro, path: /v1/**, pattern: "pro-*", bucket-key: "{user}", policy: plan %s }
                - { name: free, path: /v1/**, bucket-key: "{user}", policy: plan %s }
            """;

    private static final String AFTER =
            BEFORE.formatted(", keep-usage: 60d, overage: unlimited", ", priority: high", ", priority: low")
                    + "  shedding.enabled: true\n"
                    + "  outbound.partner: { burst: 1, refill: " + PARTNERS_RATE + "/1s, max-wait: 10s }\n";

    @TempDir
    Path folder;

    private final Instant billedSince = Instant.now().minus(Duration.ofDays(1)).truncatedTo(ChronoUnit.SECONDS);
    private final Map<String, List<Client>> customers = new TreeMap<>();
    private final Balancer balancer = new Balancer();

    private List<String> settings(RedisProcess redis, String yaml, String... more) throws IOException {
        Path file = Files.writeString(Files.createTempFile(folder, "application", ".yml"), yaml);
        String sources = PaidService.class.getName() + (more.length > 0 ? "," + PartnerReports.class.getName() : "");
        return Stream.concat(
                        Stream.of(
                                "spring.config.additional-location=" + file.toUri(),
                                "spring.main.sources=" + sources,
                                "rate-limit.redis.url=" + redis.url(),
                                "billed-since=" + billedSince),
                        Stream.of(more))
                .toList();
    }

    private Client customer(String name, String path) {
        List<Client> own = customers.computeIfAbsent(name, first -> new ArrayList<>());
        own.add(balancer.start(path, name, "192.0." + customers.size() + "." + own.size()));
        return own.get(own.size() - 1);
    }

    private static void awaitMore(Client client, int status, long more) {
        long target = client.count(status) + more;
        Eventually.holds(more + " more answers of " + status + " have come", () -> client.count(status) >= target);
    }

    @Test
    void noPayingCustomerIsRefusedAndTheInvoiceIsWithinItsBounds() throws Exception {
        Version old = Version.released().stream()
                .filter(version -> version.name().equals("0.2.0"))
                .findFirst()
                .orElseThrow();
        LongAdder partnersCalls = new LongAdder();
        HttpServer partner = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        partner.createContext("/", exchange -> {
            partnersCalls.increment();
            exchange.sendResponseHeaders(204, -1);
            exchange.close();
        });
        partner.start();
        try (RedisProcess redis = RedisProcess.start("--appendonly", "yes", "--dir", folder.toString());
                balancer) {
            List<String> plain = settings(redis, BEFORE.formatted("", "", ""));
            balancer.rollOut(old, plain, () -> {});
            Client ann = customer("pro-ann", "/v1/things");
            customer("pro-bob", "/v1/things");
            Client guesser = balancer.start("/v1/things", "wrong", GUESSER);
            awaitMore(guesser, 429, 1);

            balancer.rollOut(Version.CURRENT, plain, () -> awaitMore(ann, 200, 20));
            balancer.rollOut(
                    Version.CURRENT,
                    settings(
                            redis,
                            AFTER,
                            "partner=http://127.0.0.1:" + partner.getAddress().getPort()),
                    () -> awaitMore(ann, 200, 20));
            long reportsBegan = System.nanoTime();
            Client small = customer("pro-small", "/v1/report");
            awaitMore(ann, 200, 150);
            flood(ann);
            guesser.stop();
            long undecidedBefore = balancer.undecided();
            assertThat(guesser.count(401))
                    .as("guesses, under a ban that outlives both deploys")
                    .isBetween(5L, 5 + undecidedBefore);
            assertThat(partnersCalls.sum())
                    .isBetween(
                            (long) PaidService.SMALL_QUOTA,
                            1 + undecidedBefore + PARTNERS_RATE * (System.nanoTime() - reportsBegan) / 1_000_000_000);

            redis.kill();
            awaitMore(ann, 200, 10);
            redis.launch();
            Eventually.holds("both instances limit again, and still know the ban", this::bothRefuseTheGuesser);
            awaitMore(ann, 200, 20);
            awaitMore(small, 200, 2);
            customers.values().forEach(clients -> clients.forEach(Client::stop));

            checkInvoices(undecidedBefore, balancer.undecided());
        } finally {
            partner.stop(0);
        }
    }

    /** The free clients ask for several times what the pools can do. */
    private void flood(Client paying) {
        List<Client> flood = IntStream.range(0, 120)
                .mapToObj(i -> customer("free-" + i % 3, "/v1/things"))
                .toList();
        Eventually.holds(
                "the flood is shed",
                () -> flood.stream().mapToLong(client -> client.count(503)).sum() >= 300);
        awaitMore(paying, 200, 10);
        flood.parallelStream().forEach(Client::stop);
    }

    private boolean bothRefuseTheGuesser() {
        try {
            // The customers take turns too, so it takes several tries to meet both.
            for (int i = 0; i < 10; i++) {
                if (balancer.send("/v1/things", "wrong", GUESSER).statusCode() != 429) {
                    return false;
                }
            }
            return true;
        } catch (IOException | InterruptedException e) {
            throw new IllegalStateException(e);
        }
    }

    /** The bounds are those of "When a count can be wrong": all that Redis did not decide, and the requests that were in progress. */
    private void checkInvoices(long undecidedBeforeOutage, long undecided) throws IOException, InterruptedException {
        List<List<String>> csv = balancer.send("/actuator/ratelimit/usage?name=plan&format=csv", "", "127.0.0.1")
                .body()
                .lines()
                .map(line -> List.of(line.split(",", -1)))
                .toList();
        List<String> columns = csv.get(0);
        long unbilled = 0;
        assertThat(csv).hasSize(1 + customers.size());
        for (List<String> row : csv.subList(1, csv.size())) {
            String name = row.get(columns.indexOf("values.user"));
            List<Client> clients = customers.get(name);
            long served =
                    clients.stream().mapToLong(client -> client.count(200)).sum();
            long billed = Long.parseLong(row.get(columns.indexOf("used")));
            System.out.printf("%s was served %d and billed %d%n", name, served, billed);
            boolean paying = name.startsWith("pro-");

            assertThat(clients)
                    .allSatisfy(client -> assertThat(client.statuses.keySet())
                            .as(name)
                            .isSubsetOf(paying ? Set.of(200) : Set.of(200, 503)));
            // The free clients had all stopped before the outage, and what was shed of theirs is not billed.
            assertThat(billed)
                    .as(name)
                    .isBetween(
                            served - (paying ? undecided : undecidedBeforeOutage),
                            served + (paying ? 0 : undecidedBeforeOutage));
            assertThat(Long.parseLong(row.get(columns.indexOf("overage"))))
                    .isEqualTo(name.equals("pro-small") ? billed - PaidService.SMALL_QUOTA : 0);
            unbilled += served - billed;
        }
        System.out.printf("%d were not billed, and %d not decided by Redis%n", unbilled, undecided);
        assertThat(unbilled).isPositive().isLessThanOrEqualTo(undecided);
    }
}
