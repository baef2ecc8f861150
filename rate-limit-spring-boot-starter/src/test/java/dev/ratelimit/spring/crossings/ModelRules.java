package dev.ratelimit.spring.crossings;

import dev.ratelimit.spring.crossings.Case.Counts;
import dev.ratelimit.spring.crossings.Case.Mode;
import dev.ratelimit.spring.crossings.Case.Plan;
import dev.ratelimit.spring.crossings.Case.Rule;
import dev.ratelimit.spring.crossings.Case.Scope;
import dev.ratelimit.spring.crossings.Case.Tells;
import dev.ratelimit.spring.crossings.Case.Terms;
import java.util.ArrayList;
import java.util.List;

/** Which rules and annotations apply to a path, as docs/reference/rules.md and docs/reference/annotations.md say. */
final class ModelRules {

    /** A rule that applies. It is late if it is decided after Spring Security. */
    record Applying(Rule rule, boolean late) {}

    private ModelRules() {}

    /** Takes null for the client while Spring Security has not run. */
    static List<Applying> applying(List<Rule> rules, String path, String client) {
        List<Applying> found = new ArrayList<>();
        for (String group :
                rules.stream().map(rule -> rule.scope().group()).distinct().toList()) {
            boolean behindPattern = false;
            for (Rule rule : rules) {
                Scope scope = rule.scope();
                if (!scope.group().equals(group) || !(scope.path().isEmpty() || glob(scope.path(), path))) {
                    continue;
                }
                boolean hasPattern = !scope.pattern().isEmpty();
                boolean late = behindPattern || hasPattern || readsUser(rule);
                boolean undecided = late && client == null;
                boolean matches = !undecided && (!hasPattern || glob(scope.pattern(), client));
                if (matches) {
                    found.add(new Applying(rule, late));
                }
                if (rule.mode() != Mode.SHADOW && (matches || undecided)) {
                    break;
                }
                behindPattern |= hasPattern && rule.mode() != Mode.SHADOW;
            }
        }
        return found;
    }

    private static boolean readsUser(Rule rule) {
        Terms terms = rule.terms();
        return !rule.exempt() && (terms.key().contains("{client}") || terms.limitBean() || terms.cost() == 0);
    }

    private static boolean glob(String pattern, String text) {
        return text.matches(pattern.replace("**", "*").replace("*", ".*"));
    }

    static boolean isExcluded(String path) {
        return path.startsWith("/open/") || isNotRateLimited(path);
    }

    static boolean isNotRateLimited(String path) {
        return path.endsWith("/excluded");
    }

    static boolean isReplaced(Rule rule, String path) {
        return path.endsWith("/replacing") && rule.name().equals("r0") && !rule.exempt() && !isExcluded(path);
    }

    static List<Rule> annotations(String path) {
        return switch (path.substring(path.lastIndexOf('/') + 1)) {
            case "shared" -> List.of(annotation("shared", null, "p", "{client}", 2, "all"));
            case "failures" -> List.of(annotation("failures", new Plan(2, 0, 0, true), "", "{ip}", 1, "failures"));
            case "target" -> List.of(annotation("target", new Plan(2, 0, 0, false), "", "{param.id}", 1, "all"));
            case "argument" ->
                List.of(
                        annotation("caller", new Plan(4, 6, 2, false), "", "{client}", 1, "all"),
                        annotation("argument", null, "q", "{arg.id}", 1, "all"));
            case "replacing" -> List.of(annotation("replacing", new Plan(3, 0, 0, false), "", "{client}", 1, "all"));
            case "billed" ->
                List.of(new Rule(
                        "billed",
                        Mode.ENFORCE,
                        Scope.HANDLER,
                        new Terms(
                                new Plan(4, 3, 0, false, new Case.Billing(1, true)),
                                "",
                                false,
                                "{client}",
                                1,
                                new Counts("all", "successes", true),
                                new Tells(401, false),
                                "open")));
            default -> List.of();
        };
    }

    static List<Rule> ofService() {
        return List.of(
                annotation("service", null, "q", "{client}", 1, "all"),
                annotation("service failures", new Plan(3, 5, 1, true), "", "{ip}", 1, "failures"));
    }

    private static Rule annotation(String name, Plan plan, String policy, String key, int cost, String count) {
        return new Rule(
                name,
                Mode.ENFORCE,
                Scope.HANDLER,
                new Terms(plan, policy, false, key, cost, Counts.of(count), Tells.USUAL, "open"));
    }

    /** Returns what the limit bean gives a client. */
    static Plan provided(Plan written, String client) {
        return switch (client) {
            case "user=ann" -> written.with(5, 7, 1);
            case "user=bob" -> new Plan(0, 0, 0, false);
            case "user=dan" -> written.with(0, 4, 0);
            default -> written;
        };
    }

    static boolean counts(String count, int status, boolean loginFailed) {
        boolean failure = status >= 400 || loginFailed;
        return switch (count) {
            case "all" -> true;
            case "failures" -> failure;
            case "successes" -> !failure;
            case "failed-logins" -> loginFailed || status == 401;
            default -> Integer.parseInt(count) == status;
        };
    }
}
