package dev.ratelimit.spring.internal.redis;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.internal.compat.BootHealth;
import dev.ratelimit.spring.internal.compat.BootVersionCheck;
import dev.ratelimit.spring.internal.health.LimiterHealth;
import dev.ratelimit.testing.RedisProcess;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.NullSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.test.context.runner.WebApplicationContextRunner;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;

@ExtendWith(OutputCaptureExtension.class)
class OldBootTest {

    private final WebApplicationContextRunner onRedis =
            RedisApps.context("rate-limit.redis.url=" + RedisProcess.shared().url());

    @ParameterizedTest
    @ValueSource(strings = {"3.1.12", "3.0.0-M1", "2.7.18"})
    void startsAndIsNamedInTheLogAndInHealth(String version, CapturedOutput log) {
        String cause = "Spring Boot " + version + " is older than 3.2";
        onRedis.withBean(BootVersionCheck.class, version).run(context -> {
            BootHealth.Report health = context.getBean(LimiterHealth.class).check();
            assertThat(health.up()).isTrue();
            assertThat(health.details().get("warning")).asString().startsWith(cause);
            assertThat(log).containsOnlyOnce(cause);
        });
    }

    @Test
    void theBootOfThisBuildGetsNoWarning(CapturedOutput log) {
        onRedis.run(context -> {
            assertThat(context.getBean(LimiterHealth.class).check().details()).doesNotContainKey("warning");
            assertThat(log).doesNotContain("is older than");
        });
    }

    @ParameterizedTest
    @NullSource
    @ValueSource(strings = {"3.2.0", "3.10.1", "4.0.0-SNAPSHOT", "10.0.0", "unknown"})
    void aLaterOrUnknownVersionGetsNoWarning(String version) {
        assertThat(new BootVersionCheck(version).warning()).isEmpty();
    }
}
