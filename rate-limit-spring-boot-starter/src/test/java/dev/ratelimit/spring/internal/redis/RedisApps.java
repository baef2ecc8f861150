package dev.ratelimit.spring.internal.redis;

import dev.ratelimit.internal.json.Json;
import dev.ratelimit.spring.testing.TestApp;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.Map;
import org.springframework.beans.factory.config.BeanFactoryPostProcessor;
import org.springframework.beans.factory.support.BeanDefinitionRegistry;
import org.springframework.context.annotation.Bean;

/** What the tests of applications on Redis share. */
final class RedisApps {

    static final String HEALTH_DETAILS = "management.endpoint.health.show-details: always\n";

    private RedisApps() {}

    /** Takes the manual clock away, so that the limiter runs on Redis's as in production. */
    static class RealTime {
        @Bean
        static BeanFactoryPostProcessor withoutManualClock() {
            return beans -> ((BeanDefinitionRegistry) beans).removeBeanDefinition("clock");
        }
    }

    static Map<?, ?> health(TestApp app) {
        Map<?, ?> health = (Map<?, ?>) Json.parse(app.get("/actuator/health").body());
        return (Map<?, ?>) ((Map<?, ?>) health.get("components")).get("rateLimit");
    }

    static String healthDetail(TestApp app, String name) {
        return String.valueOf(((Map<?, ?>) health(app).get("details")).get(name));
    }

    static long redisErrors(TestApp app) {
        return (long) app.bean(MeterRegistry.class)
                .get("throttle.redis_error")
                .counter()
                .count();
    }

    static boolean outageGauge(TestApp app) {
        return app.bean(MeterRegistry.class).get("throttle.store.down").gauge().value() == 1;
    }
}
