package dev.ratelimit.spring;

import java.time.Instant;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Map;
import org.springframework.context.ApplicationEvent;

/**
 * Says that a key's usage has reached one of the shares of a quota that its rule names in {@code warn-at}. Of all instances one
 * publishes it, once in a window, unless a refund takes the usage below that share again. Listeners hear it on a thread of the
 * limiter's, one event after the other.
 *
 * <pre>{@code
 * @EventListener
 * void warn(QuotaThresholdEvent event) {
 *     mail.send(event.values().get("user"), "You have used " + event.percent() + "% of your plan");
 * }
 * }</pre>
 */
public final class QuotaThresholdEvent extends ApplicationEvent {

    private static final long serialVersionUID = 1;

    private final String name;
    private final LinkedHashMap<String, String> values;
    private final int percent;
    private final long used;
    private final long limit;
    private final Instant windowEnd;

    /** Makes one, as a test of a listener would. Its source is the key. */
    public QuotaThresholdEvent(
            String key,
            String name,
            Map<String, String> values,
            int percent,
            long used,
            long limit,
            Instant windowEnd) {
        super(key);
        this.name = name;
        this.values = new LinkedHashMap<>(values);
        this.percent = percent;
        this.used = used;
        this.limit = limit;
        this.windowEnd = windowEnd;
    }

    /** Returns the bucket's key. */
    public String key() {
        return (String) getSource();
    }

    /** Returns the policy's name, or else the rule's. */
    public String name() {
        return name;
    }

    /** Returns the key's values, as {@link UsageRecord#values} does. */
    public Map<String, String> values() {
        return Collections.unmodifiableMap(values);
    }

    /** Returns the share that was reached, as it is written: 80 for {@code 80%}. */
    public int percent() {
        return percent;
    }

    /** Returns the window's usage after the charge or settlement that reached it. */
    public long used() {
        return used;
    }

    /** Returns the quota's amount. */
    public long limit() {
        return limit;
    }

    /** Returns the first instant after the window. */
    public Instant windowEnd() {
        return windowEnd;
    }

    @Override
    public String toString() {
        return "QuotaThresholdEvent[" + percent + "% of " + name + ", " + used + " of " + limit + " until " + windowEnd
                + "]";
    }
}
