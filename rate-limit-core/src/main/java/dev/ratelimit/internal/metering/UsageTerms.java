package dev.ratelimit.internal.metering;

import java.util.List;

/**
 * What a rule asks of its quotas' usage.
 *
 * @param warnAt the percentages of a quota that are announced, in ascending order
 * @param keepMicros how long a window's usage is kept after the window ends
 */
public record UsageTerms(List<Integer> warnAt, long keepMicros) {

    public static final UsageTerms NONE = new UsageTerms(List.of(), 0);

    public boolean isEmpty() {
        return warnAt.isEmpty() && keepMicros == 0;
    }

    public UsageTerms withoutWarnings() {
        return new UsageTerms(List.of(), keepMicros);
    }
}
