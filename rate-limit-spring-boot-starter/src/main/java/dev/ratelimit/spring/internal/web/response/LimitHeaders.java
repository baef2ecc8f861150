package dev.ratelimit.spring.internal.web.response;

import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.charge.BudgetDecision;
import dev.ratelimit.internal.http.Percent;
import dev.ratelimit.internal.limiter.BucketDecision;
import jakarta.servlet.http.HttpServletResponse;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Writes the headers that describe a decision. All times round up. */
public final class LimitHeaders {

    /** The headers that belong together: those of either draft, the split ones and the legacy ones. */
    static final List<List<String>> FAMILIES = List.of(
            List.of("RateLimit", "RateLimit-Policy"),
            List.of("RateLimit-Limit", "RateLimit-Remaining", "RateLimit-Reset"),
            List.of("X-RateLimit-Limit", "X-RateLimit-Remaining", "X-RateLimit-Reset", "X-RateLimit-Window"));

    /** Every header that some style writes. */
    static final List<String> NAMES = FAMILIES.stream().flatMap(List::stream).toList();

    // A bit for each family, in their order.
    private static final int DRAFT = 1;
    private static final int SPLIT = 2;
    private static final int LEGACY = 4;

    private static final int CACHE_SIZE = 256;

    /** The parts of the headers that depend only on the limit. */
    private record Texts(Limit limit, String quota, String policy, String windowMillis) {
        Texts(Limit limit) {
            this(
                    limit,
                    Long.toString(limit.capacity()),
                    limit.capacity()
                            + (limit.kind() == Limit.Kind.CONCURRENCY
                                    ? ";qu=\"concurrent-requests\""
                                    : ";w=" + seconds(limit.window())),
                    Long.toString(limit.window().plusNanos(999_999).toMillis()));
        }
    }

    private final boolean draft8;
    private final int families;
    private final Supplier<Instant> clock;
    // Bounded, since overrides bring limits without end. Entries are immutable, so a race only repeats work.
    private final @Nullable Texts[] cache = new Texts[CACHE_SIZE];

    public LimitHeaders(Set<HeaderStyle> styles, Supplier<Instant> clock) {
        this.draft8 = styles.contains(HeaderStyle.DRAFT_8);
        this.families = (draft8 || styles.contains(HeaderStyle.DRAFT_7) ? DRAFT : 0)
                | (styles.contains(HeaderStyle.SPLIT) ? SPLIT : 0)
                | (styles.contains(HeaderStyle.LEGACY) ? LEGACY : 0);
        this.clock = clock;
    }

    /** Returns a bit for each family that is switched on. */
    int families() {
        return families;
    }

    /** Returns the headers that it may write. */
    public List<String> names() {
        return IntStream.range(0, FAMILIES.size())
                .filter(family -> (families & (1 << family)) != 0)
                .mapToObj(FAMILIES::get)
                .flatMap(List::stream)
                .toList();
    }

    boolean namesPolicies() {
        return draft8;
    }

    /** Returns the index of a header's family, or -1. */
    static int familyOf(String header) {
        if (!header.regionMatches(true, 0, "RateLimit", 0, 9) && !header.regionMatches(true, 0, "X-RateLimit", 0, 11)) {
            return -1;
        }
        for (int family = 0; family < FAMILIES.size(); family++) {
            if (FAMILIES.get(family).stream().anyMatch(header::equalsIgnoreCase)) {
                return family;
            }
        }
        return -1;
    }

    public static long seconds(Duration duration) {
        return duration.getSeconds() + (duration.getNano() > 0 ? 1 : 0);
    }

    public static long epochSecond(Instant time) {
        return time.getEpochSecond() + (time.getNano() > 0 ? 1 : 0);
    }

    /** Returns the decision that the headers describe: the most telling of those that may be shown, if it is known. */
    public static @Nullable BudgetDecision shownOf(List<BudgetDecision> decisions) {
        BudgetDecision shown = BudgetDecision.leading(decisions, BudgetDecision::isShown);
        return shown != null && shown.answered() ? shown : null;
    }

    /**
     * Describes one decision, and lists the policies of the other enforced budgets after its own.
     *
     * @param retryAfter the wait, if the decision is a rejection
     * @param wanted a bit for each family to write
     * @return a bit for each that had something to say
     */
    int write(
            HttpServletResponse response,
            String label,
            Decision decision,
            List<BudgetDecision> decisions,
            @Nullable Duration retryAfter,
            int wanted) {
        if ((wanted & DRAFT) != 0 && draft8) {
            // Nobody knows when a permit in use will return.
            String reset = retryAfter == null && isPermit(decision)
                    ? ""
                    : ";t=" + seconds(retryAfter == null ? untilMore(decision) : retryAfter);
            response.setHeader("RateLimit", quoted(label) + ";r=" + decision.remaining() + reset);
            response.setHeader("RateLimit-Policy", namedQuotas(label, texts(decision.limit()), decisions));
        }
        Decision counted = isPermit(decision) ? tightestOverTime(decisions) : decision;
        if (counted == null) {
            return draft8 ? wanted & DRAFT : 0;
        }
        writeUnnamed(response, counted, decisions, retryAfter, wanted);
        return wanted;
    }

    /** Writes the styles that can describe only an amount in a time. */
    private void writeUnnamed(
            HttpServletResponse response,
            Decision decision,
            List<BudgetDecision> decisions,
            @Nullable Duration retryAfter,
            int wanted) {
        Texts texts = texts(decision.limit());
        String remaining = Long.toString(decision.remaining());
        Duration untilFull = untilFull(decision);
        boolean fills = !decision.limit().isHardBlock();
        long reset = seconds(retryAfter == null ? untilFull : retryAfter);
        if ((wanted & DRAFT) != 0 && !draft8) {
            response.setHeader("RateLimit", "limit=" + texts.quota() + ", remaining=" + remaining + ", reset=" + reset);
            response.setHeader("RateLimit-Policy", decisions.size() == 1 ? texts.policy() : quotas(texts, decisions));
        }
        if ((wanted & SPLIT) != 0) {
            response.setHeader("RateLimit-Limit", texts.quota());
            response.setHeader("RateLimit-Remaining", remaining);
            if (fills) {
                response.setHeader("RateLimit-Reset", Long.toString(seconds(untilFull)));
            }
        }
        if ((wanted & LEGACY) != 0) {
            response.setHeader("X-RateLimit-Limit", texts.quota());
            response.setHeader("X-RateLimit-Remaining", remaining);
            if (fills) {
                response.setHeader("X-RateLimit-Reset", Long.toString(endOfWait(decision, clock.get(), untilFull)));
            }
            response.setHeader("X-RateLimit-Window", texts.windowMillis());
        }
    }

    private static boolean isPermit(Decision decision) {
        return decision.limit().kind() == Limit.Kind.CONCURRENCY;
    }

    private static @Nullable Decision tightestOverTime(List<BudgetDecision> decisions) {
        BudgetDecision tightest =
                BudgetDecision.leading(decisions, one -> one.isShown() && !one.isPermit() && one.answered());
        return tightest == null ? null : tightest.decision();
    }

    /** Draft 8 asks when more is made available. A rate has more with its next token, long before it is full. */
    private Duration untilMore(Decision decision) {
        return decision instanceof BucketDecision own && own.limit().kind() == Limit.Kind.RATE
                ? own.timeUntilNextToken()
                : untilFull(decision);
    }

    /** A quota names the end of its window even while it is unused. */
    private Duration untilFull(Decision decision) {
        Duration untilFull = decision.timeUntilFull();
        if (untilFull.isZero() && decision.limit().kind() == Limit.Kind.QUOTA) {
            Instant now = clock.get();
            return Duration.between(now, decision.limit().windowEnd(now));
        }
        return untilFull;
    }

    /** Returns the Unix second that ends a wait. The time since the store answered must not round a window's end up. */
    static long endOfWait(Decision decision, Instant now, Duration wait) {
        Instant end = now.plus(wait);
        boolean endsWithWindow = decision.limit().kind() == Limit.Kind.QUOTA
                && decision.reason() != Decision.Reason.BLOCKED
                && (decision.allowed() || wait.compareTo(decision.timeUntilFull()) <= 0)
                && decision.limit().windowStart(end).getEpochSecond() == end.getEpochSecond();
        return endsWithWindow ? end.getEpochSecond() : epochSecond(end);
    }

    /** Draft 7 identifies a policy by its quota, so none may appear twice. */
    private String quotas(Texts leading, List<BudgetDecision> decisions) {
        StringBuilder policies = new StringBuilder(leading.policy());
        List<String> quotas = new ArrayList<>(List.of(leading.quota()));
        for (BudgetDecision one : decisions) {
            Texts texts = texts(one.decision().limit());
            if (one.isShown() && !one.isPermit() && !quotas.contains(texts.quota())) {
                quotas.add(texts.quota());
                policies.append(", ").append(texts.policy());
            }
        }
        return policies.toString();
    }

    private String namedQuotas(String label, Texts leading, List<BudgetDecision> decisions) {
        StringBuilder policies = new StringBuilder(quoted(label)).append(";q=").append(leading.policy());
        List<String> labels = new ArrayList<>(List.of(label));
        for (BudgetDecision one : decisions) {
            String other = one.budget().label();
            if (one.isShown() && !labels.contains(other)) {
                labels.add(other);
                policies.append(", ").append(quoted(other)).append(";q=");
                policies.append(texts(one.decision().limit()).policy());
            }
        }
        return policies.toString();
    }

    private static String quoted(String label) {
        return '"' + policyName(label) + '"';
    }

    /** Spells a budget's label as draft 8 names its policy. */
    static String policyName(String label) {
        return Percent.encode(label, c -> c < ' ' || c > '~' || c == '"' || c == '\\');
    }

    private Texts texts(Limit limit) {
        int hash = limit.hashCode();
        int slot = (hash ^ (hash >>> 16)) & (CACHE_SIZE - 1);
        Texts texts = cache[slot];
        if (texts == null || !texts.limit().equals(limit)) {
            texts = new Texts(limit);
            cache[slot] = texts;
        }
        return texts;
    }
}
