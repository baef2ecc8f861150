package dev.ratelimit.benchmarks.app;

import java.lang.management.ManagementFactory;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.cache.annotation.EnableCaching;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Profile;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;
import redis.clients.jedis.JedisPool;
import redis.clients.jedis.JedisPoolConfig;

/** A handler that does nothing, so that a limiter's cost shows in full. A profile chooses the limiter. */
@SpringBootApplication(proxyBeanMethods = false)
@RestController
class TrivialApplication {

    public static void main(String[] args) {
        SpringApplication.run(TrivialApplication.class, args);
    }

    @GetMapping({"/hello", "/scarce"})
    String hello() {
        return "hello";
    }

    /** Tells the benchmark when the warm-up may end. */
    @GetMapping("/compiling-millis")
    String compilingMillis() {
        return String.valueOf(ManagementFactory.getCompilationMXBean().getTotalCompilationTime());
    }

    @Configuration(proxyBeanMethods = false)
    @Profile("bucket4j-memory")
    @EnableCaching
    static class Caching {}

    @Bean
    @Profile("sketch")
    BareSketch sketch(@Value("${redis-port}") int port) {
        return new BareSketch("redis://127.0.0.1:" + port);
    }

    @Bean
    @Profile("bucket4j-redis")
    JedisPool jedisPool(@Value("${redis-port}") int port) {
        JedisPoolConfig pool = new JedisPoolConfig();
        pool.setMaxTotal(128);
        pool.setMaxIdle(128);
        pool.setJmxEnabled(false);
        return new JedisPool(pool, "127.0.0.1", port);
    }
}
