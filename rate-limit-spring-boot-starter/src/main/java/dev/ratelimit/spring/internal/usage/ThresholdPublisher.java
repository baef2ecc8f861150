package dev.ratelimit.spring.internal.usage;

import dev.ratelimit.internal.event.LogThrottle;
import dev.ratelimit.internal.event.ThresholdCrossing;
import dev.ratelimit.internal.store.Background;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.internal.usage.QuotaOwner;
import dev.ratelimit.spring.QuotaThresholdEvent;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.internal.config.RulesInForce;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.context.ApplicationEventPublisher;
import org.springframework.context.SmartLifecycle;

/**
 * Publishes each threshold as an application event, in order, on a thread of its own. A listener may well send mail, and must
 * hold up neither a request nor the limiter's I/O.
 */
public final class ThresholdPublisher implements SmartLifecycle {

    private static final Log LOG = LogFactory.getLog(ThresholdPublisher.class);
    private static final int MAX_WAITING = 100_000;
    private static final Duration LONGEST_SHUTDOWN = Duration.ofSeconds(10);

    /** The owners of keys under some rules. */
    private record Owners(RulesInForce rules, List<QuotaOwner> all) {}

    private final RuleRegistry registry;
    private final ApplicationEventPublisher application;
    private final LogThrottle losses = new LogThrottle(Duration.ofSeconds(10));
    private final LogThrottle shadowLines = new LogThrottle(Duration.ofSeconds(1));
    private final ThreadPoolExecutor thread;

    private @Nullable Owners owners;
    private volatile boolean running;

    public ThresholdPublisher(RuleRegistry registry, ApplicationEventPublisher application) {
        this.registry = registry;
        this.application = application;
        ClassLoader loader = Thread.currentThread().getContextClassLoader();
        ThreadFactory daemons = Background.daemons("rate-limit thresholds");
        this.thread =
                new ThreadPoolExecutor(1, 1, 1, TimeUnit.MINUTES, new LinkedBlockingQueue<>(MAX_WAITING), task -> {
                    // The thread that starts this one may be the limiter's own, which does not see the application's
                    // classes.
                    Thread made = daemons.newThread(task);
                    made.setContextClassLoader(loader);
                    return made;
                });
        thread.allowCoreThreadTimeOut(true);
    }

    public void offer(ThresholdCrossing crossing) {
        try {
            thread.execute(() -> publish(crossing));
        } catch (RejectedExecutionException full) {
            lost(crossing, MAX_WAITING + " others are waiting for the listeners", null);
        }
    }

    private void publish(ThresholdCrossing crossing) {
        try {
            QuotaOwner owner = ownerOf(crossing.key());
            if (owner == null) {
                lost(crossing, "its rule is no longer in force", null);
            } else if (!owner.shadow()) {
                application.publishEvent(new QuotaThresholdEvent(
                        crossing.key(),
                        owner.name(),
                        owner.values(crossing.key()),
                        crossing.percent(),
                        crossing.used(),
                        crossing.limit(),
                        crossing.windowEnd()));
            } else if (shadowLines.tryAcquire()) {
                LOG.info("Rule '" + Text.printable(owner.name()) + "' in shadow would have warned at "
                        + describe(crossing) + shadowLines.suppressedNote());
            }
        } catch (RuntimeException e) {
            lost(crossing, "a listener threw", e);
        }
    }

    @SuppressWarnings("ReferenceEquality") // The rules are replaced as a whole.
    private @Nullable QuotaOwner ownerOf(String key) {
        RulesInForce rules = registry.current();
        if (owners == null || owners.rules() != rules) {
            owners = new Owners(rules, QuotaOwner.all(rules.ruleSet().settings(), rules.all()));
        }
        return owners.all().stream()
                .filter(owner -> owner.owns(key))
                .findFirst()
                .orElse(null);
    }

    private void lost(ThresholdCrossing crossing, String reason, @Nullable Throwable cause) {
        if (losses.tryAcquire()) {
            LOG.error(
                    "The warning at " + describe(crossing) + " was not delivered, and is not repeated: " + reason
                            + losses.suppressedNote(),
                    cause);
        }
    }

    private static String describe(ThresholdCrossing crossing) {
        return crossing.percent() + "% of " + Text.printable(crossing.key());
    }

    @Override
    public void start() {
        running = true;
    }

    /** Lets the listeners hear what is waiting, while their beans still work. */
    @Override
    public void stop() {
        running = false;
        try {
            if (thread.getPoolSize() > 0) {
                thread.submit(() -> {}).get(LONGEST_SHUTDOWN.toSeconds(), TimeUnit.SECONDS);
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        } catch (ExecutionException | TimeoutException | RejectedExecutionException e) {
            LOG.error("The application stops with " + thread.getQueue().size()
                    + " warnings of quotas still waiting for its listeners");
        }
    }

    @Override
    public boolean isRunning() {
        return running;
    }

    /** Stops after the web server, whose last requests may cross a threshold. */
    @Override
    public int getPhase() {
        return Integer.MAX_VALUE - 4096;
    }
}
