package dev.ratelimit.spring.internal.config;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.testing.TestApp;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Scope;
import org.springframework.context.annotation.ScopedProxyMode;
import org.springframework.data.rest.webmvc.BasePathAwareController;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.ResponseBody;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.client.RestClient;
import org.springframework.web.client.support.RestClientAdapter;
import org.springframework.web.service.annotation.GetExchange;
import org.springframework.web.service.invoker.HttpServiceProxyFactory;

/** Handlers whose annotations are not simply on a controller's own method. */
class PlacementHttpTest {

    static class Base {
        @GetMapping("/inherited")
        @RateLimited("1/1h")
        public String inherited() {
            return "ok";
        }
    }

    @RestController
    public static class Derived extends Base {}

    @BasePathAwareController
    static class Data {
        @GetMapping("/report")
        @ResponseBody
        @RateLimited("1/1h")
        String report() {
            return "ok";
        }
    }

    @RestController
    @Scope(value = "request", proxyMode = ScopedProxyMode.TARGET_CLASS)
    static class PerRequest {
        @GetMapping("/scoped")
        @RateLimited("1/1h")
        public String scoped() {
            return "ok";
        }
    }

    interface Greetings {
        @GetExchange("/greeting")
        @RateLimited("1/1h")
        String greet();
    }

    @RestController
    static class Server implements Greetings {
        @Override
        public String greet() {
            return "ok";
        }
    }

    static class Fallback implements Greetings {
        @Override
        public String greet() {
            return "later";
        }
    }

    static class Client {
        @Bean
        Greetings greetings() {
            return HttpServiceProxyFactory.builderFor(RestClientAdapter.create(RestClient.create()))
                    .build()
                    .createClient(Greetings.class);
        }
    }

    @Test
    void eachStartsAndIsLimited() {
        try (TestApp app = TestApp.start(
                "test.libraries: data.rest, hateoas\nspring.data.rest.base-path: /data",
                Derived.class,
                Data.class,
                PerRequest.class,
                Server.class,
                Fallback.class,
                Client.class)) {
            for (String path : List.of("/inherited", "/data/report", "/scoped", "/greeting")) {
                assertThat(app.statuses(2, path)).as(path).containsExactly(200, 429);
            }
        }
    }
}
