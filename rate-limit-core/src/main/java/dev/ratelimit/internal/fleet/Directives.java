package dev.ratelimit.internal.fleet;

import dev.ratelimit.internal.http.IpRange;
import dev.ratelimit.internal.http.RangeIndex;
import dev.ratelimit.internal.table.Row;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** The directives as this instance last read them, arranged for requests. Each is held against the time when it is asked for. Immutable. */
final class Directives {

    static final Directives NONE = new Directives(List.of());

    final List<Directive> all;
    final Map<String, Directive> ofRules = new HashMap<>();
    final boolean denies;
    private final RangeIndex<Directive> denials;

    Directives(Collection<Row> rows) {
        all = rows.stream()
                .map(Directive::of)
                .filter(Objects::nonNull)
                .sorted(Comparator.comparing(Directive::id))
                .toList();
        Map<IpRange, Directive> byRange = new HashMap<>();
        for (Directive one : all) {
            if (one.kind() == Directive.Kind.DENY) {
                byRange.put(IpRange.parse(one.subject()), one);
            } else {
                ofRules.put(one.id(), one);
            }
        }
        denies = !byRange.isEmpty();
        denials = new RangeIndex<>(byRange);
    }

    boolean observesAt(long now) {
        return ofRules.values().stream().anyMatch(one -> one.kind() == Directive.Kind.OBSERVE && one.until() > now);
    }

    /** Returns the narrowest denial in force around a range. The clock is read only if there is one. */
    @Nullable
    Directive denialOf(IpRange client, LongSupplier clock) {
        for (int at = denials.narrowest(client); at >= 0; at = denials.wider(at)) {
            if (denials.at(at).until() > clock.getAsLong()) {
                return denials.at(at);
            }
        }
        return null;
    }
}
