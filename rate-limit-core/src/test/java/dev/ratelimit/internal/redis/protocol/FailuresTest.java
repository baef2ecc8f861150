package dev.ratelimit.internal.redis.protocol;

import static org.assertj.core.api.Assertions.assertThat;

import io.lettuce.core.RedisCommandExecutionException;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import org.junit.jupiter.api.Test;

class FailuresTest {

    @Test
    void oneCauseIsOneKindWhicheverCallMetIt() {
        assertThat(kindOf(new TimeoutException()))
                .isEqualTo(Failures.kindOf(Failures.noAnswer("Redis", Duration.ofMillis(250))));
        assertThat(kindOf(new RedisCommandExecutionException(
                        "OOM command not allowed script: ab12, on @user_script:129.")))
                .isEqualTo(kindOf(new RedisCommandExecutionException(
                        "OOM command not allowed script: cd34, on @user_script:21.")))
                .isNotEqualTo(kindOf(new RedisCommandExecutionException("READONLY You can't write against a replica.")))
                .isNotEqualTo(kindOf(new TimeoutException()));
    }

    private static String kindOf(Throwable error) {
        return Failures.kindOf(Failures.of("Redis", error));
    }
}
