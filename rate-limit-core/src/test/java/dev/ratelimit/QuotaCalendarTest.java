package dev.ratelimit;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.ratelimit.redis.RedisRateLimiter;
import dev.ratelimit.testing.ShiftedRedis;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.time.ZoneId;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.UUID;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class QuotaCalendarTest {

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            # period | zone | counted from | a time | its window's start | and end
            day | UTC | | 2028-02-29T23:59:59Z | 2028-02-29T00:00Z | 2028-03-01T00:00Z
            day | Europe/Berlin | | 2030-03-31T12:00+02:00 | 2030-03-31T00:00+01:00 | 2030-04-01T00:00+02:00
            24h | Europe/Berlin | | 2030-10-27T23:30+01:00 | 2030-10-27T00:00+02:00 | 2030-10-28T00:00+01:00
            # No midnight, two midnights, and a day that was left out.
            1d | America/Sao_Paulo | | 2018-11-04T12:00-02:00 | 2018-11-04T01:00-02:00 | 2018-11-05T00:00-02:00
            day | America/Havana | | 2023-11-05T00:30-05:00 | 2023-11-05T00:00-04:00 | 2023-11-06T00:00-05:00
            day | Pacific/Apia | | 2011-12-29T12:00-10:00 | 2011-12-29T00:00-10:00 | 2011-12-31T00:00+14:00
            6h | Europe/Berlin | | 2030-03-31T04:00+02:00 | 2030-03-31T00:00+01:00 | 2030-03-31T06:00+02:00
            6h | Europe/Berlin | | 2030-10-27T02:30+01:00 | 2030-10-27T00:00+02:00 | 2030-10-27T06:00+01:00
            2h | Europe/Berlin | | 2030-03-31T03:30+02:00 | 2030-03-31T03:00+02:00 | 2030-03-31T04:00+02:00
            1h | Europe/Berlin | | 2030-10-27T02:30+02:00 | 2030-10-27T02:00+02:00 | 2030-10-27T02:00+01:00
            15m | Europe/Berlin | | 2030-10-27T02:20+01:00 | 2030-10-27T02:15+01:00 | 2030-10-27T02:30+01:00
            1h | Australia/Lord_Howe | | 2023-10-01T02:45+11:00 | 2023-10-01T02:30+11:00 | 2023-10-01T03:00+11:00
            1h | Asia/Kathmandu | | 2030-01-01T00:00Z | 2029-12-31T23:15Z | 2030-01-01T00:15Z
            day | Asia/Kathmandu | | 2030-01-01T18:15Z | 2030-01-01T18:15Z | 2030-01-02T18:15Z
            week | UTC | | 2030-01-06T23:59Z | 2029-12-31T00:00Z | 2030-01-07T00:00Z
            week | Europe/Berlin | | 2030-03-31T12:00Z | 2030-03-25T00:00+01:00 | 2030-04-01T00:00+02:00
            7d | UTC | | 2030-01-06T00:00Z | 2030-01-03T00:00Z | 2030-01-10T00:00Z
            30d | Europe/Berlin | | 2030-01-01T00:00Z | 2029-12-17T00:00+01:00 | 2030-01-16T00:00+01:00
            month | UTC | | 2028-02-29T12:00Z | 2028-02-01T00:00Z | 2028-03-01T00:00Z
            year | Asia/Tokyo | | 2028-12-31T14:59Z | 2028-01-01T00:00+09:00 | 2029-01-01T00:00+09:00
            month | UTC | 2030-01-31T10:00:00Z | 2030-02-28T09:59Z | 2030-01-31T10:00Z | 2030-02-28T10:00Z
            month | UTC | 2030-01-31T10:00:00Z | 2030-02-28T10:00Z | 2030-02-28T10:00Z | 2030-03-31T10:00Z
            month | UTC | 2030-01-31T10:00:00Z | 2028-03-01T00:00Z | 2028-02-29T10:00Z | 2028-03-31T10:00Z
            year | UTC | 2028-02-29T00:00:00Z | 2031-06-01T00:00Z | 2031-02-28T00:00Z | 2032-02-29T00:00Z
            month | Europe/Berlin | 2030-01-15T08:00:00Z | 2030-04-01T00:00Z | 2030-03-15T09:00+01:00 | 2030-04-15T09:00+02:00
            15m | UTC | 2030-01-01T00:07:00Z | 2030-06-01T12:00Z | 2030-06-01T11:52Z | 2030-06-01T12:07Z
            """)
    void aWindowIsTheCalendars(
            String period, ZoneId zone, Instant from, OffsetDateTime time, OffsetDateTime start, OffsetDateTime end) {
        Limit quota = Limit.quota("1/" + period).in(zone);
        quota = from == null ? quota : quota.startingAt(from);

        assertThat(quota.windowStart(time.toInstant())).isEqualTo(start.toInstant());
        assertThat(quota.windowEnd(time.toInstant())).isEqualTo(end.toInstant());
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "Europe/Berlin",
                "America/Havana",
                "America/St_Johns",
                "Australia/Lord_Howe",
                "Pacific/Chatham",
                "Pacific/Apia",
                "Antarctica/Troll"
            })
    void windowsMeetWithoutGapOrOverlapWhereTheClockChanges(ZoneId zone) {
        Instant change = Instant.parse("2010-01-01T00:00:00Z");
        Random random = new Random(1);
        for (int i = 0; i < 6; i++) {
            change = zone.getRules().nextTransition(change).getInstant();
            for (String period : List.of("15m", "40m", "45m", "1h", "90m", "2h", "8h", "12h", "day", "week", "month")) {
                QuotaCalendar plain = QuotaCalendar.of(RateText.parse("1/" + period));
                for (Instant from : Arrays.asList(null, change.plusSeconds(random.nextInt(7200) - 3600))) {
                    QuotaCalendar calendar = plain.in(zone).startingAt(from);
                    Instant start = calendar.windowStart(change.minus(ofHours(3)));
                    while (start.isBefore(change.plus(ofHours(3)))) {
                        Instant end = calendar.windowEnd(start);
                        assertThat(end).isAfter(start);
                        for (Instant time : List.of(
                                start, start.plus(Duration.between(start, end).dividedBy(2)), end.minusNanos(1000))) {
                            assertThat(List.of(calendar.windowStart(time), calendar.windowEnd(time)))
                                    .as("%s at %s", calendar, time)
                                    .containsExactly(start, end);
                        }
                        start = end;
                    }
                }
            }
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"7m", "5h", "36h", "500ms", "1500ms", "2month", "2w", "2y"})
    void otherPeriodsAreRefused(String period) {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> Limit.quota("5/" + period))
                .withMessageContaining("'5/" + period + "'")
                .withMessageContaining("not on the calendar");
    }

    @ParameterizedTest
    @CsvSource({
        "1d,day",
        "1day,day",
        "30days,30d",
        "24h,day",
        "1w,week",
        "1mo,month",
        "30d,30d",
        "900s,15m",
        "60m,1h",
        "year,year"
    })
    void aPeriodHasOneSpellingInKeys(String written, String spelling) {
        assertThat(Limit.quota("5/" + written).quotaPeriod()).contains(spelling);
        assertThat(Limit.quota("5/" + spelling)).isEqualTo(Limit.quota("5/" + written));
    }

    @ParameterizedTest
    @ValueSource(ints = {-13, 13})
    void theServersClockSaysWhichWindowItIs(int hoursAhead) throws IOException {
        // This instance is at noon, so the server is an hour into tomorrow, or an hour from the end of yesterday.
        Limit daily = Limit.quota("1/day").startingAt(Instant.now().minus(ofHours(12)));
        Duration left = ofHours(hoursAhead > 0 ? 23 : 1);
        try (ShiftedRedis redis = new ShiftedRedis(ofHours(hoursAhead));
                RateLimiter limiter = RedisRateLimiter.builder(redis.url())
                        .keyPrefix(UUID.randomUUID() + ":")
                        .timeout(ofSeconds(30))
                        .denialCache(Duration.ZERO)
                        .build()) {
            Bucket bucket = limiter.bucket("k", daily);
            // The server's clock then steps, a day forward and two back, so the instance expects the wrong window.
            for (int days : new int[] {0, 1, -1}) {
                redis.shiftBy(ofHours(hoursAhead).plusDays(days));
                bucket = days < 0 ? limiter.bucket("new", daily) : bucket;
                Decision first = bucket.tryConsume();
                assertThat(first.source()).isEqualTo(Source.REDIS);
                assertThat(first.allowed()).isTrue();
                assertThat(bucket.tryConsume().retryAfter()).isBetween(left.minusMinutes(1), left);
            }
            redis.shiftBy(ofHours(hoursAhead).plusDays(3));
            bucket.penalize(1);
            assertThat(bucket.tryConsume().retryAfter()).isBetween(left.minusMinutes(1), left);
        }
    }
}
