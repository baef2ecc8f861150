package dev.ratelimit.spring.internal.config;

import dev.ratelimit.internal.config.Entry;
import dev.ratelimit.internal.config.Field;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.internal.yaml.YamlHints;
import dev.ratelimit.rules.RuleProblem;
import dev.ratelimit.spring.internal.InvalidConfigurationException;
import dev.ratelimit.spring.internal.properties.KnownKeys;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.source.ConfigurationProperty;
import org.springframework.boot.context.properties.source.ConfigurationPropertyName;
import org.springframework.boot.context.properties.source.ConfigurationPropertyName.Form;
import org.springframework.boot.context.properties.source.ConfigurationPropertySource;
import org.springframework.boot.context.properties.source.ConfigurationPropertySources;
import org.springframework.boot.context.properties.source.IterableConfigurationPropertySource;
import org.springframework.core.env.Environment;
import org.springframework.core.env.SystemEnvironmentPropertySource;

/** Finds the keys under {@code rate-limit} that Spring's binder would silently ignore or merge. */
public final class UnknownKeyCheck {

    /** Starts the message for a key that an application could still declare as a property of its own. */
    public static final String UNKNOWN_SETTING = "unknown setting; ";

    private static final ConfigurationPropertyName ROOT = ConfigurationPropertyName.of("rate-limit");
    private static final ConfigurationPropertyName RULES = ROOT.append("rules");
    private static final ConfigurationPropertyName POLICIES = ROOT.append("policies");
    private static final ConfigurationPropertyName OUTBOUND = ROOT.append("outbound");

    /** What an outbound limit has besides a policy's fields. Each takes one value. */
    private static final List<String> OF_OUTBOUND = List.of("max-wait", "max-pause", "on-failure", "bucket-key");
    /** The position of the field in {@code rate-limit.rules[0].path} and {@code rate-limit.policies.gold.limit}. */
    private static final int FIELD = 3;

    private final Map<String, String> known = KnownKeys.read();
    private final Map<String, RuleProblem> problems = new LinkedHashMap<>();

    private final List<ConfigurationPropertyName> policies = new ArrayList<>();

    private UnknownKeyCheck() {}

    public static void run(Environment environment) {
        InvalidConfigurationException.throwIfAny(find(environment));
    }

    public static List<RuleProblem> find(Environment environment) {
        return findUnder(ROOT, environment);
    }

    public static List<RuleProblem> findInOutbound(Environment environment) {
        return findUnder(OUTBOUND, environment);
    }

    private static List<RuleProblem> findUnder(ConfigurationPropertyName root, Environment environment) {
        UnknownKeyCheck check = new UnknownKeyCheck();
        for (ConfigurationPropertySource source : ConfigurationPropertySources.get(environment)) {
            if (source instanceof IterableConfigurationPropertySource names) {
                names.stream().filter(root::isAncestorOf).forEach(name -> check.check(name, source));
            }
        }
        return List.copyOf(check.problems.values());
    }

    private void add(RuleProblem problem) {
        problems.putIfAbsent(problem.toString(), problem);
    }

    private void check(ConfigurationPropertyName name, ConfigurationPropertySource source) {
        boolean variable = source.getUnderlyingSource() instanceof SystemEnvironmentPropertySource;
        ConfigurationProperty property = source.getConfigurationProperty(name);
        String origin = property == null || property.getOrigin() == null
                ? name.toString()
                : name + " (" + property.getOrigin() + ")";
        boolean named = POLICIES.isAncestorOf(name) || OUTBOUND.isAncestorOf(name);
        if (named && !variable) {
            // A variable cannot spell a name, so it is free to override any spelling.
            checkSpelling(name.chop(FIELD));
        }
        if (RULES.isAncestorOf(name) || named) {
            String message = entryMistake(name, variable);
            if (message != null) {
                String field = name.getNumberOfElements() > FIELD ? name.getElement(FIELD, Form.ORIGINAL) : null;
                add(new RuleProblem(origin, ruleName(name, source), field, message));
            }
        } else if (!variable && !known.isEmpty()) {
            // Other variables are let be: a deployment may well have a RATELIMIT_SOMETHING of its own.
            String message = settingMistake(name);
            if (message != null) {
                add(new RuleProblem(origin, null, null, message));
            }
        }
    }

    /** The binder gives each of two such policies the fields of both. */
    private void checkSpelling(ConfigurationPropertyName policy) {
        String written = policy.getLastElement(Form.ORIGINAL);
        for (ConfigurationPropertyName earlier : policies) {
            if (!earlier.getParent().equals(policy.getParent())) {
                continue;
            }
            String other = earlier.getLastElement(Form.ORIGINAL);
            if (other.equals(written)) {
                return;
            }
            if (earlier.equals(policy) || other.equalsIgnoreCase(written)) {
                String message = Spelling.quote(other) + " and " + Spelling.quote(written)
                        + " are one name to Spring Boot, which ignores case, - and _; rename one, or spell both alike";
                add(new RuleProblem(policy.getParent().toString(), null, null, message));
                return;
            }
        }
        policies.add(policy);
    }

    private static @Nullable String entryMistake(ConfigurationPropertyName name, boolean variable) {
        boolean rule = RULES.isAncestorOf(name);
        if (rule && !name.isNumericIndex(FIELD - 1)) {
            return "the rules are a list; start each with '- '";
        }
        if (name.getNumberOfElements() == FIELD) {
            return "expected fields, such as 'limit: 100/1m'";
        }
        boolean nested = name.getNumberOfElements() > FIELD + 1;
        if (nested && variable && !name.isNumericIndex(FIELD + 1)) {
            return "in a variable's name, write a field without separators, such as BUCKETKEY"
                    + (rule ? "" : ", and the entry's name too");
        }
        boolean list = nested && name.isNumericIndex(FIELD + 1);
        String field = name.getElement(FIELD, Form.ORIGINAL);
        String mistake = OUTBOUND.isAncestorOf(name) ? outboundMistake(field, list) : Entry.checkKey(field, list, rule);
        return mistake != null ? mistake : unquotedPlaceholder(name, FIELD + (list ? 2 : 1));
    }

    private static @Nullable String outboundMistake(String field, boolean list) {
        if (OF_OUTBOUND.stream().map(Spelling::fold).anyMatch(Spelling.fold(field)::equals)) {
            return list ? "it takes one value, not a list" : null;
        }
        List<String> known = Stream.concat(
                        Field.OF_A_LIMIT.stream()
                                .filter(one -> one != Field.LIMIT_BEAN)
                                .map(Field::key),
                        OF_OUTBOUND.stream())
                .toList();
        return Entry.checkKey(field, false, false) != null
                ? "unknown field; " + Spelling.suggest(field, known)
                : Entry.checkKey(field, list, false);
    }

    private @Nullable String settingMistake(ConfigurationPropertyName name) {
        for (Map.Entry<String, String> setting : known.entrySet()) {
            ConfigurationPropertyName key = ConfigurationPropertyName.of(setting.getKey());
            String type = setting.getValue();
            if (key.equals(name) || (key.isAncestorOf(name) && type.startsWith("java.util.Map"))) {
                return null;
            }
            if (key.isAncestorOf(name)) {
                int next = key.getNumberOfElements();
                boolean list = type.startsWith("java.util.") || type.endsWith("[]");
                return list
                        ? unquotedPlaceholder(name, name.isNumericIndex(next) ? next + 1 : next)
                        : key + " takes one plain value";
            }
        }
        List<String> keys = known.keySet().stream()
                .map(key -> key.substring("rate-limit.".length()))
                .toList();
        return UNKNOWN_SETTING + Spelling.suggest(rest(name, 1).replaceAll("\\.\\d+(\\..*)?$", ""), keys);
    }

    /** An unquoted <code>{ip}</code> arrives as one more level of keys. */
    private static @Nullable String unquotedPlaceholder(ConfigurationPropertyName name, int end) {
        return name.getNumberOfElements() > end ? YamlHints.unquotedPlaceholder(rest(name, end)) : null;
    }

    private static String rest(ConfigurationPropertyName name, int from) {
        List<String> elements = new ArrayList<>();
        for (int i = from; i < name.getNumberOfElements(); i++) {
            elements.add(name.getElement(i, Form.ORIGINAL));
        }
        return String.join(".", elements);
    }

    private static @Nullable String ruleName(ConfigurationPropertyName name, ConfigurationPropertySource source) {
        ConfigurationProperty property =
                source.getConfigurationProperty(name.chop(FIELD).append("name"));
        return property == null ? null : String.valueOf(property.getValue());
    }
}
