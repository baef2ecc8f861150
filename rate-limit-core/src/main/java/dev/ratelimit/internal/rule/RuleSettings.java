package dev.ratelimit.internal.rule;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.config.Entry;
import dev.ratelimit.internal.config.EntryReader;
import dev.ratelimit.internal.config.Field;
import dev.ratelimit.internal.config.RuleCompiler;
import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.PlaceholderParser;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.internal.template.Template;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.yaml.YamlNode;
import dev.ratelimit.rules.RuleProblem;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** What the {@code rate-limit} section of an application's configuration says about matching. Immutable. */
public final class RuleSettings {

    private static final String PREFIX = "rate-limit.";
    private static final List<String> DEFAULT_SIGNATURES = List.of("{client}", "{client}:{method}:{path}");
    private static final List<String> DEFAULT_CREDENTIALS =
            List.of("authorization", "cookie", "key", "token", "secret", "password");
    private static final List<String> DEFAULT_EXCLUDED = List.of("/actuator/health/**", "/actuator/ratelimit/**");
    private static final Map<String, String> BUILT_IN = Map.of("standard", "100/1m", "strict", "10/1m", "auth", "5/5m");

    private final PlaceholderParser placeholderParser;
    private final double multiplier;
    private final int ipv6Prefix;
    private final List<Template> signatures;
    private final boolean ownSignatures;
    private final List<PathPattern> excluded;
    private final List<Entry> inlineRules;
    // Environment variables cannot keep a name's letter case.
    private final Map<String, Policy> policies = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
    private final boolean acceptAnyPolicy;

    private RuleSettings(Section section, Extensions extensions, boolean acceptAnyPolicy) {
        this.acceptAnyPolicy = acceptAnyPolicy;
        placeholderParser = new PlaceholderParser(
                extensions, section.list("credential-names", DEFAULT_CREDENTIALS, RuleSettings::lowerCase));
        multiplier = section.one("multiplier", "1", RuleSettings::multiplier);
        ipv6Prefix = section.one("ipv6-prefix", "64", RuleSettings::ipv6Prefix);
        signatures = section.list("signatures", DEFAULT_SIGNATURES, this::signature);
        ownSignatures = extensions.signatures() != null || section.get("signatures") != null;
        excluded = section.list("exclude-paths", DEFAULT_EXCLUDED, PathPattern::parse);
        inlineRules = section.rules();
        BUILT_IN.forEach((name, rate) -> {
            Map<String, String> fields = Map.of("limit", rate, "algorithm", "sliding-window");
            if (section.policies().stream().noneMatch(policy -> policy.key().equalsIgnoreCase(name))) {
                addPolicy(name, YamlNode.of(fields), section.problems);
            }
        });
        section.policies().forEach(policy -> addPolicy(policy.key(), policy.value(), section.problems));
        for (String name : extensions.placeholders().keySet()) {
            if (!PlaceholderParser.isFreeName(name)) {
                String message = "a placeholder's name is letters, digits, - and _, and not a built-in one; rename it";
                section.problems.add(new RuleProblem("placeholder bean " + Spelling.quote(name), null, null, message));
            }
        }
    }

    /**
     * Reads the section from plain maps, lists and scalars. Keys that do not concern matching are ignored. Mistakes are
     * added to the problems, and the defaults stand in for them.
     */
    public static RuleSettings read(Map<String, ?> section, Extensions extensions, List<RuleProblem> problems) {
        return new RuleSettings(new Section(section, problems), extensions, false);
    }

    public static RuleSettings ofAnyApplication() {
        return new RuleSettings(new Section(Map.of(), new ArrayList<>()), Extensions.UNKNOWN, true);
    }

    private static String lowerCase(String text) {
        return text.toLowerCase(Locale.ROOT);
    }

    private static double multiplier(String text) {
        double value = text.matches("\\d*\\.?\\d+([eE]-?\\d)?") ? Double.parseDouble(text) : 0;
        if (value <= 0 || Double.isInfinite(value)) {
            throw new IllegalArgumentException("it must be a number above 0, but is " + Spelling.quote(text));
        }
        return value;
    }

    private static int ipv6Prefix(String text) {
        long bits = EntryReader.wholeNumber(text.startsWith("/") ? text.substring(1) : text);
        if (bits < 1 || bits > 128) {
            throw new IllegalArgumentException("it must be from 1 to 128, but is " + bits);
        }
        return (int) bits;
    }

    private Template signature(String text) {
        Template template = template(text);
        for (Placeholder source : template.placeholders()) {
            if (source.kind() == Placeholder.Kind.VAR || source.kind() == Placeholder.Kind.CAPTURE) {
                throw new IllegalArgumentException("{" + source + "} comes from a rule, so only a key can use it");
            }
        }
        return template;
    }

    private void addPolicy(String name, YamlNode fields, List<RuleProblem> problems) {
        Entry entry = new Entry(fields, PREFIX + "policies." + name);
        EntryReader reader = new EntryReader(entry, null);
        for (Field field : Field.values()) {
            if (entry.has(field) && !Field.OF_A_LIMIT.contains(field)) {
                reader.refuse(field, "a policy has only limit, burst, refill and algorithm; move this to the rule");
            }
        }
        List<Limit> limits = reader.problems().isEmpty() ? reader.limits(multiplier) : List.of();
        problems.addAll(reader.problems());
        policies.put(name, new Policy(name, limits));
    }

    /** Returns the entries under {@code rules}, for {@link RuleCompiler}. */
    public List<Entry> inlineRules() {
        return inlineRules;
    }

    public Policy policy(String name) {
        Policy policy = policies.get(name);
        if (policy == null && !acceptAnyPolicy) {
            throw new IllegalArgumentException("no policy is named " + Spelling.quote(name)
                    + " under rate-limit.policies; " + Spelling.suggest(name, policies.keySet()));
        }
        return policy == null || acceptAnyPolicy ? new Policy(name, List.of()) : policy;
    }

    public Map<String, Policy> policies() {
        return Collections.unmodifiableMap(policies);
    }

    public Template template(String text) {
        return new Template(text, placeholderParser);
    }

    public Extensions extensions() {
        return placeholderParser.extensions();
    }

    public double multiplier() {
        return multiplier;
    }

    public int ipv6Prefix() {
        return ipv6Prefix;
    }

    public List<Template> signatures() {
        return signatures;
    }

    public boolean ownSignatures() {
        return ownSignatures;
    }

    boolean signaturesNeedUser() {
        Stage computed = extensions().signatures();
        return computed != null
                ? computed == Stage.AUTHENTICATED
                : signatures.stream()
                        .flatMap(one -> one.placeholders().stream())
                        .anyMatch(Placeholder::needsUser);
    }

    public List<PathPattern> excluded() {
        return excluded;
    }

    private static final class Section {
        private final List<YamlNode.Member> members;
        private final List<RuleProblem> problems;

        Section(Map<String, ?> section, List<RuleProblem> problems) {
            this.members = ((YamlNode.Mapping) YamlNode.of(section)).members();
            this.problems = problems;
        }

        @Nullable
        YamlNode get(String key) {
            return members.stream()
                    .filter(member -> Spelling.fold(member.key()).equals(Spelling.fold(key)))
                    .map(YamlNode.Member::value)
                    .findFirst()
                    .orElse(null);
        }

        <T> T one(String key, String fallback, Function<String, T> parser) {
            YamlNode node = get(key);
            try {
                return parser.apply(node == null ? fallback : Entry.scalar(node));
            } catch (IllegalArgumentException e) {
                refuse(key, "" + e.getMessage());
                return parser.apply(fallback);
            }
        }

        <T> List<T> list(String key, List<String> fallback, Function<String, T> parser) {
            YamlNode node = get(key);
            try {
                if (node != null) {
                    return (node instanceof YamlNode.Sequence list ? list.items() : List.of(node))
                            .stream()
                                    .flatMap(item -> Field.IPS.split(Entry.scalar(item)).stream())
                                    .filter(text -> !text.isEmpty())
                                    .map(parser)
                                    .toList();
                }
            } catch (IllegalArgumentException e) {
                refuse(key, "" + e.getMessage());
            }
            return fallback.stream().map(parser).toList();
        }

        List<Entry> rules() {
            YamlNode node = get("rules");
            if (node instanceof YamlNode.Sequence list) {
                return IntStream.range(0, list.items().size())
                        .mapToObj(i -> new Entry(list.items().get(i), PREFIX + "rules[" + i + "]"))
                        .toList();
            }
            if (node instanceof YamlNode.Mapping) {
                refuse("rules", "expected a list of rules, each starting with '- '");
            }
            return List.of();
        }

        List<YamlNode.Member> policies() {
            return get("policies") instanceof YamlNode.Mapping policies ? policies.members() : List.of();
        }

        private void refuse(String key, String message) {
            problems.add(new RuleProblem(PREFIX + key, null, null, message));
        }
    }
}
