package dev.ratelimit.spring.internal.actuate;

import static dev.ratelimit.spring.internal.actuate.Operator.ENDPOINT;
import static dev.ratelimit.spring.internal.actuate.Operator.JSON;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import java.util.Base64;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;

@ExtendWith(OutputCaptureExtension.class)
class SecuredEndpointHttpTest {

    private static final String LOGIN =
            "Authorization: Basic " + Base64.getEncoder().encodeToString("oncall:secret".getBytes(UTF_8));

    @Test
    void needsALoginAndTheCsrfTokenAndLogsWhoWrote(CapturedOutput log) {
        try (TestApp app = TestApp.startSecured("""
                spring.security.user: {name: oncall, password: secret}
                management.endpoints.web.exposure.include: ratelimit
                management.endpoint.ratelimit.access: unrestricted
                rate-limit.rules:
                  - {name: api, limit: 100/1h, bucket-key: "{user}"}
                """, Echo.class)) {
            String block = "{\"key\":\"rule:api:oncall\",\"duration\":\"1h\"}";
            assertThat(app.get(ENDPOINT).status()).isEqualTo(401);
            assertThat(app.get(ENDPOINT + "/dashboard").status()).isEqualTo(401);

            app.send("POST", ENDPOINT + "/block", block, JSON, LOGIN);
            assertThat(app.get("/api", LOGIN).status()).isEqualTo(200);

            Reply csrf = app.get(ENDPOINT + "/csrf", LOGIN);
            String session = "Cookie: " + csrf.header("Set-Cookie").split(";", 2)[0];
            app.send(
                    "POST",
                    ENDPOINT + "/block",
                    block,
                    JSON,
                    LOGIN,
                    session,
                    csrf.field("header") + ": " + csrf.field("token"));

            assertThat(app.get("/api", LOGIN).status()).isEqualTo(429);
            assertThat(log).contains("block 1h by 'oncall' from 127.0.0.1, done: rule:api:oncall");
            assertThat(app.get(ENDPOINT + "/explain?path=/api&user=oncall", LOGIN)
                            .field("verdict"))
                    .isEqualTo("rejected");
            assertThat(app.get(ENDPOINT + "/explain?path=/api", LOGIN).field("verdict"))
                    .isEqualTo("allowed");
        }
    }
}
