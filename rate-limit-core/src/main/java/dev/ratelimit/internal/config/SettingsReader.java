package dev.ratelimit.internal.config;

import dev.ratelimit.internal.pattern.PathPattern;
import dev.ratelimit.internal.rule.Extensions;
import dev.ratelimit.internal.rule.Plan;
import dev.ratelimit.internal.rule.Policy;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.rule.UsagePath;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.PlaceholderParser;
import dev.ratelimit.internal.template.Template;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.yaml.YamlNode;
import dev.ratelimit.rules.RuleProblem;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Reads the {@code rate-limit} section of an application's configuration from plain maps, lists and scalars. Keys that
 * do not concern matching are ignored. Mistakes are added to the problems, and the defaults stand in for them.
 */
public final class SettingsReader {

    private static final String PREFIX = "rate-limit.";

    private static final List<String> DEFAULT_SIGNATURES = List.of("{client}", "{client}:{method}:{path}");
    private static final List<String> DEFAULT_CREDENTIALS =
            List.of("authorization", "cookie", "key", "token", "secret", "password");
    private static final List<String> DEFAULT_EXCLUDED = List.of("/actuator/health/**", "/actuator/ratelimit/**");
    private static final Map<String, String> BUILT_IN = Map.of("standard", "100/1m", "strict", "10/1m", "auth", "5/5m");

    private final RuleSettings settings;
    private final List<Entry> inlineRules;

    public SettingsReader(Map<String, ?> section, Extensions extensions, List<RuleProblem> problems) {
        this(new Section(section, problems), extensions, false);
    }

    private SettingsReader(Section section, Extensions extensions, boolean acceptAnyPolicy) {
        PlaceholderParser parser = new PlaceholderParser(
                extensions.placeholders(),
                extensions.acceptAnyName(),
                section.list("credential-names", DEFAULT_CREDENTIALS, SettingsReader::lowerCase));
        double multiplier = section.one("multiplier", "1", SettingsReader::multiplier);
        ZoneId zone = section.one("zone", "UTC", PlanReader::zone);
        int ipv6Prefix = section.one("ipv6-prefix", "64", SettingsReader::ipv6Prefix);
        List<Template> signatures =
                section.list("signatures", Syntax.TEMPLATES, DEFAULT_SIGNATURES, text -> signature(text, parser));
        boolean ownSignatures = extensions.signatures() != null || section.get("signatures") != null;
        List<PathPattern> excluded = section.list("exclude-paths", DEFAULT_EXCLUDED, PathPattern::parse);
        UsagePath usagePath = usagePath(section);
        inlineRules = Stream.concat(
                        section.rules().stream(), Stream.ofNullable(usagePath).map(UsagePathReader::builtInRule))
                .toList();
        settings = new RuleSettings(
                extensions,
                parser,
                multiplier,
                zone,
                ipv6Prefix,
                signatures,
                ownSignatures,
                excluded,
                policies(section, multiplier, zone, extensions),
                acceptAnyPolicy,
                usagePath);
        for (String name : extensions.placeholders().keySet()) {
            if (!PlaceholderParser.isFreeName(name)) {
                String message = "a placeholder's name is letters, digits, - and _, and not a built-in one; rename it";
                section.problems.add(new RuleProblem("placeholder bean " + Spelling.quote(name), null, null, message));
            }
        }
    }

    /** Returns settings under which any policy, placeholder or bean might exist. */
    static RuleSettings ofAnyApplication() {
        return new SettingsReader(new Section(Map.of(), new ArrayList<>()), Extensions.UNKNOWN, true).settings();
    }

    public RuleSettings settings() {
        return settings;
    }

    /** Returns the entries under {@code rules}, and that of the usage path, for {@link RuleCompiler}. */
    public List<Entry> inlineRules() {
        return inlineRules;
    }

    /** Returns null if there is none. */
    private static @Nullable UsagePath usagePath(Section section) {
        String path = section.one(UsagePathReader.PATH, "", UsagePathReader::path);
        List<UsagePath.Target> of = section.list(UsagePathReader.OF, List.of(), UsagePathReader::target);
        if (of.size() > UsagePathReader.MAX_TARGETS) {
            section.refuse(UsagePathReader.OF, "it takes at most " + UsagePathReader.MAX_TARGETS + " requests");
        } else if (!of.isEmpty() && section.get(UsagePathReader.PATH) == null) {
            section.refuse(
                    UsagePathReader.OF, "there is no path at which to show them; add usage.path, such as /v1/usage");
        }
        return path.isEmpty() ? null : new UsagePath(path, of.isEmpty() ? List.of(UsagePathReader.target(path)) : of);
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

    private static Template signature(String text, PlaceholderParser parser) {
        Template template = new Template(text, parser);
        for (Placeholder source : template.placeholders()) {
            if (source.kind().onlyInKeys()) {
                String reason = switch (source.kind()) {
                    case JSON -> "is read only for a rule that already matches, so only a key can use it";
                    case ARG -> "is a method's argument, so only the key of a @RateLimited can use it";
                    default -> "comes from a rule, so only a key can use it";
                };
                throw new IllegalArgumentException("{" + source + "} " + reason);
            }
        }
        return template;
    }

    private static Map<String, Policy> policies(
            Section section, double multiplier, ZoneId zone, Extensions extensions) {
        // Environment variables cannot keep a name's letter case.
        Map<String, Policy> policies = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
        BUILT_IN.forEach((name, rate) -> {
            YamlNode fields = YamlNode.of(Map.of("limit", rate, "algorithm", "sliding-window"));
            if (section.policies().stream().noneMatch(policy -> policy.key().equalsIgnoreCase(name))) {
                policies.put(name, policy(name, fields, multiplier, zone, extensions, section.problems));
            }
        });
        for (YamlNode.Member written : section.policies()) {
            policies.put(
                    written.key(),
                    policy(written.key(), written.value(), multiplier, zone, extensions, section.problems));
        }
        return Collections.unmodifiableMap(policies);
    }

    private static Policy policy(
            String name,
            YamlNode fields,
            double multiplier,
            ZoneId zone,
            Extensions extensions,
            List<RuleProblem> problems) {
        Entry entry = new Entry(fields, PREFIX + "policies." + name);
        EntryReader reader = new EntryReader(entry, null);
        for (Field field : Field.values()) {
            if (entry.has(field) && !Field.OF_A_LIMIT.contains(field)) {
                reader.refuse(field, "a policy has only " + policyKeys() + "; move this to the rule");
            }
        }
        Plan plan = reader.problems().isEmpty()
                ? new PlanReader(entry, reader, multiplier).read(zone, extensions)
                : Plan.NONE;
        problems.addAll(reader.problems());
        return new Policy(name, plan);
    }

    private static String policyKeys() {
        List<String> keys = Field.OF_A_LIMIT.stream().map(Field::key).toList();
        int last = keys.size() - 1;
        return String.join(", ", keys.subList(0, last)) + " and " + keys.get(last);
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
            return list(key, Syntax.WORDS, fallback, parser);
        }

        <T> List<T> list(String key, Syntax syntax, List<String> fallback, Function<String, T> parser) {
            YamlNode node = get(key);
            try {
                if (node != null) {
                    return (node instanceof YamlNode.Sequence list ? list.items() : List.of(node))
                            .stream()
                                    .flatMap(item -> syntax.split(Entry.scalar(item)).stream())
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
