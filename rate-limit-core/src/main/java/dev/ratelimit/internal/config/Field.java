package dev.ratelimit.internal.config;

import dev.ratelimit.internal.text.Spelling;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * The fields of a rule, for every source. A row says how a field is written and where it may stand; {@link
 * RuleBuilder} reads its value, or {@link PlanReader} if it stands with the limits.
 */
public enum Field {
    NAME(Role.MATCHING, Syntax.SINGLE),
    PATTERN(Role.MATCHING, Syntax.SINGLE),
    PATH(Role.MATCHING, Syntax.PATHS),
    METHODS(Role.MATCHING, Syntax.WORDS),
    IPS(Role.MATCHING, Syntax.WORDS),
    LIMIT(Role.LIMIT, Syntax.RATES),
    BURST(Role.LIMIT, Syntax.SINGLE),
    REFILL(Role.LIMIT, Syntax.SINGLE),
    ALGORITHM(Role.LIMIT_OPTION, Syntax.SINGLE),
    QUOTA(Role.LIMIT, Syntax.RATES),
    ZONE(Role.LIMIT_OPTION, Syntax.SINGLE),
    OVERAGE(Role.LIMIT_OPTION, Syntax.SINGLE),
    WARN_AT(Role.LIMIT_OPTION, Syntax.WORDS),
    KEEP_USAGE(Role.LIMIT_OPTION, Syntax.SINGLE),
    CONCURRENCY(Role.LIMIT, Syntax.SINGLE),
    BAN(Role.LIMIT_OPTION, Syntax.WORDS),
    BAN_AFTER(Role.LIMIT_OPTION, Syntax.SINGLE),
    BAN_MEMORY(Role.LIMIT_OPTION, Syntax.SINGLE),
    LIMIT_BEAN(Role.LIMIT_OPTION, Syntax.SINGLE),
    POLICY(Role.CHARGE, Syntax.SINGLE),
    BUCKET_KEY(Role.CHARGE, Syntax.SINGLE),
    COST(Role.CHARGE, Syntax.SINGLE),
    COST_BEAN(Role.CHARGE, Syntax.SINGLE),
    COUNT(Role.CHARGE, Syntax.WORDS),
    QUOTA_COUNT(Role.CHARGE, Syntax.WORDS),
    SUCCESS_BEAN(Role.CHARGE, Syntax.SINGLE),
    HOLD(Role.CHARGE, Syntax.SINGLE),
    STATUS(Role.CHARGE, Syntax.SINGLE),
    SEND_HEADERS(Role.CHARGE, Syntax.SINGLE),
    GROUP(Role.MATCHING, Syntax.SINGLE),
    EXEMPT(Role.MATCHING, Syntax.SINGLE),
    PRIORITY(Role.MATCHING, Syntax.SINGLE),
    SHADOW(Role.CHARGE, Syntax.SINGLE),
    ON_FAILURE(Role.CHARGE, Syntax.SINGLE);

    /** What a field is about, which decides where it may stand. */
    public enum Role {
        /** Which rule applies to a request, and how much that request matters. An exempt rule has only these. */
        MATCHING,
        /** States a limit. It stands in a policy, or in a rule that names none. */
        LIMIT,
        /** Stands with the limits, but is none by itself. */
        LIMIT_OPTION,
        /** Who is charged, how much and when. It stands in a rule, never in a policy. */
        CHARGE
    }

    /** The fields that a policy may have. */
    public static final List<Field> OF_A_LIMIT = Arrays.stream(values())
            .filter(field -> field.role == Role.LIMIT || field.role == Role.LIMIT_OPTION)
            .toList();

    private static final Map<String, Field> BY_FOLDED_KEY = Arrays.stream(values())
            .collect(Collectors.toMap(field -> Spelling.fold(field.name()), Function.identity()));

    private final Role role;
    private final Syntax syntax;

    Field(Role role, Syntax syntax) {
        this.role = role;
        this.syntax = syntax;
    }

    /** Finds a field however its key is spelt: {@code bucket-key}, {@code bucketKey} or {@code bucket_key}. */
    public static @Nullable Field named(String key) {
        return BY_FOLDED_KEY.get(Spelling.fold(key));
    }

    public String key() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }

    public Role role() {
        return role;
    }

    public Syntax syntax() {
        return syntax;
    }

    public boolean takesList() {
        return syntax != Syntax.SINGLE;
    }
}
