package dev.ratelimit.spring.autoconfigure;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.spring.internal.compat.BootVersionCheck;
import dev.ratelimit.spring.internal.health.HealthRegistrar;
import dev.ratelimit.spring.internal.health.LimiterHealth;
import dev.ratelimit.spring.internal.properties.RateLimitProperties;
import dev.ratelimit.spring.internal.properties.RateLimitRedisProperties;
import dev.ratelimit.spring.internal.redis.JedisNotice;
import dev.ratelimit.spring.internal.redis.OnRedisStore;
import java.time.Clock;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.boot.context.properties.EnableConfigurationProperties;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Conditional;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Import;
import org.springframework.core.env.Environment;
import org.springframework.util.ClassUtils;

/**
 * Keeps the limits in Redis where one is configured, over connections of the limiter's own. It declares no bean of a
 * Lettuce or Spring Data type, so the application's Redis set-up stays as it is.
 */
@AutoConfiguration(before = RateLimitAutoConfiguration.class)
@EnableConfigurationProperties({RateLimitProperties.class, RateLimitRedisProperties.class})
public final class RateLimitRedisAutoConfiguration {

    RateLimitRedisAutoConfiguration() {}

    @Bean
    @ConditionalOnClass(
            name = {
                "redis.clients.jedis.Jedis",
                "io.lettuce.core.RedisClient",
                "org.springframework.data.redis.core.RedisOperations"
            })
    JedisNotice rateLimitJedisNotice(Environment environment) {
        return new JedisNotice(environment);
    }

    @Configuration(proxyBeanMethods = false)
    @Conditional(OnRedisStore.class)
    @ConditionalOnMissingBean(RateLimiter.class)
    @Import(HealthRegistrar.class)
    static class Store {

        @Bean
        RateLimiter rateLimitRedisLimiter(
                RateLimitProperties properties,
                RateLimitRedisProperties redis,
                ConfigurableApplicationContext context) {
            if (!OnRedisStore.stillHolds(context)) {
                return MemorySetup.build(properties, context.getBeanProvider(Clock.class));
            }
            if (!ClassUtils.isPresent("io.lettuce.core.RedisClient", context.getClassLoader())) {
                throw WebSetup.invalid(
                        "store",
                        "a Redis is configured, but io.lettuce:lettuce-core is not on the class path; remove its exclusion, or set this to memory");
            }
            return new RedisSetup(properties, redis, context).connect();
        }

        @Bean
        LimiterHealth rateLimitRedisHealth(RateLimiter limiter, RateLimitProperties properties, BootVersionCheck boot) {
            return new LimiterHealth(limiter, properties, boot);
        }
    }
}
