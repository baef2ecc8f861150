package dev.ratelimit.internal.config;

import dev.ratelimit.Ban;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.rule.Billing;
import dev.ratelimit.internal.rule.Extensions;
import dev.ratelimit.internal.rule.Plan;
import dev.ratelimit.internal.text.Spelling;
import java.time.DateTimeException;
import java.time.Duration;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads the limits that a rule or policy spells out, and the fields that stand with them. */
final class PlanReader {

    private final Entry entry;
    private final EntryReader reader;
    private final double multiplier;

    PlanReader(Entry entry, EntryReader reader, double multiplier) {
        this.entry = entry;
        this.reader = reader;
        this.multiplier = multiplier;
    }

    /** Returns the plan, without whatever has a mistake. */
    Plan read(ZoneId defaultZone, Extensions extensions) {
        ZoneId zone = reader.one(Field.ZONE, PlanReader::zone, defaultZone);
        List<Limit> limits = new ArrayList<>(rates());
        Billing billing = new BillingReader(entry, reader).read();
        limits.addAll(reader.all(
                Field.QUOTA, text -> billing.applyTo(Limit.quota(text).in(zone)).scaledBy(multiplier)));
        checkList(Field.QUOTA, limits, Limit.Kind.QUOTA, Limit::quotaPeriod);
        limits.addAll(reader.all(
                Field.CONCURRENCY,
                text -> Limit.concurrency(EntryReader.wholeNumber(text)).scaledBy(multiplier)));
        if (!hasRate() && !hasAny(Field.QUOTA, Field.CONCURRENCY)) {
            reader.refuse(
                    Field.LIMIT,
                    entry.has(Field.LIMIT_BEAN)
                            ? "it is missing; 'limit-bean' needs limits for when the bean gives none, such as"
                                    + " 'limit: 100/1m'"
                            : "it is missing; give 'limit: 100/1m', or 'burst' with 'refill', or a 'quota',"
                                    + " 'concurrency' or 'policy', or 'exempt: true'");
        } else {
            refuseIdleOptions();
        }
        return new Plan(List.copyOf(limits), multiplier, zone, ban(), limitBean(reader, extensions), billing);
    }

    static @Nullable String limitBean(EntryReader reader, Extensions extensions) {
        return reader.bean(
                Field.LIMIT_BEAN, "LimitProvider", extensions.limitBeans().keySet(), extensions);
    }

    private void refuseIdleOptions() {
        if (entry.has(Field.ALGORITHM) && !hasRate()) {
            reader.refuse(Field.ALGORITHM, "it governs 'limit' alone; add a 'limit', or remove this field");
        }
        if (entry.has(Field.ZONE) && !hasAny(Field.QUOTA, Field.LIMIT_BEAN)) {
            reader.refuse(Field.ZONE, "only a quota follows the calendar; add 'quota: 1000/day', or remove this field");
        }
        if (entry.has(Field.BAN) && !hasRate() && !hasAny(Field.QUOTA, Field.LIMIT_BEAN)) {
            reader.refuse(
                    Field.BAN, "a full 'concurrency' bans nobody; add a 'limit' or 'quota', or remove this field");
        }
        for (Field option : List.of(Field.BAN_AFTER, Field.BAN_MEMORY)) {
            if (entry.has(option) && !entry.has(Field.BAN)) {
                reader.refuse(option, "there is no ban; add 'ban: 15m', or remove this field");
            }
        }
    }

    private List<Limit> rates() {
        if (!hasRate()) {
            return List.of();
        }
        Limit.Algorithm algorithm = reader.one(
                Field.ALGORITHM,
                text -> EntryReader.constant(text, Limit.Algorithm.values()),
                Limit.Algorithm.TOKEN_BUCKET);
        if (entry.has(Field.LIMIT)) {
            if (hasAny(Field.BURST, Field.REFILL)) {
                reader.refuse(Field.LIMIT, "give either 'limit', or 'burst' with 'refill', not both");
            }
            List<Limit> limits =
                    reader.all(Field.LIMIT, text -> Limit.parse(text, algorithm).scaledBy(multiplier));
            checkList(Field.LIMIT, limits, Limit.Kind.RATE, Limit::window);
            return limits;
        }
        Long burst = reader.optional(Field.BURST, EntryReader::wholeNumber);
        if (!entry.has(Field.BURST)) {
            reader.refuse(Field.BURST, "it is missing; give 'burst' with 'refill', or 'limit: 100/1m' for both");
        } else if (algorithm != Limit.Algorithm.TOKEN_BUCKET) {
            String name = algorithm.name().toLowerCase(Locale.ROOT).replace('_', ' ');
            reader.refuse(Field.ALGORITHM, "a " + name + " takes 'limit: 100/1m', not 'burst' and 'refill'");
        } else if (burst != null && entry.has(Field.REFILL)) {
            return reader.all(
                    Field.REFILL, text -> Limit.tokenBucket(burst, text).scaledBy(multiplier));
        } else if (burst != null && burst == 0) {
            return List.of(Limit.hardBlock());
        } else if (burst != null) {
            reader.refuse(Field.REFILL, "it is missing; give tokens a second, such as 10, or a rate, such as 10/1m");
        }
        return List.of();
    }

    private void checkList(Field field, List<Limit> limits, Limit.Kind kind, Function<Limit, Object> period) {
        List<Object> periods = limits.stream()
                .filter(limit -> limit.kind() == kind)
                .map(period)
                .toList();
        if (periods.stream().distinct().count() < periods.size()) {
            reader.refuse(field, "two " + field.key() + "s have the same period; keep the smaller one");
        } else if (periods.size() > Plan.MAX_LIMITS) {
            reader.refuse(field, "a rule has at most " + Plan.MAX_LIMITS + " " + field.key() + "s");
        }
    }

    private @Nullable Ban ban() {
        List<Duration> durations = reader.all(Field.BAN, PlanReader::duration);
        Ban plain = durations.isEmpty()
                ? null
                : reader.optional(Field.BAN, text -> Ban.of(durations.toArray(Duration[]::new)));
        if (plain == null) {
            return null;
        }
        Ban counted = reader.one(Field.BAN_AFTER, text -> plain.after(rejections(text)), plain);
        return reader.one(Field.BAN_MEMORY, text -> counted.rememberedFor(duration(text)), counted);
    }

    private static int rejections(String text) {
        long count = EntryReader.wholeNumber(text);
        if (count > Integer.MAX_VALUE) {
            throw new IllegalArgumentException(count + " rejections are too many; give a number such as 3");
        }
        return (int) count;
    }

    /** A duration is written as a rate's period is. */
    static Duration duration(String text) {
        if (text.matches("0+ ?(ms|[smhd])?")) {
            return Duration.ZERO;
        }
        try {
            return Limit.parse("1/" + text).window();
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException(
                    Spelling.quote(text) + " is not a duration of up to 10 years; write a number and a unit, such as"
                            + " 30s, 15m, 1h or 1d",
                    e);
        }
    }

    static ZoneId zone(String text) {
        try {
            return ZoneId.of(text);
        } catch (DateTimeException e) {
            String typed =
                    Spelling.fold(text.substring(text.lastIndexOf('/') + 1).replace(' ', '_'));
            String fix = ZoneId.getAvailableZoneIds().stream()
                    .filter(id ->
                            Spelling.fold(id.substring(id.lastIndexOf('/') + 1)).equals(typed))
                    .sorted()
                    .findFirst()
                    .map(id -> "did you mean " + Spelling.quote(id) + "?")
                    .orElse("write one such as Europe/Berlin or UTC, or an offset in quotes, such as \"+10:00\"");
            throw new IllegalArgumentException(Spelling.quote(text) + " is not a time zone; " + fix, e);
        }
    }

    private boolean hasRate() {
        return hasAny(Field.LIMIT, Field.BURST, Field.REFILL);
    }

    private boolean hasAny(Field... fields) {
        return Stream.of(fields).anyMatch(entry::has);
    }
}
