package dev.ratelimit.internal.rule;

import dev.ratelimit.Limit;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Which outcomes a rule charges for, and when.
 *
 * @param hold whether a rate's tokens are taken up front and given back, and not only once the outcome is known
 */
public record Counting(Count ofRates, Count ofQuotas, boolean hold) {

    public static final Counting ALL = new Counting(Count.ALL, Count.ALL, true);

    public Count of(Budget budget) {
        return budget.limit().kind() == Limit.Kind.QUOTA ? ofQuotas : ofRates;
    }

    /** Tells whether the outcome makes no difference to any limit. */
    public boolean all() {
        return ofRates.all() && ofQuotas.all();
    }

    public boolean any(Predicate<Count> test) {
        return test.test(ofRates) || test.test(ofQuotas);
    }

    public @Nullable String successBean() {
        return ofRates.successBean() != null ? ofRates.successBean() : ofQuotas.successBean();
    }

    /** Describes in a few words each how it differs from the default. */
    List<String> description() {
        List<String> parts = new ArrayList<>();
        if (!ofRates.all()) {
            parts.add("counting " + ofRates + (hold ? "" : " afterwards"));
        }
        if (!ofQuotas.equals(ofRates)) {
            parts.add("quotas counting " + ofQuotas);
        }
        return parts;
    }
}
