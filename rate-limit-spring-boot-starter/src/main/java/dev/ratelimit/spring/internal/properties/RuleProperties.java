package dev.ratelimit.spring.internal.properties;

import java.util.List;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.convert.Delimiter;

/** One entry of {@code rate-limit.rules}. */
public class RuleProperties extends LimitProperties {

    /** Unique name of the budget, the metric tag and the policy in headers. */
    private @Nullable String name;

    /** Glob over the request's signatures. */
    private @Nullable String pattern;

    /** Spring path patterns, without the context path. */
    @Delimiter(Delimiter.NONE)
    private @Nullable List<String> path;

    /** HTTP methods. GET covers HEAD. */
    private @Nullable List<String> methods;

    /** CIDR ranges of the client's address. */
    private @Nullable List<String> ips;

    /** Policy whose budget the rule draws on, in place of a limit of its own. */
    private @Nullable String policy;

    /** Template of the bucket's key. By default the user, or else the address. */
    private @Nullable String bucketKey;

    /** Tokens that a request takes. By default 1. */
    private @Nullable String cost;

    /** RequestCost bean that computes the cost. */
    private @Nullable String costBean;

    /** Outcomes that are charged: all, failures, successes, failed-logins, or statuses such as 401 and 5xx. */
    private @Nullable List<String> count;

    /** SuccessPredicate bean that tells failures from successes. */
    private @Nullable String successBean;

    /** Outcomes that the quotas are charged for. By default the same as count. */
    private @Nullable List<String> quotaCount;

    /** Whether a rate with a count takes its tokens up front, which caps parallel requests. By default true. */
    private @Nullable String hold;

    /** Status of the rule's rejections, from 400 to 599. By default 429. */
    private @Nullable String status;

    /** Whether the limit headers describe the rule. By default true. */
    private @Nullable String sendHeaders;

    /** Group in which the first matching rule wins. Every group applies. */
    private @Nullable String group;

    /** Whether a match ends the group's search and charges nothing. "all" also exempts from other groups and annotations. */
    private @Nullable String exempt;

    /** Whether to count and log without ever rejecting. */
    private @Nullable String shadow;

    /** What a request gets when Redis cannot decide: open, closed or local. */
    private @Nullable String onFailure;

    /** How late the rule's requests are shed under overload: low, normal, high or critical. */
    private @Nullable String priority;

    public @Nullable String getName() {
        return name;
    }

    public void setName(@Nullable String name) {
        this.name = name;
    }

    public @Nullable String getPattern() {
        return pattern;
    }

    public void setPattern(@Nullable String pattern) {
        this.pattern = pattern;
    }

    public @Nullable List<String> getPath() {
        return path;
    }

    public void setPath(@Nullable List<String> path) {
        this.path = path;
    }

    public @Nullable List<String> getMethods() {
        return methods;
    }

    public void setMethods(@Nullable List<String> methods) {
        this.methods = methods;
    }

    public @Nullable List<String> getIps() {
        return ips;
    }

    public void setIps(@Nullable List<String> ips) {
        this.ips = ips;
    }

    public @Nullable String getPolicy() {
        return policy;
    }

    public void setPolicy(@Nullable String policy) {
        this.policy = policy;
    }

    public @Nullable String getBucketKey() {
        return bucketKey;
    }

    public void setBucketKey(@Nullable String bucketKey) {
        this.bucketKey = bucketKey;
    }

    public @Nullable String getCost() {
        return cost;
    }

    public void setCost(@Nullable String cost) {
        this.cost = cost;
    }

    public @Nullable String getCostBean() {
        return costBean;
    }

    public void setCostBean(@Nullable String costBean) {
        this.costBean = costBean;
    }

    public @Nullable List<String> getCount() {
        return count;
    }

    public void setCount(@Nullable List<String> count) {
        this.count = count;
    }

    public @Nullable String getSuccessBean() {
        return successBean;
    }

    public void setSuccessBean(@Nullable String successBean) {
        this.successBean = successBean;
    }

    public @Nullable List<String> getQuotaCount() {
        return quotaCount;
    }

    public void setQuotaCount(@Nullable List<String> quotaCount) {
        this.quotaCount = quotaCount;
    }

    public @Nullable String getHold() {
        return hold;
    }

    public void setHold(@Nullable String hold) {
        this.hold = hold;
    }

    public @Nullable String getStatus() {
        return status;
    }

    public void setStatus(@Nullable String status) {
        this.status = status;
    }

    public @Nullable String getSendHeaders() {
        return sendHeaders;
    }

    public void setSendHeaders(@Nullable String sendHeaders) {
        this.sendHeaders = sendHeaders;
    }

    public @Nullable String getGroup() {
        return group;
    }

    public void setGroup(@Nullable String group) {
        this.group = group;
    }

    public @Nullable String getExempt() {
        return exempt;
    }

    public void setExempt(@Nullable String exempt) {
        this.exempt = exempt;
    }

    public @Nullable String getShadow() {
        return shadow;
    }

    public void setShadow(@Nullable String shadow) {
        this.shadow = shadow;
    }

    public @Nullable String getOnFailure() {
        return onFailure;
    }

    public void setOnFailure(@Nullable String onFailure) {
        this.onFailure = onFailure;
    }

    public @Nullable String getPriority() {
        return priority;
    }

    public void setPriority(@Nullable String priority) {
        this.priority = priority;
    }
}
