package dev.ratelimit.spring.internal.properties;

/** The settings under {@code rate-limit.shedding}. */
public class SheddingProperties {

    /** Whether each instance finds how much it can have in progress, and answers the excess with 503. */
    private boolean enabled;

    /** Whether to count what would be shed, but let it through. */
    private boolean shadow;

    public boolean isEnabled() {
        return enabled;
    }

    public void setEnabled(boolean enabled) {
        this.enabled = enabled;
    }

    public boolean isShadow() {
        return shadow;
    }

    public void setShadow(boolean shadow) {
        this.shadow = shadow;
    }
}
