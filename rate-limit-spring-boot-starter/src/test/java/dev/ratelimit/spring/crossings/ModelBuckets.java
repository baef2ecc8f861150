package dev.ratelimit.spring.crossings;

import java.util.HashMap;
import java.util.Map;
import java.util.TreeMap;

/** The model's buckets, in the store and in the insurance. Time moves in whole hours, within one day. */
final class ModelBuckets {

    static final int HOUR = 3600;

    enum Kind {
        RATE,
        QUOTA,
        PERMITS
    }

    record Id(boolean insurance, String key) implements Comparable<Id> {

        @Override
        public int compareTo(Id other) {
            return toString().compareTo(other.toString());
        }

        @Override
        public String toString() {
            return key + (insurance ? " in the insurance" : "");
        }
    }

    final class Bucket {

        final Kind kind;
        final int capacity;
        int used;

        /** The part of what is used that requests in progress may yet give back. */
        int provisional;

        private int bannedUntil;

        private Bucket(Kind kind, int capacity) {
            this.kind = kind;
            this.capacity = capacity;
        }

        boolean banned() {
            return now < bannedUntil;
        }

        boolean fits(int cost) {
            return !banned() && used + cost <= capacity;
        }

        int remaining() {
            return banned() ? 0 : Math.max(0, capacity - used);
        }

        /** Returns the seconds until a cost fits. */
        int waitFor(int cost) {
            if (cost > capacity) {
                return 24 * HOUR;
            }
            int missing = used + cost - capacity;
            int forRoom = switch (kind) {
                case RATE -> missing * HOUR / capacity;
                case QUOTA -> 24 * HOUR - now;
                case PERMITS -> 1;
            };
            return Math.max(missing > 0 ? forRoom : 0, bannedUntil - now);
        }

        void add(int tokens, boolean isProvisional) {
            int before = used;
            used = Math.max(0, used + tokens);
            provisional = Math.min(used, Math.max(0, provisional + (isProvisional ? used - before : 0)));
        }

        /** Bans the key, unless waiting could never help or only provisional tokens are in the way. */
        void banFor(int cost) {
            if (cost <= capacity && used - provisional + cost > capacity) {
                bannedUntil = now + 2 * HOUR;
            }
        }

        String state() {
            return ModelBuckets.state(used, banned());
        }
    }

    final Map<Id, Bucket> all = new TreeMap<>();

    /** When the limit bean last answered for a rule and a client. */
    private final Map<String, Integer> lastSeen = new HashMap<>();

    /** Seconds since midnight. */
    private int now;

    static String state(long used, boolean banned) {
        return used + " used" + (banned ? ", banned" : "");
    }

    Bucket find(Id id, Kind kind, int capacity) {
        return all.computeIfAbsent(id, first -> new Bucket(kind, capacity));
    }

    /** Notes an answer of the limit bean, or else tells whether an earlier one can stand in for it. */
    boolean knowsLimits(String ruleAndClient, boolean beanAnswers) {
        if (beanAnswers) {
            lastSeen.put(ruleAndClient, now);
        }
        return lastSeen.containsKey(ruleAndClient) && now - lastSeen.get(ruleAndClient) <= HOUR;
    }

    void passAnHour() {
        now += HOUR;
        all.values().stream()
                .filter(bucket -> bucket.kind == Kind.RATE)
                .forEach(bucket -> bucket.add(-bucket.capacity, false));
    }
}
