package dev.ratelimit.spring.internal.web.route;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.servlet.support.RequestContextUtils;

/** The methods that Servlet 6.1 added, which the library is not compiled against. */
class Servlet61HttpTest {

    @RestController
    static class Handlers {

        volatile CompletableFuture<Long> freeAfterRedirect;

        @PostMapping("/echo")
        void echo(HttpServletRequest request, HttpServletResponse response) throws IOException {
            ByteBuffer buffer = ByteBuffer.allocate(5);
            while (request.getInputStream().read(buffer.clear()) > 0) {
                response.getOutputStream().write(buffer);
            }
        }

        @GetMapping("/redirect")
        void redirect(@RequestParam int form, HttpServletRequest request, HttpServletResponse response)
                throws IOException {
            switch (form) {
                case 0 -> response.sendRedirect("/there", 303);
                case 1 -> response.sendRedirect("/there", 303, true);
                default -> response.sendRedirect("/there", true);
            }
            RateLimitBuckets buckets =
                    RequestContextUtils.findWebApplicationContext(request).getBean(RateLimitBuckets.class);
            freeAfterRedirect.complete(
                    buckets.bucket("one", Map.of("ip", "127.0.0.1")).state().tokens());
        }
    }

    @Test
    void theyWorkAsWithNoRuleAndARedirectReturnsItsPermitFirst() {
        try (TestApp app = TestApp.start("""
                rate-limit.rules:
                  - {name: one, concurrency: 1}
                  - {name: body, group: g, bucket-key: "{json.email}", limit: 9/1h}
                """, Handlers.class)) {
            String body = "{\"email\":\"ann\"}";
            assertThat(app.send("POST", "/echo", body, "Content-Type: application/json")
                            .body())
                    .isEqualTo(body);
            String large = "x".repeat(20_000);
            assertThat(app.send("POST", "/echo", large, "Content-Type: text/plain")
                            .body())
                    .isEqualTo(large);

            Handlers handlers = app.bean(Handlers.class);
            for (int form = 0; form < 3; form++) {
                handlers.freeAfterRedirect = new CompletableFuture<>();
                Reply reply = app.get("/redirect?form=" + form);
                assertThat(reply.status()).isEqualTo(form < 2 ? 303 : 302);
                assertThat(reply.header("Location")).endsWith("/there");
                assertThat(handlers.freeAfterRedirect
                                .orTimeout(1, TimeUnit.MINUTES)
                                .join())
                        .isEqualTo(1);
            }
        }
    }
}
