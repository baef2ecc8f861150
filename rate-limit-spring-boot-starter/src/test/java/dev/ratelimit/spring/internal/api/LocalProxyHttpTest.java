package dev.ratelimit.spring.internal.api;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class LocalProxyHttpTest {

    @ParameterizedTest
    @ValueSource(strings = {"none", "framework", "native"})
    void withoutATokenAProxiedRequestIsRefused(String strategy) {
        try (TestApp app =
                TestApp.start("rate-limit.api.enabled: true\nserver.forward-headers-strategy: " + strategy)) {
            assertThat(app.get("/rate-limit/k").status()).isEqualTo(404);
            for (String header : List.of(
                    "X-Forwarded-For: 127.0.0.1, 192.0.2.1",
                    "X-Forwarded-For: 127.0.0.1, 10.0.0.5",
                    "X-Forwarded-For: 127.0.0.1",
                    "X-Forwarded-Host: localhost",
                    "Forwarded: for=127.0.0.1")) {
                Reply reply = app.get("/rate-limit/k", header);
                assertThat(reply.status()).as(header).isEqualTo(401);
                assertThat(reply.field("message")).as(header).contains("through a proxy");
            }
        }
    }
}
