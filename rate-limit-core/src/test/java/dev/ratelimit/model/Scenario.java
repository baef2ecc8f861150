package dev.ratelimit.model;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Change;
import dev.ratelimit.Charge;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.limiter.Limiter;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Random;
import java.util.function.Function;
import java.util.stream.IntStream;

/** One seeded run of random operations, each put to the model and to every limiter. */
final class Scenario {

    private static final int KEYS = 3;

    private record Open(int key, Limit limit, List<Decision> decisions, Deque<Budget.Grant> payments) {}

    private record Taken(ModelBucket.Saved model, String json) {}

    private final long seed;
    private final Random random;
    private final ManualClock clock;
    private final List<RateLimiter> limiters;
    private final List<Limit> pool;
    private final List<ModelBucket> models = new ArrayList<>();
    private final Limit[] limits = new Limit[KEYS];
    private final List<Open> unsettled = new ArrayList<>();
    private final List<Taken> snapshots = new ArrayList<>();
    private final List<String> history = new ArrayList<>();
    private long lastWait = 1;

    Scenario(long seed, ManualClock clock, List<RateLimiter> limiters, List<Limit> allLimits) {
        this.seed = seed;
        this.random = new Random(seed * 0x9E3779B97F4A7C15L);
        this.clock = clock;
        this.limiters = limiters;
        this.pool = IntStream.range(0, 3).mapToObj(i -> any(allLimits)).toList();
        for (int key = 0; key < KEYS; key++) {
            models.add(new ModelBucket(this::now));
            limits[key] = any(pool);
        }
    }

    int expiredBlocksSeen() {
        return models.stream().mapToInt(model -> model.expiredBlocksSeen).sum();
    }

    void step() {
        int key = random.nextInt(KEYS);
        if (random.nextInt(20) == 0) {
            limits[key] = any(pool);
        }
        int dice = random.nextInt(100);
        if (dice < 22) {
            moveClock(key);
        } else if (dice < 55) {
            consume(key, amount(key));
        } else if (dice < 65) {
            consumeTogether(key);
        } else if (dice < 71) {
            settle();
        } else {
            operate(key, models.get(key), limits[key], amount(key), span(key));
        }
    }

    private void moveClock(int key) {
        long micros = switch (random.nextInt(8)) {
            case 0 -> -span(key) / 4;
            case 1 -> Math.min(lastWait, Duration.ofDays(40).toNanos() / 1000) - random.nextInt(2);
            case 2, 3 -> random.nextInt(50_000);
            default -> span(key) / 3;
        };
        history.add("advance " + micros);
        clock.advance(Duration.ofNanos(micros * 1000));
    }

    private void consume(int key, long cost) {
        ModelBucket model = models.get(key);
        boolean fits = model.fits(limits[key], cost);
        long stamp = fits ? model.take(limits[key], cost) : 0;
        Answers.Verdict expected = model.verdict(limits[key], cost, fits);
        lastWait = expected.retryAfter();
        boolean async = random.nextInt(10) == 0;
        List<Decision> decisions = new ArrayList<>();
        agree(key, "consume " + cost, expected, bucket -> {
            decisions.add(async ? bucket.tryConsumeAsync(cost).join() : bucket.tryConsume(cost));
            return Answers.of(decisions.get(decisions.size() - 1));
        });
        if (fits) {
            unsettled.add(
                    new Open(key, limits[key], decisions, new ArrayDeque<>(List.of(new Budget.Grant(stamp, cost)))));
        }
    }

    private void consumeTogether(int firstKey) {
        int count = 2 + random.nextInt(KEYS - 1);
        int[] keys = IntStream.range(0, count).map(i -> (firstKey + i) % KEYS).toArray();
        long[] costs = IntStream.of(keys).mapToLong(this::amount).toArray();
        int[] groups = IntStream.of(keys)
                .map(key -> Math.max(0, random.nextInt(6) - 3))
                .toArray();
        List<Integer> refusedGroups = IntStream.range(0, count)
                .filter(i -> !models.get(keys[i]).fits(limits[keys[i]], costs[i]))
                .mapToObj(i -> groups[i])
                .toList();
        List<Object> expected = new ArrayList<>(List.of(!refusedGroups.contains(0)));
        for (int i = 0; i < count; i++) {
            boolean charged = !refusedGroups.contains(0) && !refusedGroups.contains(groups[i]);
            if (charged) {
                models.get(keys[i]).take(limits[keys[i]], costs[i]);
            }
            expected.add(models.get(keys[i]).verdict(limits[keys[i]], costs[i], charged));
        }
        // A second, identical call is what the denial cache gets to answer.
        for (int round = 0; round < (refusedGroups.contains(0) ? 2 : 1); round++) {
            agree("together from key " + firstKey + " " + List.of(limits), expected, limiter -> {
                List<Charge> charges = new ArrayList<>();
                for (int i = 0; i < count; i++) {
                    Charge charge = bucket(limiter, keys[i]).charge(costs[i]);
                    charges.add(groups[i] == 0 ? charge : Limiter.shadow(charge, groups[i]));
                }
                Decision decision = limiter.tryConsumeAll(charges);
                List<Object> answers = new ArrayList<>(List.of(decision.allowed()));
                decision.parts().forEach(part -> answers.add(Answers.of(part)));
                return answers;
            });
        }
    }

    private void settle() {
        if (unsettled.isEmpty()) {
            return;
        }
        Open open = unsettled.get(Math.max(0, unsettled.size() - 1 - random.nextInt(4)));
        ModelBucket model = models.get(open.key);
        long realCost = random.nextBoolean() ? 0 : amount(open.key);
        long surplus = open.payments.stream().mapToLong(Budget.Grant::tokens).sum() - realCost;
        if (surplus < 0) {
            open.payments.push(new Budget.Grant(model.take(open.limit, -surplus), -surplus));
        }
        while (surplus > 0) {
            Budget.Grant payment = open.payments.pop();
            long returned = Math.min(surplus, payment.tokens());
            model.refund(open.limit, returned, payment.at());
            surplus -= returned;
            if (returned < payment.tokens()) {
                open.payments.push(new Budget.Grant(payment.at(), payment.tokens() - returned));
            }
        }
        open.decisions.forEach(decision -> assertThat(decision.settle(realCost)).isTrue());
        agree(open.key, "settle at " + realCost, model.state(limits[open.key]), bucket -> Answers.of(bucket.state()));
    }

    private void operate(int key, ModelBucket model, Limit limit, long amount, long span) {
        Duration duration = Micros.toDuration(span);
        Limit other = any(pool);
        switch (random.nextInt(17)) {
            case 0, 1 ->
                agree(key, "peek " + amount, model.verdict(limit, amount, false), b -> Answers.of(b.peek(amount)));
            case 2 -> agree(key, "state", model.state(limit), bucket -> Answers.of(bucket.state()));
            case 3 -> change(key, "penalize " + amount, model.penalize(limit, amount), b -> b.penalize(amount));
            case 4, 5 -> change(key, "reward " + amount, model.reward(limit, amount), b -> b.reward(amount));
            case 6 -> change(key, "block " + span, model.block(limit, span), bucket -> bucket.block(duration));
            case 7 -> change(key, "unblock", model.unblock(limit), Bucket::unblock);
            case 8 -> change(key, "reset", model.reset(limit), Bucket::reset);
            case 9 -> change(key, "delete", model.delete(limit), Bucket::delete);
            case 10 ->
                change(
                        key,
                        "override " + other,
                        model.override(limit, other, ModelBucket.NEVER),
                        b -> b.override(other));
            case 11 ->
                change(
                        key,
                        "override " + other + " for " + span,
                        model.override(limit, other, now() + span),
                        bucket -> bucket.override(other, duration));
            case 12 -> change(key, "clear", model.override(limit, null, 0), Bucket::clearOverride);
            case 13 -> snapshot(key);
            case 14 -> restore(key);
            case 15 -> {
                int target = random.nextInt(KEYS);
                Answers.Result expected = models.get(target).restore(limits[target], model.save(limit));
                agree(
                        "copy " + key + " to " + target,
                        expected,
                        limiter -> Answers.of(bucket(limiter, key).copyTo(bucket(limiter, target))));
            }
            default -> {
                Limit createWith = random.nextBoolean() ? other : null;
                agree(
                        "consume stored " + key + " " + amount + " " + createWith + " " + span,
                        model.consumeStored(amount, createWith, span),
                        limiter -> Limiter.of(limiter)
                                .consumeStored(name(key), amount, createWith, duration)
                                .map(Answers::of)
                                .orElse(null));
            }
        }
    }

    private void snapshot(int key) {
        String json = bucket(any(limiters), key).snapshot();
        agree(key, "snapshot", json, Bucket::snapshot);
        snapshots.add(new Taken(models.get(key).save(limits[key]), json));
    }

    private void restore(int key) {
        if (!snapshots.isEmpty()) {
            Taken taken = any(snapshots);
            Answers.Result expected = models.get(key).restore(limits[key], taken.model);
            change(key, "restore " + taken.json, expected, bucket -> bucket.restore(taken.json));
        }
    }

    private void change(int key, String what, Answers.Result expected, Function<Bucket, Change> operation) {
        agree(key, what, expected, bucket -> Answers.of(operation.apply(bucket)));
    }

    private void agree(int key, String what, Object expected, Function<Bucket, Object> operation) {
        agree("key " + key + " under " + limits[key] + ": " + what, expected, l -> operation.apply(bucket(l, key)));
    }

    private void agree(String what, Object expected, Function<RateLimiter, Object> operation) {
        history.add(what + " -> " + expected);
        for (RateLimiter limiter : limiters) {
            assertThat(operation.apply(limiter))
                    .as(() -> "limiter " + limiters.indexOf(limiter) + ", seed " + seed + ", after\n"
                            + String.join("\n", history.subList(Math.max(0, history.size() - 25), history.size())))
                    .isEqualTo(expected);
        }
    }

    private long amount(int key) {
        long capacity = limits[key].capacity();
        return switch (random.nextInt(10)) {
            case 0 -> random.nextInt(3);
            case 1 -> Math.min(capacity + random.nextInt(2), 1_000_000_000_000L);
            case 2, 3, 4 -> 1 + random.nextLong(capacity);
            default -> 1;
        };
    }

    /** Returns a time on the scale of the key's limit. */
    private long span(int key) {
        return 1 + random.nextLong(Math.min(Micros.of(limits[key].window()), 40 * 86_400_000_000L));
    }

    private Bucket bucket(RateLimiter limiter, int key) {
        return limiter.bucket(name(key), limits[key]);
    }

    private String name(int key) {
        return seed + ":" + key;
    }

    private <T> T any(List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }

    private long now() {
        return Micros.of(clock.instant());
    }
}
