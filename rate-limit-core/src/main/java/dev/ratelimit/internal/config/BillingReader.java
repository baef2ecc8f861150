package dev.ratelimit.internal.config;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.algorithm.Micros;
import dev.ratelimit.internal.algorithm.Receipt;
import dev.ratelimit.internal.metering.UsageTerms;
import dev.ratelimit.internal.rule.Billing;
import dev.ratelimit.internal.text.Spelling;
import java.time.Duration;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads the fields that make a rule's quotas something to bill by. */
final class BillingReader {

    private static final List<Field> FIELDS = List.of(Field.OVERAGE, Field.WARN_AT, Field.KEEP_USAGE);
    private static final Pattern PERCENT = Pattern.compile("(\\d{1,9})(?:\\.0+)?[ \\u202f]?%");
    private static final int MAX_THRESHOLDS = 16;

    private final Entry entry;
    private final EntryReader reader;

    BillingReader(Entry entry, EntryReader reader) {
        this.entry = entry;
        this.reader = reader;
    }

    Billing read() {
        if (!entry.has(Field.QUOTA) && !entry.has(Field.LIMIT_BEAN)) {
            FIELDS.stream()
                    .filter(entry::has)
                    .forEach(field -> reader.refuse(
                            field, "it governs quotas alone; add 'quota: 1000/month', or remove this field"));
            return Billing.NONE;
        }
        List<Integer> thresholds = reader.all(Field.WARN_AT, BillingReader::threshold).stream()
                .distinct()
                .sorted()
                .toList();
        if (thresholds.size() > MAX_THRESHOLDS) {
            reader.refuse(Field.WARN_AT, "it takes at most " + MAX_THRESHOLDS + " shares");
        }
        UsageTerms usage = new UsageTerms(thresholds, reader.one(Field.KEEP_USAGE, BillingReader::keepMicros, 0L));
        return reader.one(Field.OVERAGE, text -> withOverage(text, usage), new Billing(0, 0, usage));
    }

    private static Billing withOverage(String text, UsageTerms usage) {
        Matcher percent = PERCENT.matcher(text);
        Billing billing;
        if (text.equalsIgnoreCase("unlimited")) {
            billing = new Billing(Long.MAX_VALUE, 0, usage);
        } else if (percent.matches()) {
            billing = new Billing(0, Integer.parseInt(percent.group(1)), usage);
        } else if (text.matches("[-+]?\\d[\\d,_ ]*")) {
            billing = new Billing(EntryReader.wholeNumber(text), 0, usage);
        } else {
            throw new IllegalArgumentException(
                    Spelling.quote(text)
                            + " is no overage; write a whole percentage such as 20%, a number of tokens such as 500, or unlimited");
        }
        // A limit refuses what is out of range, and a limit bean's quotas would meet this only when a request comes.
        var unused = billing.applyTo(Limit.quota("1/day"));
        return billing;
    }

    /** A bare number is refused, since 80 could be tokens and 1 could be all of them. */
    private static int threshold(String text) {
        Matcher share = PERCENT.matcher(text);
        int percent = share.matches() ? Integer.parseInt(share.group(1)) : 0;
        if (percent < 1 || percent > Receipt.MAX_PERCENT) {
            throw new IllegalArgumentException(
                    Spelling.quote(text) + " is no share of a quota; write a whole percentage from 1% to "
                            + Receipt.MAX_PERCENT + "% with its sign, such as 80%");
        }
        return percent;
    }

    private static long keepMicros(String text) {
        Duration keep = PlanReader.duration(text);
        if (keep.isZero()) {
            throw new IllegalArgumentException(
                    "usage that is kept for no time cannot be read; write one such as 60d, or remove the field");
        }
        return Micros.of(keep);
    }
}
