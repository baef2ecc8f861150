package dev.ratelimit;

import java.time.DayOfWeek;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.temporal.ChronoUnit;
import java.time.temporal.TemporalAdjusters;
import java.time.zone.ZoneOffsetTransition;
import java.time.zone.ZoneRules;
import java.util.Locale;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The windows of a quota: one starts every {@code count} units on the local clock. */
final class QuotaCalendar {

    record Window(Instant start, Instant end) {}

    private static final long DAY_SECONDS = 86_400;
    private static final long MAX_DAYS = 3660;
    private static final LocalDateTime EPOCH = LocalDate.EPOCH.atStartOfDay();
    private static final LocalDateTime FIRST_MONDAY = EPOCH.with(TemporalAdjusters.next(DayOfWeek.MONDAY));
    private static final Pattern LONG_UNIT = Pattern.compile("(?<![a-z])(w|wk|week|mo|month|y|yr|year)s?(?![a-z])");
    private static final Pattern ONE_LONG_UNIT = Pattern.compile("(?:1 ?)?" + LONG_UNIT.pattern());

    private final long count;

    /** Seconds, for a part of a day; days, weeks, months or years. */
    private final ChronoUnit unit;

    private final ZoneId zone;

    /** The start of some window; null for the calendar's own. */
    private final @Nullable Instant anchor;

    /** The window that was last asked for. Threads may each work it out, since it is immutable. */
    private @Nullable Window latest;

    private QuotaCalendar(long count, ChronoUnit unit, ZoneId zone, @Nullable Instant anchor) {
        this.count = count;
        this.unit = unit;
        this.zone = zone;
        this.anchor = anchor;
    }

    static QuotaCalendar of(RateText rate) {
        String written = rate.writtenPeriod().toLowerCase(Locale.ROOT);
        Matcher one = ONE_LONG_UNIT.matcher(written);
        if (one.matches()) {
            char initial = one.group(1).charAt(0);
            return inUtc(1, initial == 'w' ? ChronoUnit.WEEKS : initial == 'm' ? ChronoUnit.MONTHS : ChronoUnit.YEARS);
        }
        long seconds = rate.period().toSeconds();
        if (seconds > 0
                && rate.period().toNanosPart() == 0
                && !LONG_UNIT.matcher(written).find()) {
            if (seconds % DAY_SECONDS == 0 && seconds / DAY_SECONDS <= MAX_DAYS) {
                return inUtc(seconds / DAY_SECONDS, ChronoUnit.DAYS);
            }
            if (DAY_SECONDS % seconds == 0) {
                return inUtc(seconds, ChronoUnit.SECONDS);
            }
        }
        throw new IllegalArgumentException("Invalid quota '" + rate.text() + "': the period is not on the calendar;"
                + " write day, week, month or year, whole days up to ten years such as 30d, or whole seconds that divide"
                + " a day such as 15m");
    }

    QuotaCalendar in(ZoneId otherZone) {
        return new QuotaCalendar(count, unit, otherZone, anchor);
    }

    QuotaCalendar startingAt(Instant start) {
        return new QuotaCalendar(count, unit, zone, start);
    }

    ZoneId zone() {
        return zone;
    }

    Window windowAt(Instant time) {
        Window known = latest;
        if (known == null || time.isBefore(known.start()) || !time.isBefore(known.end())) {
            known = new Window(windowStart(time), windowEnd(time));
            latest = known;
        }
        return known;
    }

    private static QuotaCalendar inUtc(long count, ChronoUnit unit) {
        return new QuotaCalendar(count, unit, ZoneOffset.UTC, null);
    }

    /** Returns the period in one spelling, which is part of stored keys. */
    String periodName() {
        return switch (unit) {
            case WEEKS -> "week";
            case MONTHS -> "month";
            case YEARS -> "year";
            default -> unit == ChronoUnit.DAYS && count == 1 ? "day" : RateText.format(nominalLength());
        };
    }

    Duration nominalLength() {
        return switch (unit) {
            case MONTHS -> Duration.ofDays(30);
            case YEARS -> Duration.ofDays(365);
            default -> unit.getDuration().multipliedBy(count);
        };
    }

    /** Returns the latest start that is not after a time. */
    Instant windowStart(Instant time) {
        if (unit != ChronoUnit.SECONDS) {
            return start(indexAt(time));
        }
        ZoneRules rules = zone.getRules();
        Instant start = onTheClock(time, rules.getOffset(time));
        ZoneOffsetTransition change = rules.previousTransition(time.plusNanos(1));
        if (change == null || !start.isBefore(change.getInstant())) {
            return start;
        }
        return skipsAStart(change)
                ? change.getInstant()
                : windowStart(change.getInstant().minusNanos(1));
    }

    /** Returns the first start after a time. */
    Instant windowEnd(Instant time) {
        if (unit != ChronoUnit.SECONDS) {
            return start(indexAt(time) + 1);
        }
        ZoneRules rules = zone.getRules();
        Instant end = onTheClock(time, rules.getOffset(time)).plusSeconds(count);
        ZoneOffsetTransition change = rules.nextTransition(time);
        if (change == null || end.isBefore(change.getInstant())) {
            return end;
        }
        return windowStart(change.getInstant()).equals(change.getInstant())
                ? change.getInstant()
                : windowEnd(change.getInstant());
    }

    /** A part of a day starts whenever the clock shows its time, so also in an hour that is repeated. */
    private Instant onTheClock(Instant time, ZoneOffset offset) {
        long local = time.getEpochSecond() + offset.getTotalSeconds();
        long sinceOrigin = local - origin().toEpochSecond(ZoneOffset.UTC);
        return Instant.ofEpochSecond(time.getEpochSecond() - Math.floorMod(sinceOrigin, count));
    }

    /** A window whose start the clock jumps over starts at the jump. */
    private boolean skipsAStart(ZoneOffsetTransition change) {
        Instant jump = change.getInstant();
        Instant due = onTheClock(jump.minusNanos(1), change.getOffsetBefore()).plusSeconds(count);
        return change.isGap() && due.isBefore(jump.plus(change.getDuration()));
    }

    private long indexAt(Instant time) {
        long index = Math.floorDiv(unit.between(origin(), LocalDateTime.ofInstant(time, zone)), count);
        while (start(index).isAfter(time)) {
            index--;
        }
        while (!start(index + 1).isAfter(time)) {
            index++;
        }
        return index;
    }

    /** Each start is counted from the origin, so a month from the 31st returns to the 31st. */
    private Instant start(long index) {
        return index == 0 && anchor != null
                ? anchor
                : origin().plus(index * count, unit).atZone(zone).toInstant();
    }

    private LocalDateTime origin() {
        return anchor != null ? LocalDateTime.ofInstant(anchor, zone) : unit == ChronoUnit.WEEKS ? FIRST_MONDAY : EPOCH;
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof QuotaCalendar that
                && count == that.count
                && unit == that.unit
                && zone.equals(that.zone)
                && Objects.equals(anchor, that.anchor);
    }

    @Override
    public int hashCode() {
        return Objects.hash(count, unit, zone, anchor);
    }

    @Override
    public String toString() {
        return periodName()
                + (zone.equals(ZoneOffset.UTC) ? "" : " in " + zone)
                + (anchor == null ? "" : " from " + anchor);
    }
}
