package dev.ratelimit.spring.internal.outbound;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.http.HttpHeaders;

class UpstreamPauseHttpTest {

    /** Unix time 1800000000. */
    private static final Instant NOW = Instant.parse("2027-01-15T08:00:00Z");

    private static Duration pause(int status, String lines) {
        HttpHeaders headers = new HttpHeaders();
        Stream.of(lines.split(" & ", -1))
                .map(line -> line.split(": ", 2))
                .forEach(line -> headers.add(line[0], line[1]));
        return UpstreamPause.of(status, headers, () -> NOW);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            429 | Retry-After: 30 | PT30S
            503 | Retry-After: 1.5 | PT1.5S
            403 | Retry-After: Fri, 15 Jan 2027 08:02:00 GMT | PT2M
            429 | Retry-After: Fri Jan 15 08:02:00 2027 | PT2M
            429 | Retry-After: Fri, 15 Jan 2027 07:00:10 GMT & Date: Fri, 15 Jan 2027 07:00:00 GMT | PT10S
            429 | Retry-After: 5 & X-RateLimit-Remaining: 0 & X-RateLimit-Reset: 50 | PT5S
            429 | Retry-After: 0 |
            403 | x-ratelimit-remaining: 0 & x-ratelimit-reset: 1800000042 | PT42S
            403 | x-ratelimit-remaining: 12 & x-ratelimit-reset: 1800000042 |
            429 | X-RateLimit-Reset: 1800000042000 | PT42S
            429 | x-ratelimit-remaining-requests: 0 & x-ratelimit-reset-requests: 6m0s | PT6M
            429 | x-ratelimit-remaining-requests: 9 & x-ratelimit-reset-requests: 1h & x-ratelimit-remaining-tokens: 0 & x-ratelimit-reset-tokens: 2m59.56s | PT2M59.56S
            429 | x-ratelimit-reset-requests: 1s & x-ratelimit-reset-tokens: 20ms | PT0.02S
            429 | RateLimit-Remaining: 0 & RateLimit-Reset: 7 | PT7S
            503 | RateLimit: limit=10, remaining=0, reset=8 | PT8S
            429 | RateLimit: "day;r=0;t=99";r=40;t=9000, "burst";r=0;t=3 | PT3S
            429 | RateLimit: "day";r=0;t=9000 & RateLimit: "burst";r=0;t=3 | PT2H30M
            503 | RateLimit-Remaining: 0 | PT1S
            429 | Server: x | PT1S
            503 | Server: x |
            200 | Retry-After: 30 & RateLimit-Remaining: 0 |
            500 | Retry-After: 30 |
            429 | Retry-After: -5 | PT1S
            503 | Retry-After: soon |
            429 | Retry-After: NaN & X-RateLimit-Reset: 6m0 | PT1S
            429 | Retry-After: Thu, 01 Jan 1970 00:00:00 GMT & X-RateLimit-Reset: 1700000000 | PT1S
            """)
    void readsWhatServicesSend(int status, String headers, Duration expected) {
        assertThat(pause(status, headers)).isEqualTo(expected);
    }

    @Test
    void noTextMakesItThrowOrGoBackInTime() {
        List<String> pieces =
                List.of("9".repeat(400), "0", "7", ".", "-", "ms", "h", "s", ";", ",", "\"", "r=", "t=", " ", "GMT");
        Random random = new Random(1);
        for (int i = 0; i < 5_000; i++) {
            String text = random.ints(1 + random.nextInt(6), 0, pieces.size())
                    .mapToObj(pieces::get)
                    .collect(Collectors.joining());
            for (String name : List.of("Retry-After", "RateLimit", "X-RateLimit-Reset", "Date")) {
                Duration pause = pause(429, name + ": " + text);
                assertThat(pause == null || pause.compareTo(Duration.ZERO) > 0)
                        .as("%s: %s", name, text)
                        .isTrue();
            }
        }
    }
}
