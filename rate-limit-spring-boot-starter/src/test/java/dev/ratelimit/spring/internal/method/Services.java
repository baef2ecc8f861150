package dev.ratelimit.spring.internal.method;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.Bucket;
import dev.ratelimit.Limit;
import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.autoconfigure.RateLimitAutoConfiguration;
import dev.ratelimit.spring.autoconfigure.RateLimitRedisAutoConfiguration;
import dev.ratelimit.testing.RedisProcess;
import java.util.Map;
import java.util.UUID;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.autoconfigure.aop.AopAutoConfiguration;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;
import org.springframework.context.ApplicationContext;

/** Applications without a server, on the real clock. */
final class Services {

    private Services() {}

    /** The store's timeout is beside the point of these tests, so it is long enough for a busy machine. */
    static ApplicationContextRunner on(String store, Class<?>... beans) {
        ApplicationContextRunner runner = new ApplicationContextRunner()
                .withConfiguration(AutoConfigurations.of(
                        AopAutoConfiguration.class,
                        RateLimitRedisAutoConfiguration.class,
                        RateLimitAutoConfiguration.class))
                .withUserConfiguration(beans)
                .withPropertyValues("rate-limit.store=" + store);
        return store.equals("memory")
                ? runner
                : runner.withPropertyValues(
                        "rate-limit.redis.url=" + RedisProcess.shared().url(),
                        "rate-limit.redis.key-prefix=" + UUID.randomUUID() + ":",
                        "rate-limit.redis.timeout=20s");
    }

    /** Returns a bucket of an annotation whose key is a constant. */
    static Bucket bucket(ApplicationContext context, String name, Limit.Kind kind) {
        return context.getBean(RateLimitBuckets.class).buckets(name, Map.of()).stream()
                .filter(bucket -> bucket.limit().kind() == kind)
                .findFirst()
                .orElseThrow();
    }

    static long left(ApplicationContext context, String name, Limit.Kind kind) {
        return bucket(context, name, kind).state().tokens();
    }

    static void assertRejected(ThrowingCallable call) {
        assertThatThrownBy(call).isInstanceOf(RateLimitExceededException.class);
    }
}
