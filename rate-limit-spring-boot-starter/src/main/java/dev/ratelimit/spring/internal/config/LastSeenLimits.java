package dev.ratelimit.spring.internal.config;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.text.Keys;
import dev.ratelimit.spring.LimitProvider;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The limits that a bean last gave for each rule and key, to go on with while it fails. Bounded and thread-safe. */
final class LastSeenLimits {

    private static final Duration LIFETIME = Duration.ofHours(1);

    /** An answer that is the same as before is noted again only after this, which spares a busy key the writes. */
    private static final Duration RENEWAL = Duration.ofSeconds(1);

    private static final int MAX_KEYS = 100_000;

    private record Key(String rule, String key) {}

    private record Seen(List<Limit> limits, Instant at) {}

    /** When the newer half is full it becomes the older, so a key stays as long as it is seen once in each. */
    private static final class Halves {
        volatile Map<Key, Seen> newer = new ConcurrentHashMap<>();
        volatile Map<Key, Seen> older = new ConcurrentHashMap<>();

        @Nullable
        Seen get(Key key) {
            Seen seen = newer.get(key);
            return seen != null ? seen : older.get(key);
        }

        void put(Key key, Seen seen) {
            if (newer.put(key, seen) == null && newer.size() >= MAX_KEYS / 2) {
                age();
            }
        }

        void remove(Key key) {
            newer.remove(key);
            older.remove(key);
        }

        private synchronized void age() {
            if (newer.size() >= MAX_KEYS / 2) {
                older = newer;
                newer = new ConcurrentHashMap<>();
            }
        }
    }

    private final Halves customers = new Halves();

    /** Those who get the written limits are kept apart, or a flood of made-up keys would push the customers out. */
    private final Halves others = new Halves();

    private final Supplier<Instant> clock;

    LastSeenLimits(Supplier<Instant> clock) {
        this.clock = clock;
    }

    @SuppressWarnings("ReferenceEquality") // No other empty list means unlimited.
    void put(Match match, List<Limit> limits) {
        boolean unlimited = limits == LimitProvider.UNLIMITED;
        Halves own = limits.isEmpty() && !unlimited ? others : customers;
        Key key = keyOf(match);
        Instant now = clock.get();
        Seen before = own.newer.get(key);
        if (before == null
                || !before.limits().equals(limits)
                || now.isAfter(before.at().plus(RENEWAL))) {
            own.put(key, new Seen(unlimited ? limits : List.copyOf(limits), now));
            (own == others ? customers : others).remove(key);
        }
    }

    @Nullable
    List<Limit> get(Match match) {
        Key key = keyOf(match);
        Seen customer = customers.get(key);
        Seen seen = customer != null ? customer : others.get(key);
        return seen == null || clock.get().isAfter(seen.at().plus(LIFETIME)) ? null : seen.limits();
    }

    private static Key keyOf(Match match) {
        return new Key(match.rule().name(), Keys.shorten(match.key()));
    }
}
