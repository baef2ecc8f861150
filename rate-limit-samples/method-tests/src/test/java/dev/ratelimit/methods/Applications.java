package dev.ratelimit.methods;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimitExceededException;
import dev.ratelimit.spring.autoconfigure.RateLimitAutoConfiguration;
import dev.ratelimit.spring.internal.StartupWarnings;
import java.util.List;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.autoconfigure.aop.AopAutoConfiguration;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;
import org.springframework.context.ApplicationContext;

final class Applications {

    private Applications() {}

    /** Returns an application without a server, on a manual clock. */
    static ApplicationContextRunner of(Class<?>... beans) {
        return new ApplicationContextRunner()
                .withConfiguration(AutoConfigurations.of(AopAutoConfiguration.class, RateLimitAutoConfiguration.class))
                .withBean(ManualClock.class)
                .withUserConfiguration(beans);
    }

    static List<String> warnings(ApplicationContext context) {
        return context.getBean(StartupWarnings.class).all();
    }

    static void assertRejected(ThrowingCallable call) {
        assertThatThrownBy(call).isInstanceOf(RateLimitExceededException.class);
    }
}
