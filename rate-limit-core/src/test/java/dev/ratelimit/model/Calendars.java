package dev.ratelimit.model;

import dev.ratelimit.Limit;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.LongUnaryOperator;
import java.util.function.ToLongFunction;
import java.util.stream.LongStream;

/** The calendars that the model knows. It finds a window's end by watching the local clock, and never adds a period. */
final class Calendars {

    private static final long SECOND = 1_000_000;

    /** By a quota of 1: from a second to the one at which its window ends. */
    private static final Map<Limit, LongUnaryOperator> ENDS = new LinkedHashMap<>();

    static {
        for (String name : List.of("UTC", "Europe/Berlin", "Asia/Kathmandu", "Australia/Lord_Howe")) {
            ZoneId zone = ZoneId.of(name);
            partOfDay("2s", zone, 2, 1);
            partOfDay("15m", zone, 900, 60);
            partOfDay("2h", zone, 7200, 60);
            numbered(quota("day", zone), zone, Calendars::day);
            numbered(quota("30d", zone), zone, local -> day(local) / 30);
            numbered(
                    quota("week", zone),
                    zone,
                    local -> day(local) - local.getDayOfWeek().getValue());
            numbered(quota("month", zone), zone, Calendars::month);
            numbered(quota("year", zone), zone, LocalDateTime::getYear);
            Instant billed =
                    LocalDateTime.parse("2027-01-31T09:00").atZone(zone).toInstant();
            numbered(quota("month", zone).startingAt(billed), zone, local -> {
                boolean isLastDay = local.getDayOfMonth() == local.toLocalDate().lengthOfMonth();
                return month(local) + (isLastDay && local.getHour() >= 9 ? 1 : 0);
            });
        }
    }

    private Calendars() {}

    /** Returns a quota of each amount on each calendar. */
    static List<Limit> quotas(long... amounts) {
        return ENDS.keySet().stream()
                .flatMap(quota -> LongStream.of(amounts).mapToObj(quota::withCapacity))
                .toList();
    }

    static long windowEnd(Limit quota, long now) {
        return ENDS.get(quota.withCapacity(1)).applyAsLong(now / SECOND) * SECOND;
    }

    /** A window lasts while the local time has the same number. */
    private static void numbered(Limit quota, ZoneId zone, ToLongFunction<LocalDateTime> number) {
        ENDS.put(quota, now -> {
            long current = number.applyAsLong(local(now, zone));
            return Budget.firstTime(now, now + 400 * 86_400, time -> number.applyAsLong(local(time, zone)) > current);
        });
    }

    /** A window ends when the clock shows a multiple of its length, or has just jumped over one. */
    private static void partOfDay(String period, ZoneId zone, int seconds, int tick) {
        ENDS.put(quota(period, zone), now -> {
            for (long time = now - now % tick + tick; ; time += tick) {
                LocalDateTime shown = local(time, zone);
                LocalDateTime passed = local(time - tick, zone).plusSeconds(tick);
                for (passed = passed.isAfter(shown) ? shown : passed;
                        !passed.isAfter(shown);
                        passed = passed.plusSeconds(tick)) {
                    if (passed.toLocalTime().toSecondOfDay() % seconds == 0) {
                        return time;
                    }
                }
            }
        });
    }

    private static Limit quota(String period, ZoneId zone) {
        return Limit.quota("1/" + period).in(zone);
    }

    private static LocalDateTime local(long second, ZoneId zone) {
        return LocalDateTime.ofInstant(Instant.ofEpochSecond(second), zone);
    }

    private static long day(LocalDateTime local) {
        return local.toLocalDate().toEpochDay();
    }

    private static long month(LocalDateTime local) {
        return local.getYear() * 12L + local.getMonthValue();
    }
}
