package dev.ratelimit.spring.internal.web.request;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.TestApp;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.springframework.boot.web.embedded.undertow.UndertowServletWebServerFactory;
import org.springframework.context.annotation.Bean;

/** Not named as an HTTP test, since those run again on Boot 4, which has no Undertow. */
class UndertowTest {

    static class Server {
        @Bean
        UndertowServletWebServerFactory undertow() {
            return new UndertowServletWebServerFactory();
        }
    }

    @Test
    void theLeftEndOfTheForwardingHeaderBuysNoBudget() {
        try (TestApp app = TestApp.start("""
                server.forward-headers-strategy: native
                rate-limit:
                  trusted-proxies: 127.0.0.1
                  api.enabled: true
                  rules:
                    - {name: form, path: /login, bucket-key: "{form.username}", limit: 1/1h}
                    - {name: address, path: /x, bucket-key: "{ip}", limit: 2/1h}
                """, Server.class, Echo.class)) {
            assertThat(IntStream.range(1, 5)
                            .mapToObj(i -> app.get("/x", "X-Forwarded-For: 203.0.113." + i + ", 192.0.2.1")
                                    .status()))
                    .containsExactly(200, 200, 429, 429);
            assertThat(app.get("/x", "X-Forwarded-For: 192.0.2.2").status()).isEqualTo(200);
            assertThat(app.get("/rate-limit/k", "X-Forwarded-For: 127.0.0.1, 10.0.0.5")
                            .status())
                    .isEqualTo(401);
            assertThat(app.postForm("/login", "username=a&status=202").status()).isEqualTo(202);
            assertThat(app.postForm("/login", "username=a").status()).isEqualTo(429);
        }
    }
}
