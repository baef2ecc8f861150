package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.RuleResult;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.spring.internal.web.observe.RequestObserver;
import java.time.Instant;
import java.time.InstantSource;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;

/** What this instance has decided. It counts for itself, since an application may filter or step its meters. */
final class DecisionCounts implements RequestObserver {

    record Counts(LongAdder allowed, LongAdder rejected, LongAdder shadowRejected, LongAdder bans) {
        Counts() {
            this(new LongAdder(), new LongAdder(), new LongAdder(), new LongAdder());
        }
    }

    private final InstantSource clock;
    private final Instant since;
    private final LongAdder unmatched = new LongAdder();
    private final LongAdder storeFailures = new LongAdder();
    private final RejectedKeys rejected;
    private final RejectedKeys shadowRejected;
    private volatile Map<String, Counts> byRule = Map.of();

    DecisionCounts(InstantSource clock) {
        this.clock = clock;
        this.since = clock.instant();
        this.rejected = new RejectedKeys(clock);
        this.shadowRejected = new RejectedKeys(clock);
    }

    /** Keeps the counts of these rules, by name, and drops all others. */
    void track(List<CompiledRule> rules) {
        Map<String, Counts> next = new HashMap<>();
        rules.forEach(rule -> next.put(rule.name(), of(rule)));
        byRule = next;
    }

    @Override
    public void onOutcome(Match match, RuleResult outcome, @Nullable Decision decision) {
        Counts counts = of(match.rule());
        if (decision == null || outcome == RuleResult.ALLOWED) {
            counts.allowed().increment();
        } else {
            boolean enforced = outcome == RuleResult.REJECTED;
            (enforced ? counts.rejected() : counts.shadowRejected()).increment();
            (enforced ? rejected : shadowRejected).add(match.rule().name(), decision.key());
        }
    }

    @Override
    public void onBan(Match match, Decision decision) {
        of(match.rule()).bans().increment();
    }

    @Override
    public void onNoMatch() {
        unmatched.increment();
    }

    @Override
    public void onStoreFailure() {
        storeFailures.increment();
    }

    Counts of(CompiledRule rule) {
        Counts counts = byRule.get(rule.name());
        return counts == null ? new Counts() : counts;
    }

    Instant now() {
        return clock.instant();
    }

    Instant since() {
        return since;
    }

    long unmatched() {
        return unmatched.sum();
    }

    long storeFailures() {
        return storeFailures.sum();
    }

    RejectedKeys rejected() {
        return rejected;
    }

    RejectedKeys shadowRejected() {
        return shadowRejected;
    }
}
