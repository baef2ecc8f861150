package dev.ratelimit.replay.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.replay.Run;
import java.nio.file.Path;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ClientFinderTest {

    private static final String TRUSTING = "trusted-proxies: [10.0.0.0/8]";
    private static final String TRUSTING_NOBODY = "trusted-proxies: []";

    @TempDir
    Path folder;

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            10.0.0.5     | 203.0.113.7                        | 203.0.113.7
            10.0.0.5     | 192.0.2.99, 203.0.113.7, 10.0.0.4  | 203.0.113.7
            10.0.0.5     | 203.0.113.7:50112                  | 203.0.113.7
            10.0.0.5     | 192.0.2.99, unknown, 10.0.0.4      | 10.0.0.4
            10.0.0.5     | -                                  | 10.0.0.5
            198.51.100.1 | 203.0.113.7                        | 198.51.100.1
            unix:        | 192.0.2.99, 203.0.113.7, 10.0.0.4  | 203.0.113.7
            """)
    void takesTheRightmostUntrustedAddress(String peer, String header, String client) {
        assertThat(client(TRUSTING, nginx(peer, header))).isEqualTo(client);
    }

    @Test
    void readsOnlyTheConfiguredHeader() {
        String line = json(
                "10.0.0.5",
                "\"http_x_forwarded_for\":\"192.0.2.99\",\"http_x_real_ip\":\"203.0.113.7\","
                        + "\"http_forwarded\":\"for=192.0.2.99, for=198.51.100.23;proto=https\"");
        assertThat(client(TRUSTING + ", client-ip-header: X-Real-IP", line)).isEqualTo("203.0.113.7");
        assertThat(client(TRUSTING + ", client-ip-header: Forwarded", line)).isEqualTo("198.51.100.23");
    }

    @Test
    void startsAtTheLastEntryWhereNoPeerIsLogged() {
        String line = "[2026-03-02T10:00:01.104Z] \"GET / HTTP/1.1\" 200 - 0 5 2 1 \"203.0.113.7,10.0.0.4\" \"curl\""
                + " \"id\" \"example.com\" \"10.0.0.21:8080\"\n";
        assertThat(client(TRUSTING, line)).isEqualTo("203.0.113.7");
        assertThat(client(TRUSTING_NOBODY, line)).isEqualTo("10.0.0.4");
    }

    @Test
    void takesALoadBalancersPeerUnlessItIsTrusted() {
        String line = "2026-03-02T10:00:01.104000Z shop 172.16.0.9:50112 10.0.0.21:8080 0.1 0.1 0.1 200 200 0 5"
                + " \"GET http://example.com:80/ HTTP/1.1\" \"curl\" - -\n";
        assertThat(client(TRUSTING, line)).isEqualTo("172.16.0.9");
        assertThat(replay(TRUSTING, line).out()).doesNotContain("Most requests");
        assertThat(replay("trusted-proxies: [172.16.0.0/12]", line).at("warnings"))
                .contains("from trusted proxies, and their lines have no X-Forwarded-For");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            []         | 10.0.0.5   | ''           | [10.0.0.0/24]
            []         | fd00:1::5  | ''           | ["fd00:1::/64"]
            []         | ::1        | ''           | ["::1"]
            [10.0.0.5] | 10.0.0.5   | ', 10.7.0.4' | [10.0.0.5, 10.7.0.0/24]
            """)
    void advisesRangesThatEndTheWarning(String trusted, String peer, String hops, String advised) {
        String log = lines(20, i -> nginx(peer, "203.0.113." + i + hops));
        Run before = replay("trusted-proxies: " + trusted, log);
        assertThat(before.number("rules.0.clients")).isEqualTo(1);
        assertThat(before.at("warnings.0")).contains("rate-limit.trusted-proxies: " + advised + " in");

        Run after = replay("trusted-proxies: " + advised, log);
        assertThat(after.number("rules.0.clients")).isEqualTo(20);
        assertThat(after.at("warnings")).isEqualTo("[]");
    }

    @Test
    void warnsBeforeAnyFigure() {
        String out = Run.replay(folder, "- {limit: 1/1h}", Run.utf8(lines(3, i -> nginx("10.0.0.5", "203.0.113." + i))))
                .out();
        assertThat(out).containsSubsequence("10.0.0.5", "rate-limit.trusted-proxies", "3 requests");
    }

    @Test
    void namesTheHeaderThatTheLogHas() {
        String log = json("10.0.0.5", "\"http_x_real_ip\":\"203.0.113.7\"");
        assertThat(replay(TRUSTING_NOBODY, log).at("warnings"))
                .contains("trusted-proxies: [10.0.0.0/24] and rate-limit.client-ip-header: X-Real-IP");
        assertThat(replay(TRUSTING, log).at("warnings")).contains("or set rate-limit.client-ip-header: X-Real-IP");
    }

    @Test
    void findsTheProxiesAmongMoreAddressesThanItCounts() {
        String log = lines(
                10 * FrequentAddresses.COUNTERS,
                i -> nginx(
                        i < 4 * FrequentAddresses.COUNTERS
                                ? "10.9." + i / 256 + "." + i % 256
                                : "172.16." + i % 2 + ".5",
                        "203.0.113.7"));
        assertThat(replay(TRUSTING_NOBODY, log).at("warnings"))
                .contains("2 private addresses", "[172.16.0.0/24, 172.16.1.0/24]");
    }

    @Test
    void doesNotWarnOfClientsThatAreNoProxies() {
        String manyPrivate = lines(200, i -> nginx("10.0.0." + i, "203.0.113.7"));
        String onePublic = lines(10, i -> nginx("198.51.100.1", "203.0.113." + i));
        String halfPrivate = onePublic + lines(10, i -> nginx("10.0.0.5", "203.0.113." + i));
        String privateBehindTrusted = lines(10, i -> nginx("172.16.0.1", "192.168.0.7"));
        for (String log : new String[] {manyPrivate, onePublic, halfPrivate, privateBehindTrusted}) {
            assertThat(replay("trusted-proxies: [172.16.0.1]", log).at("warnings"))
                    .isEqualTo("[]");
        }
    }

    @Test
    void notesALogWithNoForwardingHeader() {
        String log = Run.line("10.0.0.5", "-", 0, "GET /", 200);
        Run untrusted = replay(TRUSTING_NOBODY, log);
        assertThat(untrusted.at("warnings")).isEqualTo("[]");
        assertThat(untrusted.at("notes")).contains("the private address 10.0.0.5, with no forwarding header");

        Run few = replay(TRUSTING, log + Run.get(0, "/").repeat(2));
        assertThat(few.at("warnings")).isEqualTo("[]");
        assertThat(few.at("notes")).contains("which count as the proxy's own: 1.");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            trusted-proxies: [proxy.example.com] | not an address or a CIDR range
            client-ip-header: two words          | the name of one header
            """)
    void refusesWhatTheApplicationRefuses(String setting, String message) {
        Run run = replay(setting, Run.get(0, "/"));
        assertThat(run.exit()).isEqualTo(1);
        assertThat(run.err()).contains(message);
    }

    private Run replay(String settings, String log) {
        return Run.json(folder, "rate-limit: {" + settings + ", rules: [{limit: 1/1h, bucket-key: '{ip}'}]}", log);
    }

    /** Sends the line twice, since the report names only the clients that were rejected. */
    private String client(String settings, String line) {
        return replay(settings, line.repeat(2)).at("rules.0.worst.0.key");
    }

    private static String lines(int count, IntFunction<String> line) {
        return IntStream.range(0, count).mapToObj(line).collect(Collectors.joining());
    }

    private static String nginx(String peer, String forwardedFor) {
        return Run.line(peer, "-", 0, "GET /", 200).strip() + " \"-\" \"curl\" \"" + forwardedFor + "\"\n";
    }

    private static String json(String peer, String headers) {
        return "{\"time\":1767225600,\"remote_addr\":\"" + peer + "\",\"request\":\"GET /\"," + headers + "}\n";
    }
}
