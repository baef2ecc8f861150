package dev.ratelimit.spring.internal.actuate;

import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.fleet.Fleet;
import dev.ratelimit.internal.fleet.KeyQuery;
import dev.ratelimit.internal.fleet.RestrictionList;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.store.KeySearch;
import dev.ratelimit.internal.table.Restriction;
import dev.ratelimit.internal.text.LetterCase;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.config.RulesInForce;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Answers {@code GET restrictions} and {@code GET search}, a page at a time. */
record Listings(RuleRegistry registry, Limiter limiter, Fleet fleet, RuleBuckets buckets) {

    Fields restrictions(String query) {
        RestrictionList.Page page = fleet.restrictions().list(cursor(new Parameters(query, List.of("cursor"))));
        return new Fields()
                .with(
                        "restrictions",
                        page.restrictions().stream().map(Listings::describe).toList())
                .with("incomplete", page.incomplete())
                .with("next", page.next());
    }

    private static Fields describe(Restriction one) {
        return new Fields()
                .with("key", one.key())
                .with("kind", LetterCase.lower(one.kind().name()))
                .with("until", one.until() == Micros.FOREVER ? null : Micros.toInstant(one.until()));
    }

    Fields search(String query) {
        Parameters given = new Parameters(query, List.of("q", "cursor"));
        fleet.tryRefresh();
        RulesInForce rules = registry.current();
        KeyQuery wanted = new KeyQuery(given.single("q", ""), rules.ruleSet().settings(), rules.all());
        KeySearch.Page page = limiter.store().keys(new KeySearch(wanted, cursor(given)));
        return new Fields()
                .with(
                        "buckets",
                        page.keys().stream()
                                .distinct()
                                .sorted()
                                .flatMap(this::inspect)
                                .toList())
                .with(
                        "value",
                        page.keys().stream()
                                .findFirst()
                                .flatMap(wanted::valueIn)
                                .orElse(null))
                .with("next", page.cursor());
    }

    /** A bucket of a limit that its rule no longer has limits nobody, and is left out. */
    private Stream<Fields> inspect(String key) {
        try {
            return Stream.of(buckets.find(key).inspect());
        } catch (IllegalArgumentException noLongerInForce) {
            return Stream.empty();
        }
    }

    private static @Nullable String cursor(Parameters given) {
        return given.has("cursor") ? given.single("cursor", "") : null;
    }
}
