package dev.ratelimit.spring.internal.redis;

import org.apache.commons.logging.LogFactory;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.core.env.Environment;

/** Tells an application with Jedis that Spring Boot prefers the Lettuce that came with this starter. */
public final class JedisNotice implements SmartInitializingSingleton {

    private final Environment context;

    public JedisNotice(Environment context) {
        this.context = context;
    }

    @Override
    public void afterSingletonsInstantiated() {
        if (!context.containsProperty("spring.data.redis.client-type")) {
            LogFactory.getLog(JedisNotice.class)
                    .warn(
                            "The rate limiter brings Lettuce, which Spring Boot prefers to Jedis for the application's own"
                                    + " Redis connections. Set spring.data.redis.client-type to jedis to keep Jedis, or to lettuce to end this warning");
        }
    }
}
