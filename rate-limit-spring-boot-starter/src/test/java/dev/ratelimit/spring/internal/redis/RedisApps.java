package dev.ratelimit.spring.internal.redis;

import dev.ratelimit.Limit;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.internal.json.Json;
import dev.ratelimit.spring.autoconfigure.RateLimitRedisAutoConfiguration;
import dev.ratelimit.spring.testing.Contexts;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.spring.testing.Types;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.Map;
import java.util.UUID;
import org.springframework.beans.factory.config.BeanFactoryPostProcessor;
import org.springframework.beans.factory.support.BeanDefinitionRegistry;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.autoconfigure.ssl.SslAutoConfiguration;
import org.springframework.boot.test.context.runner.WebApplicationContextRunner;
import org.springframework.context.ApplicationContext;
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

    /** Returns contexts without a server, whose limiter waits long enough for a busy machine. */
    static WebApplicationContextRunner context(String... properties) {
        return Contexts.of("")
                .withPropertyValues("rate-limit.redis.timeout=20s")
                .withConfiguration(
                        AutoConfigurations.of(RateLimitRedisAutoConfiguration.class, SslAutoConfiguration.class))
                .withPropertyValues(properties);
    }

    /** Returns Boot's own set-up of Spring Data Redis. */
    static AutoConfigurations springData() {
        return AutoConfigurations.of(Types.present(
                        "org.springframework.boot.autoconfigure.data.redis.RedisAutoConfiguration",
                        "org.springframework.boot.data.redis.autoconfigure.DataRedisAutoConfiguration")
                .findFirst()
                .orElseThrow());
    }

    /** Charges a new bucket, and returns which store decided. */
    static Source decider(ApplicationContext context) {
        return context.getBean(RateLimiter.class)
                .bucket(UUID.randomUUID().toString(), Limit.parse("1/1m"))
                .tryConsume()
                .source();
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
