package dev.ratelimit.spring.internal.config;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.spring.LimitProvider;
import dev.ratelimit.testing.Rules;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class LastSeenLimitsTest {

    private static final List<Limit> PLAN = List.of(Limit.parse("50/1s"));

    private final CompiledRule rule =
            Rules.of("rules: [{name: r, limit: 1/1s}]").rules().get(0);
    private final ManualClock clock = new ManualClock();
    private final LastSeenLimits seen = new LastSeenLimits(clock::instant);

    private Match match(Object key) {
        return Match.asWritten(rule, Match.Role.RULE, key.toString());
    }

    @Test
    void aFloodOfStrangersPushesOutOnlyStrangers() {
        seen.put(match("ann"), PLAN);

        IntStream.range(0, 150_000).forEach(i -> seen.put(match(i), List.of()));

        assertThat(seen.get(match("ann"))).isEqualTo(PLAN);
        assertThat(seen.get(match(0))).isNull();
        assertThat(seen.get(match(149_999))).isEmpty();
    }

    @Test
    void theLatestAnswerStandsForAnHour() {
        seen.put(match("ann"), PLAN);
        seen.put(match("ann"), List.of());
        assertThat(seen.get(match("ann"))).isEmpty();

        seen.put(match("ann"), LimitProvider.UNLIMITED);
        clock.advance(Duration.ofHours(1));
        assertThat(seen.get(match("ann"))).isSameAs(LimitProvider.UNLIMITED);
        clock.advance(Duration.ofSeconds(1));
        assertThat(seen.get(match("ann"))).isNull();
    }
}
