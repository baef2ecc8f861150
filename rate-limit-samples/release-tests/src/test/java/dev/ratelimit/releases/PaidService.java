package dev.ratelimit.releases;

import dev.ratelimit.Limit;
import dev.ratelimit.spring.LimitProvider;
import jakarta.servlet.Filter;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import jakarta.servlet.http.HttpServletResponse;
import java.security.Principal;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.Semaphore;
import org.springframework.context.annotation.Bean;
import org.springframework.core.env.Environment;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;

/** A paid API that runs on any version from 0.2.0 on. A customer's key is their name, and every other key is wrong. */
@RestController
public class PaidService {
    static final int SMALL_QUOTA = 10;

    private final Semaphore pool = new Semaphore(6, true);

    @Bean
    static Filter apiKeys() {
        return (request, response, chain) -> {
            HttpServletRequest http = (HttpServletRequest) request;
            String key = String.valueOf(http.getHeader("X-Api-Key"));
            if (http.getRequestURI().startsWith("/v1/") && !key.matches("(pro|free)-\\w+")) {
                ((HttpServletResponse) response).setStatus(401);
                return;
            }
            chain.doFilter(
                    new HttpServletRequestWrapper(http) {
                        @Override
                        public Principal getUserPrincipal() {
                            return () -> key;
                        }
                    },
                    response);
        };
    }

    @Bean
    static LimitProvider plans(Environment environment) {
        Instant billedSince = Instant.parse(environment.getRequiredProperty("billed-since"));
        return request -> {
            long quota = request.getUserPrincipal().getName().equals("pro-small") ? SMALL_QUOTA : 1_000_000;
            return List.of(
                    Limit.parse("10000/1s"),
                    Limit.quota(quota + "/month").startingAt(billedSince),
                    Limit.concurrency(100));
        };
    }

    @GetMapping("/v1/things")
    String things() throws InterruptedException {
        pool.acquire();
        try {
            Thread.sleep(50);
            return "things";
        } finally {
            pool.release();
        }
    }
}
