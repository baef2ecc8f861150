package dev.ratelimit.methods;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.Eventually;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.WebSocket;
import org.junit.jupiter.api.Test;
import org.springframework.web.socket.config.annotation.EnableWebSocket;
import org.springframework.web.socket.config.annotation.WebSocketConfigurer;
import org.springframework.web.socket.config.annotation.WebSocketHandlerRegistry;
import org.springframework.web.socket.handler.TextWebSocketHandler;

class WebSocketRulesTest {

    @EnableWebSocket
    static class Sockets implements WebSocketConfigurer {
        @Override
        public void registerWebSocketHandlers(WebSocketHandlerRegistry registry) {
            registry.addHandler(new TextWebSocketHandler(), "/chat");
        }
    }

    @Test
    void concurrencyOnASocketIsWarnedOfAtStartUpOrAtTheFirstOne() {
        try (TestApp app = TestApp.start("""
                rate-limit.rules:
                  - {name: named, path: /chat, concurrency: 1}
                  - {name: all, group: g, concurrency: 1}
                """, Sockets.class)) {
            assertThat(Applications.warnings(app.context()))
                    .singleElement()
                    .asString()
                    .contains("rule 'named'", "only the handshakes");

            URI chat = URI.create(
                    "ws://127.0.0.1:" + app.context().getEnvironment().getProperty("local.server.port") + "/chat");
            HttpClient.newHttpClient()
                    .newWebSocketBuilder()
                    .buildAsync(chat, new WebSocket.Listener() {})
                    .join()
                    .abort();

            Eventually.holds(
                    "the rule for all paths is warned of",
                    () -> Applications.warnings(app.context()).size() == 2);
            assertThat(Applications.warnings(app.context()).get(1)).contains("rule 'all'");
        }
    }
}
