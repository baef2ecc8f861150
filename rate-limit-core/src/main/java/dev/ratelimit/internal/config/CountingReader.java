package dev.ratelimit.internal.config;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.rule.Count;
import dev.ratelimit.internal.rule.Counting;
import dev.ratelimit.internal.rule.Extensions;
import dev.ratelimit.internal.rule.Plan;
import org.jspecify.annotations.Nullable;

/** Reads the fields that say which outcomes a rule charges for, and refuses those that contradict each other. */
final class CountingReader {

    private final Entry entry;
    private final EntryReader reader;

    CountingReader(Entry entry, EntryReader reader) {
        this.entry = entry;
        this.reader = reader;
    }

    Counting read(Plan plan, Extensions extensions) {
        int problemsBefore = reader.problems().size();
        String bean = reader.bean(Field.SUCCESS_BEAN, "SuccessPredicate", extensions.successBeans(), extensions);
        Count ofRates = count(Field.COUNT, bean, Count.ALL);
        Counting counting = new Counting(
                ofRates, count(Field.QUOTA_COUNT, bean, ofRates), reader.one(Field.HOLD, EntryReader::flag, true));
        // A field that could not be read has its default here, which the others would seem to contradict.
        if (reader.problems().size() == problemsBefore) {
            check(counting, bean, plan);
        }
        return counting;
    }

    private Count count(Field field, @Nullable String bean, Count otherwise) {
        return entry.has(field) ? reader.attempt(field, () -> new Count(entry.all(field), bean), otherwise) : otherwise;
    }

    private void check(Counting counting, @Nullable String bean, Plan plan) {
        if (bean != null && counting.successBean() == null) {
            reader.refuse(Field.COUNT, "with a success-bean, write 'count: failures' or 'count: successes'");
        }
        if (entry.has(Field.QUOTA_COUNT) && lacks(plan, Limit.Kind.QUOTA)) {
            reader.refuse(
                    Field.QUOTA_COUNT,
                    "the rule has no quota, and no limit-bean that could give one; add 'quota: 1000/month', or write 'count'");
        }
        if (counting.hold()) {
            return;
        }
        if (counting.ofRates().isFailedLogins()) {
            reader.refuse(
                    Field.HOLD,
                    "with 'count: failed-logins' it would let any number of guesses run in parallel;"
                            + " remove it, since a login that succeeds gets its token back at once");
        } else if (counting.ofRates().all()) {
            reader.refuse(
                    Field.HOLD,
                    "every request is counted, so there is no outcome to wait for; add a 'count',"
                            + " such as 404, or remove this field");
        } else if (lacks(plan, Limit.Kind.RATE)) {
            reader.refuse(Field.HOLD, "it governs rates alone; add a 'limit', or remove this field");
        }
    }

    /** A plan with no limits at all is that of a policy which is out of sight, or has a mistake of its own. */
    private static boolean lacks(Plan plan, Limit.Kind kind) {
        return plan.limitBean() == null
                && !plan.limits().isEmpty()
                && plan.limits().stream().noneMatch(limit -> limit.kind() == kind);
    }
}
