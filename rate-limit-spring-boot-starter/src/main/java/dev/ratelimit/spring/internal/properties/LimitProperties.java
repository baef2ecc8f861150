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

    /** One or more quotas on the calendar, such as 1000/month. */
    @Delimiter(Delimiter.NONE)
    private @Nullable List<String> quota;

    /** Zone of the quota's calendar. By default rate-limit.zone. */
    private @Nullable String zone;

    /** What may pass beyond each quota, and is counted: a percentage such as 20%, a number of tokens, or unlimited. */
    private @Nullable String overage;

    /** Shares of each quota, such as 80%, at which a QuotaThresholdEvent is published. */
    private @Nullable List<String> warnAt;

    /** How long each window's usage is kept after the window ends, such as 60d. */
    private @Nullable String keepUsage;

    /** Most requests of one key in progress at once. */
    private @Nullable String concurrency;

    /** How long a rejected key is blocked, such as 15m: the first time, the second, and so on. */
    private @Nullable List<String> ban;

    /** Number of the rejection that bans. By default 1. */
    private @Nullable String banAfter;

    /** How long after the last ban their count is forgotten. By default 1d. */
    private @Nullable String banMemory;

    /** LimitProvider bean that gives each customer's limits. */
    private @Nullable String limitBean;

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

    public @Nullable List<String> getQuota() {
        return quota;
    }

    public void setQuota(@Nullable List<String> quota) {
        this.quota = quota;
    }

    public @Nullable String getZone() {
        return zone;
    }

    public void setZone(@Nullable String zone) {
        this.zone = zone;
    }

    public @Nullable String getOverage() {
        return overage;
    }

    public void setOverage(@Nullable String overage) {
        this.overage = overage;
    }

    public @Nullable List<String> getWarnAt() {
        return warnAt;
    }

    public void setWarnAt(@Nullable List<String> warnAt) {
        this.warnAt = warnAt;
    }

    public @Nullable String getKeepUsage() {
        return keepUsage;
    }

    public void setKeepUsage(@Nullable String keepUsage) {
        this.keepUsage = keepUsage;
    }

    public @Nullable String getConcurrency() {
        return concurrency;
    }

    public void setConcurrency(@Nullable String concurrency) {
        this.concurrency = concurrency;
    }

    public @Nullable List<String> getBan() {
        return ban;
    }

    public void setBan(@Nullable List<String> ban) {
        this.ban = ban;
    }

    public @Nullable String getBanAfter() {
        return banAfter;
    }

    public void setBanAfter(@Nullable String banAfter) {
        this.banAfter = banAfter;
    }

    public @Nullable String getBanMemory() {
        return banMemory;
    }

    public void setBanMemory(@Nullable String banMemory) {
        this.banMemory = banMemory;
    }

    public @Nullable String getLimitBean() {
        return limitBean;
    }

    public void setLimitBean(@Nullable String limitBean) {
        this.limitBean = limitBean;
    }
}
