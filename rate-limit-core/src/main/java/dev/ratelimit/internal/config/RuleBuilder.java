package dev.ratelimit.internal.config;

import dev.ratelimit.FailurePolicy;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.http.IpRange;
import dev.ratelimit.internal.pattern.Glob;
import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.internal.rule.Budgets;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.CompiledRule.Inputs;
import dev.ratelimit.internal.rule.CompiledRule.Mode;
import dev.ratelimit.internal.rule.CompiledRule.Response;
import dev.ratelimit.internal.rule.CompiledRule.Terms;
import dev.ratelimit.internal.rule.Conditions;
import dev.ratelimit.internal.rule.Counting;
import dev.ratelimit.internal.rule.Extensions;
import dev.ratelimit.internal.rule.Plan;
import dev.ratelimit.internal.rule.Policy;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.shedding.Priority;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.internal.template.Template;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.rules.RuleProblem;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Validates one entry. Every rule passes through here, whatever its source. */
final class RuleBuilder {

    /** What a rule is for, which gives its buckets their namespace. */
    enum Kind {
        RULE("rule"),
        ANNOTATION("handler"),
        OUTBOUND(Budgets.OUTBOUND);

        final String namespace;

        Kind(String namespace) {
            this.namespace = namespace;
        }
    }

    private static final List<String> METHODS =
            List.of(("GET HEAD POST PUT PATCH DELETE OPTIONS TRACE CONNECT QUERY SEARCH REPORT PURGE LINK UNLINK"
                            + " PROPFIND PROPPATCH MKCOL COPY MOVE LOCK UNLOCK")
                    .split(" ", -1));

    private static final Set<Placeholder.Kind> OF_AN_OUTGOING_REQUEST =
            Set.of(Placeholder.Kind.HOST, Placeholder.Kind.METHOD, Placeholder.Kind.PATH, Placeholder.Kind.HEADER);

    private final Entry entry;
    private final String name;
    private final RuleSettings settings;
    private final Kind kind;
    private final EntryReader reader;

    RuleBuilder(Entry entry, String name, RuleSettings settings, Kind kind) {
        this.entry = entry;
        this.name = name;
        this.settings = settings;
        this.kind = kind;
        this.reader = new EntryReader(entry, name);
    }

    /** Returns the rule, or adds to the problems and returns null. */
    @Nullable
    CompiledRule build(List<RuleProblem> problems) {
        // A misspelt key would otherwise also be reported as a missing one.
        CompiledRule rule = reader.problems().isEmpty() ? read() : null;
        problems.addAll(reader.problems());
        return reader.problems().isEmpty() ? rule : null;
    }

    private CompiledRule read() {
        if (name.chars().anyMatch(Character::isISOControl)) {
            reader.refuse(Field.NAME, "a name cannot hold control characters");
        }
        Conditions conditions = new Conditions(
                reader.optional(Field.PATTERN, Glob::new),
                reader.all(Field.PATH, PathPattern::parse),
                Set.copyOf(reader.all(Field.METHODS, RuleBuilder::method)),
                reader.all(Field.IPS, IpRange::parse));
        boolean shadow = reader.one(Field.SHADOW, EntryReader::flag, false);
        Mode written = reader.one(Field.EXEMPT, RuleBuilder::exemption, Mode.ENFORCE);
        Mode mode = written == Mode.ENFORCE && shadow ? Mode.SHADOW : written;
        Terms terms = written != Mode.ENFORCE ? nothing(shadow) : terms(conditions, shadow);
        String group = reader.one(Field.GROUP, text -> text, CompiledRule.DEFAULT_GROUP);
        return new CompiledRule(
                kind == Kind.OUTBOUND ? kind.namespace + ":" + name : name,
                entry.origin(),
                group,
                mode,
                conditions,
                terms,
                inputs(conditions, terms));
    }

    private Inputs inputs(Conditions conditions, Terms terms) {
        Set<Placeholder> reads = new LinkedHashSet<>();
        if (conditions.pattern() != null) {
            settings.signatures().forEach(signature -> reads.addAll(signature.placeholders()));
        }
        List<Placeholder> ofKey = terms.key() == null ? List.of() : terms.key().placeholders();
        reads.addAll(ofKey);
        reads.removeIf(placeholder -> placeholder.kind() == Placeholder.Kind.CAPTURE);
        boolean matchNeedsUser = conditions.pattern() != null && settings.signaturesNeedUser();
        boolean needsUser = matchNeedsUser
                || ofKey.stream().anyMatch(Placeholder::needsUser)
                || needsUser(terms.costBean(), settings.extensions().costBeans())
                || needsUser(
                        terms.budgets().plan().limitBean(),
                        settings.extensions().limitBeans());
        return new Inputs(List.copyOf(reads), matchNeedsUser, Stage.of(needsUser));
    }

    private static boolean needsUser(@Nullable String bean, Map<String, Stage> stages) {
        return bean != null && stages.get(bean) != Stage.ANONYMOUS;
    }

    private static Mode exemption(String text) {
        if (text.equalsIgnoreCase("all")) {
            return Mode.EXEMPT_ALL;
        }
        try {
            return EntryReader.flag(text) ? Mode.EXEMPT : Mode.ENFORCE;
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException(e.getMessage() + ", nor 'all'", e);
        }
    }

    static String method(String text) {
        String method = text.toUpperCase(Locale.ROOT);
        if (!METHODS.contains(method)) {
            throw new IllegalArgumentException(Spelling.quote(text)
                    + " is not an HTTP method (leave the field out to match all); " + Spelling.suggest(text, METHODS));
        }
        return method;
    }

    private static int status(String text) {
        if (!text.matches("[45]\\d\\d")) {
            throw new IllegalArgumentException(Spelling.quote(text)
                    + " is no status of an error; write one from 400 to 599, or remove the field for 429");
        }
        return Integer.parseInt(text);
    }

    private Terms nothing(boolean shadow) {
        for (Field field : Field.values()) {
            if (field.role() != Field.Role.MATCHING && entry.has(field) && (field != Field.SHADOW || shadow)) {
                reader.refuse(field, "an exempt rule charges nothing; remove this field, or 'exempt'");
            }
        }
        return new Terms(Budgets.NONE, null, null, 0, null, Counting.ALL, Response.USUAL, null, priority());
    }

    private Terms terms(Conditions conditions, boolean shadow) {
        Policy policy = reader.optional(Field.POLICY, settings::policy);
        Extensions extensions = settings.extensions();
        Plan plan = entry.has(Field.POLICY)
                ? planOf(policy)
                : new PlanReader(entry, reader, settings.multiplier()).read(settings.zone(), extensions);
        long cost = reader.one(Field.COST, EntryReader::wholeNumber, 1L);
        for (Limit limit : plan.limits()) {
            if (cost - limit.capacity() > limit.overage().orElse(0)
                    && !limit.isHardBlock()
                    && limit.kind() != Limit.Kind.CONCURRENCY) {
                reader.refuse(Field.COST, "a cost of " + cost + " can never fit in " + limit + "; raise the limit");
            }
        }
        String costBean = reader.bean(
                Field.COST_BEAN, "RequestCost", extensions.costBeans().keySet(), extensions);
        Counting counting = new CountingReader(entry, reader).read(plan, extensions);
        Budgets budgets = shadow || policy == null
                ? new Budgets(name, shadow ? "shadow" : kind.namespace, name, plan)
                : new Policy(policy.name(), plan).budgets(name);
        Template key = key(conditions);
        if (plan.ban() != null && key != null && key.slots().isEmpty()) {
            reader.refuse(
                    policy == null ? Field.BAN : Field.POLICY,
                    "the key is a constant, so a ban would lock everyone out; give a key such as \"{ip}\", or remove"
                            + " the ban");
        }
        return new Terms(
                budgets,
                policy == null ? null : policy.name(),
                key,
                cost,
                costBean,
                counting,
                new Response(
                        reader.one(Field.STATUS, RuleBuilder::status, Response.USUAL.status()),
                        reader.one(Field.SEND_HEADERS, EntryReader::flag, true)),
                reader.optional(Field.ON_FAILURE, text -> EntryReader.constant(text, FailurePolicy.values())),
                priority());
    }

    private @Nullable Priority priority() {
        return reader.optional(Field.PRIORITY, text -> EntryReader.constant(text, Priority.values()));
    }

    /** Of the fields that stand with the limits, only a bean may stand beside a policy. */
    private Plan planOf(@Nullable Policy policy) {
        List<Field> own = Field.OF_A_LIMIT.stream()
                .filter(field -> field != Field.LIMIT_BEAN && entry.has(field))
                .toList();
        if (own.stream().anyMatch(field -> field.role() == Field.Role.LIMIT)) {
            reader.refuse(Field.POLICY, "give either a policy or a limit of the rule's own, not both");
        } else {
            own.forEach(field -> reader.refuse(field, "it stands with the limits; move it into the policy"));
        }
        Plan plan = policy == null ? Plan.NONE : policy.plan();
        String bean = PlanReader.limitBean(reader, settings.extensions());
        return bean == null ? plan : plan.providedBy(bean);
    }

    private @Nullable Template key(Conditions conditions) {
        if (!entry.has(Field.BUCKET_KEY) && kind == Kind.OUTBOUND) {
            return settings.template("all");
        }
        if (!entry.has(Field.BUCKET_KEY)) {
            return conditions.pattern() != null && settings.ownSignatures() ? null : settings.template("{client}");
        }
        return reader.optional(Field.BUCKET_KEY, text -> {
            Template key = settings.template(text);
            if (key.slots().isEmpty() && List.of("ip", "user", "client").contains(text.toLowerCase(Locale.ROOT))) {
                throw new IllegalArgumentException("without braces this is a constant, so everyone would share one"
                        + " bucket; write \"{" + text + "}\", or another constant if that is meant");
            }
            for (Template.Slot slot : key.slots()) {
                slot.alternatives().forEach(source -> check(source, slot, conditions));
            }
            return key;
        });
    }

    private void check(Placeholder source, Template.Slot slot, Conditions conditions) {
        if (kind == Kind.OUTBOUND && !OF_AN_OUTGOING_REQUEST.contains(source.kind())) {
            throw new IllegalArgumentException(
                    "{" + source + "} is no part of an outgoing request; use {host}, {method},"
                            + " {path} or {header.NAME}, or leave the key out for one bucket");
        }
        if (source.kind() == Placeholder.Kind.CAPTURE) {
            int stars = conditions.pattern() == null ? 0 : conditions.pattern().stars();
            if (Integer.parseInt(source.name()) >= stars) {
                throw new IllegalArgumentException("{" + source
                        + "} needs a 'pattern' with a star for it, and captures count from {0}; the number of stars is "
                        + stars);
            }
            if (slot.alternatives().size() > 1) {
                throw new IllegalArgumentException("a capture is always present, so it cannot be an alternative");
            }
        }
        if (source.kind() == Placeholder.Kind.ARG && kind != Kind.ANNOTATION) {
            throw new IllegalArgumentException("{" + source + "} is a method's argument, so only the key of a"
                    + " @RateLimited can use it; a rule reads {var.NAME}, {param.NAME}, {form.NAME} or {json.NAME}");
        }
        if (source.kind() == Placeholder.Kind.VAR && kind != Kind.ANNOTATION && !hasProblem(Field.PATH)) {
            List<String> variables = new ArrayList<>();
            conditions.paths().forEach(path -> variables.addAll(path.variables()));
            if (!variables.contains(source.name())) {
                throw new IllegalArgumentException("'path' has no variable " + Spelling.quote(source.name()) + "; "
                        + Spelling.suggest(source.name(), variables));
            }
        }
    }

    private boolean hasProblem(Field field) {
        return reader.problems().stream()
                .anyMatch(problem -> problem.field().orElse("").equals(field.key()));
    }
}
