package dev.ratelimit.model;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Ban;
import dev.ratelimit.Bucket;
import dev.ratelimit.Change;
import dev.ratelimit.Charge;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.limiter.BucketDecision;
import dev.ratelimit.internal.limiter.BucketHandle;
import dev.ratelimit.internal.limiter.Limiter;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.Function;
import java.util.stream.IntStream;

/** One seeded run of random operations, each put to the model and to every limiter. */
final class Scenario {

    static final Duration PERMIT_TTL = Duration.ofDays(1);

    private static final int KEYS = 3;
    private static final long SECOND = 1_000_000;

    /** A charge that was taken, with each limiter's decision. */
    private final class Open {
        final int key;
        final Limit limit;
        final List<Decision> decisions;
        final Deque<Budget.Grant> payments = new ArrayDeque<>();
        final long takenAt = now();
        boolean held;

        Open(int key, List<Decision> decisions, Budget.Grant payment) {
            this.key = key;
            this.limit = limits[key];
            this.decisions = decisions;
            this.held = provisional[key];
            payments.push(payment);
        }

        long paid() {
            return payments.stream().mapToLong(Budget.Grant::tokens).sum();
        }
    }

    private record Taken(ModelBucket.Saved model, String json) {}

    private final long seed;
    private final Random random;
    private final ManualClock clock;
    private final List<RateLimiter> limiters;
    private final Map<String, Integer> seen;
    private final List<List<Limit>> pools = new ArrayList<>();
    private final List<ModelBucket> models = new ArrayList<>();
    private final Limit[] limits = new Limit[KEYS];
    private final Ban[] bans = new Ban[KEYS];
    private final boolean[] provisional = new boolean[KEYS];
    private final List<Open> permits = new ArrayList<>();
    private final List<Open> unsettled = new ArrayList<>();
    private final List<Taken> snapshots = new ArrayList<>();
    private final List<String> history = new ArrayList<>();
    private long lastWait = 1;

    /** Each key keeps to one of the families of limits. What happens is counted in {@code seen}. */
    Scenario(
            long seed,
            ManualClock clock,
            List<RateLimiter> limiters,
            List<List<Limit>> families,
            Map<String, Integer> seen) {
        this.seed = seed;
        this.random = new Random(seed * 0x9E3779B97F4A7C15L);
        this.clock = clock;
        this.limiters = limiters;
        this.seen = seen;
        List<List<Limit>> chosen = families.stream()
                .map(family -> IntStream.range(0, 3).mapToObj(i -> any(family)).toList())
                .toList();
        for (int key = 0; key < KEYS; key++) {
            models.add(new ModelBucket(this::now));
            pools.add(any(chosen));
            limits[key] = any(pools.get(key));
            if (!hasPermits(key) && random.nextBoolean()) {
                chooseBan(key);
            }
        }
    }

    void releaseEveryPermit() {
        List.copyOf(permits).forEach(this::release);
    }

    int expiredBlocksSeen() {
        return models.stream().mapToInt(model -> model.expiredBlocksSeen).sum();
    }

    void step() {
        int key = random.nextInt(KEYS);
        if (random.nextInt(20) == 0) {
            limits[key] = any(pools.get(key));
        }
        if (bans[key] != null && random.nextInt(40) == 0) {
            chooseBan(key);
        }
        int dice = random.nextInt(100);
        if (dice < 20) {
            moveClock(key);
        } else if (dice < 50) {
            consume(new int[] {key}, new long[] {amount(key)}, new int[1]);
        } else if (dice < 62) {
            consumeTogether(key);
        } else if (dice < 74) {
            finishOne();
        } else {
            operate(key, models.get(key), limits[key], amount(key), span(key));
        }
    }

    private void chooseBan(int key) {
        Duration[] durations = IntStream.rangeClosed(0, random.nextInt(3))
                .mapToObj(i -> Duration.ofMillis(1 + span(key) / 4000))
                .toArray(Duration[]::new);
        bans[key] = Ban.of(durations)
                .after(1 + random.nextInt(4))
                .rememberedFor(Micros.toDuration(span(key) * random.nextInt(4)));
        provisional[key] = random.nextBoolean();
        history.add("key " + key + " bans for " + bans[key] + ", provisional " + provisional[key]);
    }

    private void moveClock(int key) {
        long micros = switch (random.nextInt(8)) {
            case 0 -> -span(key) / 4;
            case 1 -> Math.min(lastWait, Duration.ofDays(40).toNanos() / 1000) - random.nextInt(2);
            case 2, 3 -> random.nextInt(50_000);
            default -> span(key) / 3;
        };
        // Renewal goes by real time, so in Redis alone a permit would expire, or be seen to within the advertised wait.
        for (Open permit : List.copyOf(permits)) {
            if (now() + micros + SECOND >= permit.takenAt + Micros.of(PERMIT_TTL)) {
                release(permit);
            }
        }
        history.add("advance " + micros);
        clock.advance(Duration.ofNanos(micros * 1000));
    }

    private void consumeTogether(int firstKey) {
        int count = 2 + random.nextInt(KEYS - 1);
        int[] keys = IntStream.range(0, count).map(i -> (firstKey + i) % KEYS).toArray();
        long[] costs = IntStream.of(keys).mapToLong(this::amount).toArray();
        int[] groups = IntStream.of(keys)
                .map(key -> Math.max(0, random.nextInt(6) - 3))
                .toArray();
        consume(keys, costs, groups);
    }

    private void consume(int[] keys, long[] costs, int[] groups) {
        // A second, identical call is what the denial cache gets to answer, unless it counts toward a ban.
        if (!decide(keys, costs, groups)) {
            decide(keys, costs, groups);
        }
    }

    private boolean decide(int[] keys, long[] costs, int[] groups) {
        List<Integer> refused = new ArrayList<>();
        List<Integer> blocked = new ArrayList<>();
        for (int i = 0; i < keys.length; i++) {
            if (!models.get(keys[i]).fits(limits[keys[i]], tokens(keys[i], costs[i]))) {
                refused.add(groups[i]);
            }
            if (models.get(keys[i]).isBlocked()) {
                blocked.add(groups[i]);
            }
        }
        List<Object> expected = new ArrayList<>(List.of(!refused.contains(0)));
        List<List<Decision>> parts = new ArrayList<>();
        StringBuilder what = new StringBuilder("consume");
        for (int i = 0; i < keys.length; i++) {
            int key = keys[i];
            ModelBucket model = models.get(key);
            long cost = tokens(key, costs[i]);
            boolean charged = !refused.contains(0) && !refused.contains(groups[i]);
            boolean mayBan = !charged && !blocked.contains(0) && !blocked.contains(groups[i]);
            boolean banned = mayBan && model.reject(limits[key], cost, bans[key]);
            parts.add(new ArrayList<>());
            if (charged) {
                Budget.Grant payment = new Budget.Grant(model.take(limits[key], cost, provisional[key]), cost);
                (hasPermits(key) ? permits : unsettled).add(new Open(key, parts.get(i), payment));
            }
            Answers.Verdict verdict = model.verdict(limits[key], cost, charged);
            lastWait = verdict.retryAfter();
            expected.addAll(List.of(verdict, banned));
            seen.merge(limits[key].kind() + " " + (banned ? "BANNED" : verdict.reason()), 1, Integer::sum);
            what.append(" [%d of key %d under %s, group %d]".formatted(costs[i], key, limits[key], groups[i]));
        }
        boolean async = random.nextInt(10) == 0;
        agree(what.toString(), expected, limiter -> {
            Decision decision = ask(limiter, keys, costs, groups, async);
            List<Object> answers = new ArrayList<>(List.of(decision.allowed()));
            for (int i = 0; i < keys.length; i++) {
                Decision part = decision.parts().get(i);
                parts.get(i).add(part);
                answers.addAll(List.of(Answers.of(part), ((BucketDecision) part).beganBan()));
            }
            return answers;
        });
        return !refused.contains(0);
    }

    private Decision ask(RateLimiter limiter, int[] keys, long[] costs, int[] groups, boolean async) {
        if (keys.length == 1 && !async) {
            return bucket(limiter, keys[0]).tryConsume(costs[0]);
        }
        List<Charge> charges = new ArrayList<>();
        for (int i = 0; i < keys.length; i++) {
            BucketHandle bucket = bucket(limiter, keys[i]);
            charges.add(groups[i] == 0 ? bucket.charge(costs[i]) : bucket.chargeInShadow(costs[i], groups[i]));
        }
        return async ? limiter.tryConsumeAllAsync(charges).join() : limiter.tryConsumeAll(charges);
    }

    private void finishOne() {
        if (!permits.isEmpty() && random.nextInt(3) == 0) {
            release(any(permits));
        } else if (!unsettled.isEmpty()) {
            Open open = random.nextInt(5) == 0
                    ? any(unsettled)
                    : unsettled.get(Math.max(0, unsettled.size() - 1 - random.nextInt(4)));
            if (open.held && random.nextBoolean()) {
                confirm(open);
            } else {
                settle(open);
            }
        }
    }

    private void release(Open permit) {
        permits.remove(permit);
        models.get(permit.key).release(permit.limit, permit.payments.pop().at());
        for (Decision decision : permit.decisions) {
            decision.settle(3);
            decision.release();
            decision.release();
        }
        agreeOnState(permit.key, "release");
    }

    private void confirm(Open open) {
        if (open.paid() > 0) {
            models.get(open.key).confirm(open.limit, open.paid());
        }
        open.held = false;
        open.decisions.forEach(
                part -> ((BucketDecision) part).settleAsync(open.paid(), true).join());
        agreeOnState(open.key, "confirm " + open.paid());
    }

    private void settle(Open open) {
        ModelBucket model = models.get(open.key);
        long realCost = random.nextBoolean() ? 0 : amount(open.key);
        long surplus = open.paid() - realCost;
        if (surplus < 0) {
            open.payments.push(new Budget.Grant(model.take(open.limit, -surplus, open.held), -surplus));
        }
        while (surplus > 0) {
            Budget.Grant payment = open.payments.pop();
            long returned = Math.min(surplus, payment.tokens());
            model.refund(open.limit, returned, payment.at(), open.held);
            surplus -= returned;
            if (returned < payment.tokens()) {
                open.payments.push(new Budget.Grant(payment.at(), payment.tokens() - returned));
            }
        }
        open.decisions.forEach(decision -> assertThat(decision.settle(realCost)).isTrue());
        agreeOnState(open.key, "settle at " + realCost);
    }

    private void agreeOnState(int key, String what) {
        agree(key, what, models.get(key).state(limits[key]), bucket -> Answers.of(bucket.state()));
    }

    private void operate(int key, ModelBucket model, Limit limit, long amount, long span) {
        Duration duration = Micros.toDuration(span);
        Limit other = Budget.full(any(pools.get(key)), now()).overriding(limit);
        switch (random.nextInt(17)) {
            case 0, 1 ->
                agree(
                        key,
                        "peek " + amount,
                        model.verdict(limit, tokens(key, amount), false),
                        b -> Answers.of(b.peek(amount)));
            case 2 -> agreeOnState(key, "state");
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
                int target = any(IntStream.range(0, KEYS)
                        .filter(i -> limits[i].kind() == limit.kind())
                        .boxed()
                        .toList());
                Answers.Result expected = models.get(target).restore(limits[target], model.save(limit));
                agree(
                        "copy " + key + " to " + target,
                        expected,
                        limiter -> Answers.of(bucket(limiter, key).copyTo(bucket(limiter, target))));
            }
            default -> {
                if (limit.kind() != Limit.Kind.RATE || bans[key] != null) {
                    return;
                }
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
        List<Taken> ofItsKind = snapshots.stream()
                .filter(taken -> taken.model.budget().limit().kind() == limits[key].kind())
                .toList();
        if (!ofItsKind.isEmpty()) {
            Taken taken = any(ofItsKind);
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
        long scale = hasPermits(key) ? 3 * SECOND : Micros.of(limits[key].window());
        return 1 + random.nextLong(Math.min(scale, 40 * 86_400 * SECOND));
    }

    private BucketHandle bucket(RateLimiter limiter, int key) {
        BucketHandle bucket = Limiter.of(limiter).bucket(name(key), limits[key]);
        if (bans[key] == null) {
            return bucket;
        }
        return provisional[key] ? bucket.withBan(bans[key]).provisional() : bucket.withBan(bans[key]);
    }

    private long tokens(int key, long cost) {
        return hasPermits(key) ? 1 : cost;
    }

    private boolean hasPermits(int key) {
        return Budget.full(limits[key], now()).isHeld();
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
