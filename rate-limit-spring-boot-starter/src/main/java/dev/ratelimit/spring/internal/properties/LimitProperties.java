package dev.ratelimit.spring.internal.properties;

import java.util.List;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.convert.Delimiter;

/** A limit, of a policy or a rule. Values stay text, so that the message for a mistake can name the rule. */
public class LimitProperties {

    /** One or more rates, such as 100/1m, charged all or nothing. */
    @Delimiter(Delimiter.NONE)
    private @Nullable List<String> limit;

    /** Tokens that the bucket holds. 0 rejects everything. */
    private @Nullable String burst;

    /** Tokens gained a second, such as 0.5, or a rate, such as 10/1m. */
    private @Nullable String refill;

    /** How the limit is counted: token-bucket or sliding-window. */
    private @Nullable String algorithm;

    public @Nullable List<String> getLimit() {
        return limit;
    }

    public void setLimit(@Nullable List<String> limit) {
        this.limit = limit;
    }

    public @Nullable String getBurst() {
        return burst;
    }

    public void setBurst(@Nullable String burst) {
        this.burst = burst;
    }

    public @Nullable String getRefill() {
        return refill;
    }

    public void setRefill(@Nullable String refill) {
        this.refill = refill;
    }

    public @Nullable String getAlgorithm() {
        return algorithm;
    }

    public void setAlgorithm(@Nullable String algorithm) {
        this.algorithm = algorithm;
    }
}
