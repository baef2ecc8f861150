package dev.ratelimit.spring.internal.actuate;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.StoreException;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.event.Events;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.memory.MemoryStore;
import dev.ratelimit.internal.metering.UsageScan;
import dev.ratelimit.internal.store.Store;
import dev.ratelimit.internal.store.StoreWrapper;
import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.UsageRecord;
import dev.ratelimit.spring.testing.TestApp;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse.BodyHandlers;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.context.annotation.Bean;
import org.springframework.web.bind.annotation.ExceptionHandler;
import org.springframework.web.bind.annotation.RestControllerAdvice;

/** An export that cannot finish, in an application whose catch-all handler would end any response as if all were well. */
class BrokenExportHttpTest {

    @RestControllerAdvice
    static class Application {
        final AtomicInteger pagesLeft = new AtomicInteger();

        @ExceptionHandler(Exception.class)
        String apologize() {
            return "Sorry";
        }

        @Bean
        RateLimiter limiter(ManualClock clock) {
            Store store = new StoreWrapper(new MemoryStore(Source.MEMORY, 100_000, Micros.clock(clock))) {
                /** Gives the first page again and again, as Redis may repeat keys, and then fails. */
                @Override
                public UsageScan.Page usage(UsageScan scan) {
                    int left = pagesLeft.getAndDecrement();
                    if (left <= 0) {
                        throw new StoreException("Redis has gone", null);
                    }
                    UsageScan all = new UsageScan(scan.keyPart(), scan.keys(), scan.at(), scan.now(), null, 1000);
                    return new UsageScan.Page(super.usage(all).rows(), left == 100 ? null : "more");
                }
            };
            return new Limiter(store, new Events(), clock);
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void itNeverPassesForAWholeOneAndRepeatsNoRow(boolean ownPort) throws IOException, InterruptedException {
        String yaml = """
                management.endpoints.web.exposure.include: ratelimit
                logging.level.org.apache.catalina: "off"
                rate-limit.policies.pro: { quota: 10/month, keep-usage: 1d }
                """ + (ownPort ? "management.server: { port: 0, address: 127.0.0.1 }" : "");
        try (TestApp app = TestApp.start(yaml, Application.class)) {
            RateLimitBuckets buckets = app.bean(RateLimitBuckets.class);
            IntStream.range(0, 500)
                    .forEach(i -> buckets.bucket("pro", Map.of("user", "u" + i)).tryConsume());
            AtomicInteger pagesLeft = app.bean(Application.class).pagesLeft;
            String port = app.context().getEnvironment().getProperty("local.management.port");
            HttpRequest csv = HttpRequest.newBuilder(
                            URI.create("http://127.0.0.1:" + port + Operator.ENDPOINT + "/usage?name=pro&format=csv"))
                    .build();
            HttpClient client =
                    HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

            assertThat(client.send(csv, BodyHandlers.ofString()).statusCode()).isEqualTo(503);
            pagesLeft.set(2);
            assertThatThrownBy(() -> client.send(csv, BodyHandlers.ofString())).isInstanceOf(IOException.class);
            pagesLeft.set(102);
            assertThat(client.send(csv, BodyHandlers.ofString()).body().lines()).hasSize(501);
            pagesLeft.set(2);
            Stream<UsageRecord> stream =
                    buckets.usage("pro", app.bean(ManualClock.class).instant());
            assertThatThrownBy(stream::toList).isInstanceOf(StoreException.class);
        }
    }
}
