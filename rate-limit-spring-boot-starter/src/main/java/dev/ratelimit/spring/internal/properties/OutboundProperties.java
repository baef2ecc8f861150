package dev.ratelimit.spring.internal.properties;

import org.jspecify.annotations.Nullable;

/** A limit on the application's own calls to another service. */
public class OutboundProperties extends LimitProperties {

    /** How long a request may wait for its turn, such as 10s. By default it does not wait. */
    private @Nullable String maxWait;

    /** Longest pause that the other side's answer can cause; 0 is none. By default 1m. */
    private @Nullable String maxPause;

    /** What a request gets when Redis cannot decide it: open, closed or local. */
    private @Nullable String onFailure;

    /** Template of the bucket's key, with {host}, {method}, {path} or {header.NAME}. By default one bucket. */
    private @Nullable String bucketKey;

    public @Nullable String getMaxWait() {
        return maxWait;
    }

    public void setMaxWait(@Nullable String maxWait) {
        this.maxWait = maxWait;
    }

    public @Nullable String getMaxPause() {
        return maxPause;
    }

    public void setMaxPause(@Nullable String maxPause) {
        this.maxPause = maxPause;
    }

    public @Nullable String getOnFailure() {
        return onFailure;
    }

    public void setOnFailure(@Nullable String onFailure) {
        this.onFailure = onFailure;
    }

    public @Nullable String getBucketKey() {
        return bucketKey;
    }

    public void setBucketKey(@Nullable String bucketKey) {
        this.bucketKey = bucketKey;
    }
}
