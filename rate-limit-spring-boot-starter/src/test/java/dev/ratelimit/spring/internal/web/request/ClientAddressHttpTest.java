package dev.ratelimit.spring.internal.web.request;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.RequestLimits;
import dev.ratelimit.spring.testing.TestApp;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

@ExtendWith(OutputCaptureExtension.class)
class ClientAddressHttpTest {

    @RestController
    static class WhoAmI {
        @GetMapping("/")
        String client(RequestLimits limits) {
            return limits.decision()
                    .orElseThrow()
                    .key()
                    .substring("rule:r:".length())
                    .replace("%3A", ":");
        }
    }

    private static TestApp start(String strategy, String settings) {
        return TestApp.start(
                "server.forward-headers-strategy: " + strategy + "\n" + """
                rate-limit:
                  rules: [{name: r, bucket-key: "{ip}", limit: 1000/1h}]
                """ + settings.indent(2), WhoAmI.class);
    }

    private static void assertClients(TestApp app, String header, String table) {
        table.lines().map(line -> line.split(" *=> *", 2)).forEach(row -> {
            String[] lines = Stream.of(row[0].split(" & ", -1))
                    .map(value -> header + ": " + value)
                    .toArray(String[]::new);
            assertThat(app.get("/", lines).body()).as(row[0]).isEqualTo(row[1]);
        });
    }

    @ParameterizedTest
    @ValueSource(strings = {"none", "framework", "native"})
    void theClientIsTheRightmostUntrustedEntry(String strategy) {
        try (TestApp app = start(strategy, "trusted-proxies: 127.0.0.1, 198.51.100.0/24")) {
            assertThat(app.get("/").body()).isEqualTo("127.0.0.1");
            assertClients(app, "X-Forwarded-For", """
                    192.0.2.1:1000                        => 192.0.2.1
                    192.0.2.1:2000                        => 192.0.2.1
                    203.0.113.1, 192.0.2.1                => 192.0.2.1
                    203.0.113.2, 192.0.2.1, 198.51.100.9  => 192.0.2.1
                    203.0.113.3 & 192.0.2.1 & 198.51.100.9 => 192.0.2.1
                    203.0.113.4, 10.0.0.5                 => 10.0.0.5
                    203.0.113.5, ::ffff:192.0.2.1         => 192.0.2.1
                    203.0.113.6, [2001:db8::1]:443        => 2001:db8::/64
                    203.0.113.7, 2001:DB8::ffff%eth0      => 2001:db8::/64
                    203.0.113.8, unknown, 198.51.100.9    => 198.51.100.9
                    198.51.100.1, 198.51.100.2            => 198.51.100.1
                    """);
        }
    }

    @Test
    void readsTheForwardedHeader() {
        try (TestApp app =
                start("none", "trusted-proxies: 127.0.0.0/8\nclient-ip-header: forwarded\nipv6-prefix: 48")) {
            assertClients(app, "Forwarded", """
                    for=203.0.113.1, proto=https;For=192.0.2.1;by=_lb  => 192.0.2.1
                    for="[2001:db8:1:2::1]:443" & for=127.0.0.2        => 2001:db8:1::/48
                    for="203.0.113.1, for=192.0.2.1                    => 192.0.2.1
                    for=192.0.2.1;host="a,for=203.0.113.1;"            => 192.0.2.1
                    for=203.0.113.1, for=_hidden                       => 127.0.0.1
                    ,;="                                               => 127.0.0.1
                    """);
            assertClients(app, "X-Forwarded-For", "192.0.2.1 => 127.0.0.1");
        }
    }

    @ParameterizedTest
    @CsvSource({"framework, ''", "native, 10.0.0.0/8"})
    void anUntrustedPeerIsTheClientAndCausesOneWarning(String strategy, String trusted, CapturedOutput log) {
        try (TestApp app = start(strategy, "trusted-proxies: " + trusted)) {
            assertClients(app, "X-Forwarded-For", "192.0.2.1 => 127.0.0.1\n192.0.2.2 => 127.0.0.1");
            assertThat(log.getAll()).containsOnlyOnce("rate-limit.trusted-proxies");
        }
    }

    @Test
    void withNoTrustedProxiesTheServersOwnAnswerIsUsed(CapturedOutput log) {
        try (TestApp app = start("native", "")) {
            assertClients(app, "X-Forwarded-For", "192.0.2.1:1000 => 192.0.2.1");
            assertThat(log.getAll()).doesNotContain("rate-limit.trusted-proxies");
        }
    }
}
