package dev.ratelimit.spring.internal.properties;

import dev.ratelimit.FailurePolicy;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.ConfigurationProperties;
import org.springframework.boot.context.properties.NestedConfigurationProperty;
import org.springframework.boot.convert.Delimiter;
import org.springframework.util.unit.DataSize;

/** The settings under {@code rate-limit}. */
@ConfigurationProperties("rate-limit")
public class RateLimitProperties {

    /** Whether rules and annotations limit requests. */
    private boolean enabled = true;

    /** Whether to decide as usual, but let every request through. */
    private boolean shadow;

    /** Whether every rejection goes to the application's ExceptionHandler for RateLimitExceededException. */
    private boolean useExceptionHandlers;

    /** Where buckets live. By default Redis if one is configured, and else memory. */
    private Store store = Store.AUTO;

    /** What a request gets when Redis cannot decide it. */
    private FailurePolicy onFailure = FailurePolicy.OPEN;

    /** Rules, in the order in which they are tried. */
    private List<RuleProperties> rules = new ArrayList<>();

    /** Named limits. All that name one draw on one budget for each key. */
    private final Map<String, LimitProperties> policies = new LinkedHashMap<>();

    /** Named limits on the application's own calls to other services. */
    private final Map<String, OutboundProperties> outbound = new LinkedHashMap<>();

    /** YAML or JSON resource with more rules, which is reloaded when it changes. */
    private @Nullable String rulesFile;

    /** Whether a missing rule file, or an invalid entry in it, stops start-up. */
    private boolean rulesFileStrict;

    /** Templates of the signatures that patterns are matched against. */
    private @Nullable List<String> signatures;

    /** A placeholder whose name contains one of these is stored and shown only as a digest. */
    private @Nullable List<String> credentialNames;

    /** Factor that scales every limit. */
    private double multiplier = 1;

    /** Zone of the calendar for quotas that name none, such as Europe/Berlin. */
    private String zone = "UTC";

    /** Paths that are never limited. By default the actuator's health and ratelimit endpoints. */
    @Delimiter(Delimiter.NONE)
    private @Nullable List<String> excludePaths;

    /** Styles of limit headers to send: draft-7, draft-8, split and legacy, or none. */
    private List<String> headers = new ArrayList<>(List.of("draft-7", "split", "legacy"));

    /** CIDR ranges of the proxies whose forwarding header is believed. */
    private List<String> trustedProxies = new ArrayList<>();

    /** Header in which trusted proxies name the client. */
    private String clientIpHeader = "X-Forwarded-For";

    /** Largest body that a rule takes a JSON key from, or that a bean reads. A larger one is answered with 413. */
    private DataSize maxBodySize = DataSize.ofMegabytes(2);

    /** Memory for all the large bodies that rules read at one time. Past it, one is answered with 503. By default an eighth of the heap. */
    private @Nullable DataSize maxBodyMemory;

    /** How long a request waits for one of the logins in progress to return a token. Zero rejects at once. */
    private Duration maxLoginWait = Duration.ofSeconds(10);

    /** Leading bits of an IPv6 address that identify a client. */
    private int ipv6Prefix = 64;

    /** Buckets that stand in while Redis is down. */
    private final Insurance insurance = new Insurance();

    /** The in-memory store. */
    private final Memory memory = new Memory();

    /** The route that tells callers their own limits. */
    @NestedConfigurationProperty
    private final UsageProperties usage = new UsageProperties();

    /** Shedding load. */
    @NestedConfigurationProperty
    private final SheddingProperties shedding = new SheddingProperties();

    /** The meters. */
    private final Metrics metrics = new Metrics();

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

    public boolean isUseExceptionHandlers() {
        return useExceptionHandlers;
    }

    public void setUseExceptionHandlers(boolean useExceptionHandlers) {
        this.useExceptionHandlers = useExceptionHandlers;
    }

    public Store getStore() {
        return store;
    }

    public void setStore(Store store) {
        this.store = store;
    }

    public FailurePolicy getOnFailure() {
        return onFailure;
    }

    public void setOnFailure(FailurePolicy onFailure) {
        this.onFailure = onFailure;
    }

    public List<RuleProperties> getRules() {
        return rules;
    }

    public void setRules(List<RuleProperties> rules) {
        this.rules = rules;
    }

    public Map<String, LimitProperties> getPolicies() {
        return policies;
    }

    public Map<String, OutboundProperties> getOutbound() {
        return outbound;
    }

    public @Nullable String getRulesFile() {
        return rulesFile;
    }

    public void setRulesFile(@Nullable String rulesFile) {
        this.rulesFile = rulesFile;
    }

    public boolean isRulesFileStrict() {
        return rulesFileStrict;
    }

    public void setRulesFileStrict(boolean rulesFileStrict) {
        this.rulesFileStrict = rulesFileStrict;
    }

    public @Nullable List<String> getSignatures() {
        return signatures;
    }

    public void setSignatures(@Nullable List<String> signatures) {
        this.signatures = signatures;
    }

    public @Nullable List<String> getCredentialNames() {
        return credentialNames;
    }

    public void setCredentialNames(@Nullable List<String> credentialNames) {
        this.credentialNames = credentialNames;
    }

    public double getMultiplier() {
        return multiplier;
    }

    public void setMultiplier(double multiplier) {
        this.multiplier = multiplier;
    }

    public String getZone() {
        return zone;
    }

    public void setZone(String zone) {
        this.zone = zone;
    }

    public @Nullable List<String> getExcludePaths() {
        return excludePaths;
    }

    public void setExcludePaths(@Nullable List<String> excludePaths) {
        this.excludePaths = excludePaths;
    }

    public List<String> getHeaders() {
        return headers;
    }

    public void setHeaders(List<String> headers) {
        this.headers = headers;
    }

    public List<String> getTrustedProxies() {
        return trustedProxies;
    }

    public void setTrustedProxies(List<String> trustedProxies) {
        this.trustedProxies = trustedProxies;
    }

    public DataSize getMaxBodySize() {
        return maxBodySize;
    }

    public void setMaxBodySize(DataSize maxBodySize) {
        this.maxBodySize = maxBodySize;
    }

    public @Nullable DataSize getMaxBodyMemory() {
        return maxBodyMemory;
    }

    public void setMaxBodyMemory(@Nullable DataSize maxBodyMemory) {
        this.maxBodyMemory = maxBodyMemory;
    }

    public Duration getMaxLoginWait() {
        return maxLoginWait;
    }

    public void setMaxLoginWait(Duration maxLoginWait) {
        this.maxLoginWait = maxLoginWait;
    }

    public String getClientIpHeader() {
        return clientIpHeader;
    }

    public void setClientIpHeader(String clientIpHeader) {
        this.clientIpHeader = clientIpHeader;
    }

    public int getIpv6Prefix() {
        return ipv6Prefix;
    }

    public void setIpv6Prefix(int ipv6Prefix) {
        this.ipv6Prefix = ipv6Prefix;
    }

    public Insurance getInsurance() {
        return insurance;
    }

    public Memory getMemory() {
        return memory;
    }

    public UsageProperties getUsage() {
        return usage;
    }

    public SheddingProperties getShedding() {
        return shedding;
    }

    public Metrics getMetrics() {
        return metrics;
    }

    /** Where buckets live. */
    public enum Store {
        /** Redis if one is configured, and else memory. */
        AUTO,
        /** This instance's memory. */
        MEMORY,
        /** Redis. */
        REDIS
    }

    /** The settings under {@code rate-limit.insurance}. */
    public static class Insurance {

        /** Part of each limit that one instance grants while Redis is down and on-failure is local. */
        private double share = 1.0;

        public double getShare() {
            return share;
        }

        public void setShare(double share) {
            this.share = share;
        }
    }

    /** The settings under {@code rate-limit.memory}. */
    public static class Memory {

        /** Most buckets to keep in memory. */
        private long maxKeys = 1000000;

        /** File in which the buckets are kept, so that they outlast a restart. By default there is none. */
        private @Nullable String file;

        /** How much of the latest changes to that file a crash may lose. */
        private Duration saveInterval = Duration.ofSeconds(5);

        public @Nullable String getFile() {
            return file;
        }

        public void setFile(@Nullable String file) {
            this.file = file;
        }

        public Duration getSaveInterval() {
            return saveInterval;
        }

        public void setSaveInterval(Duration saveInterval) {
            this.saveInterval = saveInterval;
        }

        public long getMaxKeys() {
            return maxKeys;
        }

        public void setMaxKeys(long maxKeys) {
            this.maxKeys = maxKeys;
        }
    }

    /** The settings under {@code rate-limit.metrics}. */
    public static class Metrics {

        /** Start of every meter's name. */
        private String prefix = "throttle";

        /** Tags to add to every meter. */
        private final Map<String, String> tags = new LinkedHashMap<>();

        public String getPrefix() {
            return prefix;
        }

        public void setPrefix(String prefix) {
            this.prefix = prefix;
        }

        public Map<String, String> getTags() {
            return tags;
        }
    }
}
