package dev.ratelimit.spring.internal.web.flow;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.RateLimiter;
import dev.ratelimit.spring.testing.TestApp;
import java.util.Arrays;
import java.util.Locale;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.springframework.boot.autoconfigure.AutoConfiguration;
import org.springframework.boot.context.annotation.ImportCandidates;
import org.springframework.cache.CacheManager;
import org.springframework.cache.annotation.EnableCaching;
import org.springframework.cache.concurrent.ConcurrentMapCacheManager;
import org.springframework.context.annotation.Bean;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

class CoexistenceHttpTest {

    @EnableCaching
    @RestController
    static class Shop {

        record Order(String itemName) {}

        @GetMapping("/order")
        Order order() {
            return new Order("tea");
        }

        @Bean
        CacheManager caches() {
            return new ConcurrentMapCacheManager("orders");
        }
    }

    private static final String SETTINGS = "spring.jackson.property-naming-strategy: SNAKE_CASE\n";

    private static Set<String> foreignBeans(TestApp app) {
        return Arrays.stream(app.context().getBeanDefinitionNames())
                .filter(name -> !name.toLowerCase(Locale.ROOT).replace("-", "").contains("ratelimit"))
                .collect(Collectors.toCollection(TreeSet::new));
    }

    @Test
    void theApplicationsBeansAndResponsesAreUnchanged() {
        String starter =
                ImportCandidates.load(AutoConfiguration.class, getClass().getClassLoader()).getCandidates().stream()
                        .filter(name -> name.startsWith("dev.ratelimit."))
                        .collect(Collectors.joining(","));
        String excluded = "spring.autoconfigure.exclude: " + TestApp.NO_SECURITY + "," + starter;
        try (TestApp without = TestApp.start(SETTINGS + excluded, Shop.class);
                TestApp with = TestApp.start(SETTINGS, Shop.class)) {
            assertThat(without.context().getBeansOfType(RateLimiter.class)).isEmpty();
            assertThat(foreignBeans(with)).isEqualTo(foreignBeans(without));
            assertThat(with.bean(CacheManager.class).getCacheNames()).containsExactly("orders");
            assertThat(with.get("/order").body()).isEqualTo("{\"item_name\":\"tea\"}");
            assertThat(with.get("/order").headers().keySet())
                    .isEqualTo(without.get("/order").headers().keySet());
        }
    }
}
