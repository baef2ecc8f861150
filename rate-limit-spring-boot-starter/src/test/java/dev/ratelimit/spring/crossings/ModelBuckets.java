package dev.ratelimit.spring.crossings;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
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

        int credits;

        // The parts of what is used that the quota did not pay itself.
        int fromCredits;
        int overage;

        private final Id id;
        private final Case.Billing billing;

        /** Once credits have met a charge, the store keeps an account for the rest of the day. */
        private boolean hasAccount;

        private Bucket(Id id, Kind kind, int capacity, Case.Billing billing) {
            this.id = id;
            this.kind = kind;
            this.capacity = capacity;
            this.billing = billing;
        }

        boolean keepsUsage() {
            return billing.keeps() && !id.insurance();
        }

        int ofItsOwn() {
            return used - fromCredits - overage;
        }

        int room() {
            int left = Math.max(0, capacity - ofItsOwn()) + credits;
            int beyond = billing.overage() - overage - Math.max(0, ofItsOwn() - capacity);
            return left > 0 ? left + Math.max(0, beyond) : beyond;
        }

        private boolean canEverFit(int cost) {
            return cost <= capacity + credits + billing.overage();
        }

        boolean banned() {
            return now < bannedUntil;
        }

        boolean fits(int cost) {
            return !banned() && cost <= room();
        }

        int remaining() {
            return banned() ? 0 : Math.max(0, capacity - ofItsOwn()) + credits;
        }

        /** Returns the seconds until a cost fits. */
        int waitFor(int cost) {
            if (!canEverFit(cost)) {
                return 24 * HOUR;
            }
            int missing = cost - room();
            int forRoom = switch (kind) {
                case RATE -> missing * HOUR / capacity;
                case QUOTA -> 24 * HOUR - now;
                case PERMITS -> 1;
            };
            return Math.max(missing > 0 ? forRoom : 0, bannedUntil - now);
        }

        /** Takes tokens, or gives the latest back. For a quota it notes who paid each: it, the credits or the overage. */
        void add(int tokens, boolean isProvisional, StringBuilder paidBy) {
            int before = used;
            if (kind == Kind.QUOTA) {
                addToQuota(tokens, paidBy);
            } else {
                used = Math.max(0, used + tokens);
            }
            provisional = Math.min(used, Math.max(0, provisional + (isProvisional ? used - before : 0)));
        }

        private void addToQuota(int tokens, StringBuilder paidBy) {
            hasAccount |= credits > 0 || billing.overage() > 0 || keepsUsage();
            int before = used;
            for (int i = 0; i < tokens; i++) {
                paidBy.append(ofItsOwn() < capacity || !hasAccount ? 'q' : credits > 0 ? 'c' : 'o');
                move(paidBy.charAt(paidBy.length() - 1), 1);
            }
            for (int i = 0; i > tokens; i--) {
                move(paidBy.charAt(paidBy.length() - 1), -1);
                paidBy.setLength(paidBy.length() - 1);
            }
            for (int percent : List.of(50, 100)) {
                if (keepsUsage()
                        && !id.key().startsWith("fallback:")
                        && 100 * before < percent * capacity
                        && percent * capacity <= 100 * used) {
                    announced.add(percent + "% of " + id.key());
                }
            }
        }

        private void move(char source, int tokens) {
            used += tokens;
            credits -= source == 'c' ? tokens : 0;
            fromCredits += source == 'c' ? tokens : 0;
            overage += source == 'o' ? tokens : 0;
        }

        /** Bans the key, unless waiting could never help or only provisional tokens are in the way. */
        void banFor(int cost) {
            if (canEverFit(cost) && cost > room() + provisional) {
                bannedUntil = now + 2 * HOUR;
            }
        }

        String state() {
            return ModelBuckets.state(used, credits, banned());
        }
    }

    final Map<Id, Bucket> all = new TreeMap<>();

    /** The thresholds that have been crossed, and not yet compared. */
    final List<String> announced = new ArrayList<>();

    /** When the limit bean last answered for a rule and a client. */
    private final Map<String, Integer> lastSeen = new HashMap<>();

    /** Seconds since midnight. */
    private int now;

    static String state(long used, long credits, boolean banned) {
        return used + " used, " + credits + " credits" + (banned ? ", banned" : "");
    }

    Bucket find(Id id, Kind kind, int capacity, Case.Billing billing) {
        return all.computeIfAbsent(id, first -> new Bucket(id, kind, capacity, billing));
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
                .forEach(bucket -> bucket.add(-bucket.capacity, false, null));
    }
}
