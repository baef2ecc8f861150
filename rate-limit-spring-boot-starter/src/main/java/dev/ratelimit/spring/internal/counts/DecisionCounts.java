package dev.ratelimit.spring.internal.counts;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.shedding.Priority;
import dev.ratelimit.spring.internal.Verdict;
import dev.ratelimit.spring.internal.web.observe.RequestObserver;
import java.time.Instant;
import java.time.InstantSource;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;

/** What this instance has decided. It counts for itself, since an application may filter or step its meters. */
public final class DecisionCounts implements RequestObserver {

    private record Counts(LongAdder allowed, LongAdder rejected, LongAdder shadowRejected, LongAdder bans) {
        Counts() {
            this(new LongAdder(), new LongAdder(), new LongAdder(), new LongAdder());
        }

        LongAdder of(RuleResult outcome) {
            return switch (outcome) {
                case ALLOWED, EXEMPT -> allowed;
                case REJECTED -> rejected;
                case SHADOW_REJECTED -> shadowRejected;
            };
        }

        Map<String, Long> aboveZero() {
            Map<String, Long> sums = new HashMap<>(Map.of(
                    "allowed",
                    allowed.sum(),
                    "rejected",
                    rejected.sum(),
                    "shadowRejected",
                    shadowRejected.sum(),
                    "bans",
                    bans.sum()));
            sums.values().removeIf(sum -> sum == 0);
            return sums;
        }
    }

    private final InstantSource clock;
    private final Instant since;
    private final Counts requests = new Counts();
    private final LongAdder denied = new LongAdder();
    private final LongAdder shed = new LongAdder();
    private final LongAdder shadowShed = new LongAdder();
    private final LongAdder unmatched = new LongAdder();
    private final LongAdder storeFailures = new LongAdder();
    private final RejectedKeys rejected;
    private final RejectedKeys shadowRejected;
    private volatile Map<String, Counts> byRule = Map.of();

    public DecisionCounts(InstantSource clock) {
        this.clock = clock;
        this.since = clock.instant();
        this.rejected = new RejectedKeys(clock);
        this.shadowRejected = new RejectedKeys(clock);
    }

    /** Keeps the counts of these rules, by name, and drops all others. */
    public void track(List<CompiledRule> rules) {
        Map<String, Counts> next = new HashMap<>();
        rules.forEach(rule -> next.put(rule.name(), of(rule)));
        byRule = next;
    }

    @Override
    public void onOutcome(Match match, RuleResult outcome, @Nullable Decision decision) {
        of(match.rule()).of(outcome).increment();
        if (decision != null && outcome != RuleResult.ALLOWED) {
            (outcome == RuleResult.REJECTED ? rejected : shadowRejected)
                    .add(match.rule().name(), decision.key());
        }
    }

    @Override
    public void onBan(Match match, Decision decision) {
        of(match.rule()).bans().increment();
    }

    @Override
    public void onShed(Priority priority, boolean shadow) {
        (shadow ? shadowShed : shed).increment();
    }

    @Override
    public void onNoMatch() {
        unmatched.increment();
    }

    @Override
    public void onStoreFailure() {
        storeFailures.increment();
    }

    @Override
    public void onVerdict(Verdict verdict) {
        (Verdict.DENIED.equals(verdict.reason()) ? denied : requests.of(verdict.outcome())).increment();
    }

    private Counts of(CompiledRule rule) {
        Counts counts = byRule.get(rule.name());
        return counts == null ? new Counts() : counts;
    }

    public Instant now() {
        return clock.instant();
    }

    public Tally tally() {
        Map<String, Long> totals = new HashMap<>(requests.aboveZero());
        totals.putAll(Map.of(
                "shed",
                shed.sum(),
                "shadowShed",
                shadowShed.sum(),
                "denied",
                denied.sum(),
                "unmatched",
                unmatched.sum(),
                "undecided",
                storeFailures.sum()));
        Map<String, Map<String, Long>> rules = new HashMap<>();
        byRule.forEach((rule, counts) -> rules.put(rule, counts.aboveZero()));
        rules.values().removeIf(Map::isEmpty);
        return new Tally(since, totals, rules, rejected.top(Tally.TOP_KEYS), shadowRejected.top(Tally.TOP_KEYS));
    }
}
