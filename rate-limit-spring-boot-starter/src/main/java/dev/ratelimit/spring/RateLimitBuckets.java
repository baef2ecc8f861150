package dev.ratelimit.spring;

import dev.ratelimit.Bucket;
import dev.ratelimit.Limit;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/**
 * A bean that hands out the very buckets that requests are charged to, so that application code can block, reset or
 * read them. For calling, not for implementing.
 *
 * <pre>{@code
 * buckets.bucket("api", Map.of("user", "alice")).block(Duration.ofHours(1));
 * }</pre>
 *
 * <p>Values are raw, as a request would carry them, and named as their placeholders are: {@code user}, {@code ip},
 * {@code header.X-Api-Key}. A key that is made from a signature takes that signature's values, or the whole of it as
 * {@code signature}. An unknown name, or values that do not make the key, throw {@link IllegalArgumentException}.
 */
public interface RateLimitBuckets {

    /**
     * Returns one bucket for each limit of a rule, annotation or policy: rates, then quotas, then permits.
     *
     * @throws IllegalArgumentException if it has a {@code limit-bean} whose {@link LimitProvider#limitsFor} does not
     *     know the customer's limits; pass them to {@link #buckets(String, Map, List)}
     */
    List<Bucket> buckets(String name, Map<String, String> values);

    /**
     * Returns the buckets of a customer for whom a {@link LimitProvider} gives these limits: those of the written limits
     * for an empty list, and none for {@link LimitProvider#UNLIMITED}.
     */
    default List<Bucket> buckets(String name, Map<String, String> values, List<Limit> limits) {
        throw new UnsupportedOperationException("Only the library's own bean knows provided limits");
    }

    /**
     * Returns the bucket of a rule, annotation or policy that has one limit.
     *
     * @throws IllegalArgumentException if it has several
     */
    default Bucket bucket(String name, Map<String, String> values) {
        List<Bucket> buckets = buckets(name, values);
        if (buckets.size() != 1) {
            throw new IllegalArgumentException("'" + name + "' has " + buckets.size() + " limits; use buckets()");
        }
        return buckets.get(0);
    }

    /**
     * Returns every key's usage of the quotas of a rule, annotation or policy, in the windows that hold a time. Each comes
     * once, in no order. A key with nothing charged is left out. The stream reads the store as it goes, and needs no closing.
     *
     * @throws IllegalArgumentException if the name has no {@code keep-usage}
     * @throws dev.ratelimit.StoreException here or from the stream, if the export might lack a record; start again
     */
    default Stream<UsageRecord> usage(String name, Instant at) {
        throw new UnsupportedOperationException("Only the library's own bean knows usage");
    }
}
