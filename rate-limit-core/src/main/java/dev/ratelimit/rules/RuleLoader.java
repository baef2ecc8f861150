package dev.ratelimit.rules;

import java.time.Duration;
import java.util.List;

/**
 * Supplies rules from any source, such as a database. Under the Spring Boot starter, declare it as a bean: its rules
 * follow the inline rules and the rule file.
 *
 * <p>At start-up an invalid rule is dropped with a warning, and an exception gives no rules. After that, an exception or
 * any invalid rule keeps the last good rules in force.
 */
@FunctionalInterface
public interface RuleLoader {

    /** Returns the rules, in order. Called at start-up and then in the background, never for a request. */
    List<Rule> load() throws Exception;

    /** Returns the pause between loads, 30 seconds by default and a second at least; zero loads only at start-up. */
    default Duration refreshInterval() {
        return Duration.ofSeconds(30);
    }
}
