package dev.ratelimit.internal.rule;

import dev.ratelimit.Ban;
import dev.ratelimit.FailurePolicy;
import dev.ratelimit.internal.shedding.Priority;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.internal.template.Template;
import dev.ratelimit.internal.text.Spelling;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A valid rule or annotation, ready to match. Immutable; equal only to itself. */
public final class CompiledRule {

    /** The group of a rule that names none. */
    public static final String DEFAULT_GROUP = "default";

    /** What a match does. */
    public enum Mode {
        ENFORCE,
        SHADOW,
        EXEMPT,
        /** Exempts from the other groups and the handler's annotations too. */
        EXEMPT_ALL
    }

    /**
     * What a match costs, and whom.
     *
     * @param key null where the matched signature is the key
     */
    public record Terms(
            Budgets budgets,
            @Nullable String policy,
            @Nullable Template key,
            long cost,
            @Nullable String costBean,
            Counting counting,
            Response response,
            @Nullable FailurePolicy onFailure,
            @Nullable Priority priority) {}

    /** What the client is told. */
    public record Response(int status, boolean sendsHeaders) {

        public static final Response USUAL = new Response(429, true);
    }

    /**
     * What a rule needs of a request.
     *
     * @param stage the earliest at which it can be charged
     */
    public record Inputs(List<Placeholder> reads, boolean matchNeedsUser, Stage stage) {}

    private static final Set<Placeholder.Kind> OF_A_TARGET = EnumSet.of(
            Placeholder.Kind.FORM,
            Placeholder.Kind.JSON,
            Placeholder.Kind.PARAM,
            Placeholder.Kind.VAR,
            Placeholder.Kind.ARG);

    private final String name;
    private final String origin;
    private final String group;
    private final Mode mode;
    private final Conditions conditions;
    private final Terms terms;
    private final List<Placeholder> reads;
    private final boolean matchNeedsUser;
    private final boolean readsBody;
    private final boolean readsTarget;
    private final List<String> requestBeans;
    private final Stage stage;

    public CompiledRule(
            String name, String origin, String group, Mode mode, Conditions conditions, Terms terms, Inputs inputs) {
        this.name = name;
        this.origin = origin;
        this.group = group;
        this.mode = mode;
        this.conditions = conditions;
        this.terms = terms;
        this.reads = List.copyOf(inputs.reads());
        this.matchNeedsUser = inputs.matchNeedsUser();
        this.readsBody = reads.stream().anyMatch(one -> one.kind() == Placeholder.Kind.JSON);
        this.readsTarget = reads.stream().anyMatch(CompiledRule::isTarget);
        this.requestBeans = Stream.concat(
                        Stream.of(terms.costBean(), terms.budgets().plan().limitBean())
                                .filter(Objects::nonNull),
                        reads.stream()
                                .filter(one -> one.kind() == Placeholder.Kind.CUSTOM)
                                .map(Placeholder::name))
                .toList();
        this.stage = inputs.stage();
    }

    public String name() {
        return name;
    }

    /** Returns where it was written: a property, a file and line, a loader or a handler. */
    public String origin() {
        return origin;
    }

    public String group() {
        return group;
    }

    public boolean exempt() {
        return mode == Mode.EXEMPT || exemptsAll();
    }

    public boolean exemptsAll() {
        return mode == Mode.EXEMPT_ALL;
    }

    /** Tells whether it limits the application's own calls to another service. */
    public boolean outbound() {
        return terms.budgets().namespace().equals(Budgets.OUTBOUND);
    }

    public boolean shadow() {
        return mode == Mode.SHADOW;
    }

    /** Returns one budget for each written limit, after the multiplier; none if the rule is exempt. */
    public List<Budget> budgets() {
        return terms.budgets().written();
    }

    /** Returns the source of its budgets, which also has those of failed logins and of provided limits. */
    public Budgets allBudgets() {
        return terms.budgets();
    }

    /** Returns the bean, its own or its policy's, that may give a request other limits than {@link #budgets}. */
    public @Nullable String limitBean() {
        return terms.budgets().plan().limitBean();
    }

    public @Nullable Ban ban() {
        return terms.budgets().plan().ban();
    }

    public @Nullable String policy() {
        return terms.policy();
    }

    public long cost() {
        return terms.cost();
    }

    public @Nullable String costBean() {
        return terms.costBean();
    }

    public Counting counting() {
        return terms.counting();
    }

    public Response response() {
        return terms.response();
    }

    /** Returns the names of the beans that are given the request before it is charged. */
    public List<String> requestBeans() {
        return requestBeans;
    }

    /** Returns the rule's own answer to a store failure, if it has one. */
    public @Nullable FailurePolicy onFailure() {
        return terms.onFailure();
    }

    /** Returns the priority under overload that is written on it, if any is. */
    public @Nullable Priority priority() {
        return terms.priority();
    }

    /** Returns the placeholders of its key and, if it has a pattern, of the signatures. */
    public List<Placeholder> reads() {
        return reads;
    }

    /** Tells whether its key comes from a JSON body. */
    public boolean readsBody() {
        return readsBody;
    }

    /** Tells whether it reads a value with which a request can name somebody else's account. */
    public boolean readsTarget() {
        return readsTarget;
    }

    public static boolean isTarget(Placeholder value) {
        return OF_A_TARGET.contains(value.kind());
    }

    /** Returns the earliest stage at which it can be charged. */
    public Stage stage() {
        return stage;
    }

    /** Describes its conditions and its effect on one line. */
    public String description() {
        String requests = conditions.toString();
        String subject = requests.isEmpty() ? "every request" : requests;
        String ranked = priority() == null ? "" : ", priority " + priority().label();
        if (exempt()) {
            return subject + (exemptsAll() ? ": exempt from all limits" : ": exempt") + ranked;
        }
        List<String> parts = new ArrayList<>();
        parts.add(String.join(
                        " and ",
                        budgets().stream().map(budget -> "" + budget.limit()).toList())
                + (policy() == null ? "" : " (policy " + policy() + ")")
                + " per " + (key() == null ? "signature" : key()));
        if (limitBean() != null) {
            parts.add("or the limits from " + limitBean());
        }
        parts.addAll(allBudgets().plan().billing().description());
        if (ban() != null) {
            parts.add("ban " + ban());
        }
        if (cost() != 1 || costBean() != null) {
            parts.add("cost " + (costBean() == null ? String.valueOf(cost()) : "by " + costBean()));
        }
        parts.addAll(counting().description());
        if (response().status() != Response.USUAL.status()) {
            parts.add("status " + response().status());
        }
        if (!response().sendsHeaders()) {
            parts.add("no limit headers");
        }
        if (shadow()) {
            parts.add("shadow");
        }
        return subject + ": " + String.join(", ", parts) + ranked;
    }

    public Conditions conditions() {
        return conditions;
    }

    public @Nullable Template key() {
        return terms.key();
    }

    public boolean matchNeedsUser() {
        return matchNeedsUser;
    }

    @Override
    public String toString() {
        return "rule " + Spelling.quote(name) + " (" + origin + ")";
    }
}
