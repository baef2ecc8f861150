package dev.ratelimit.spring.internal.config;

import dev.ratelimit.internal.config.Entry;
import dev.ratelimit.internal.config.ParseProblems;
import dev.ratelimit.internal.text.Text;
import dev.ratelimit.rules.RuleLoader;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.scope.ScopedObject;

/** A {@link RuleLoader} bean. */
final class LoaderSource implements RuleSource {

    private static final Duration SHORTEST_INTERVAL = Duration.ofSeconds(1);

    private final String name;
    private final RuleLoader loader;
    private List<?> returned = List.of();

    LoaderSource(String beanName, RuleLoader loader) {
        this.name = "loader " + beanName;
        this.loader = loader;
    }

    @Override
    public String name() {
        return name;
    }

    @Override
    public Duration interval() {
        Duration interval = loader.refreshInterval();
        return interval.isZero() || interval.compareTo(SHORTEST_INTERVAL) > 0 ? interval : SHORTEST_INTERVAL;
    }

    @Override
    public boolean strict() {
        return false;
    }

    @Override
    public boolean isScoped() {
        return loader instanceof ScopedObject;
    }

    @Override
    public Content read() {
        Content content = load();
        returned = List.of(
                content.problems().toString(),
                content.entries().stream().map(Entry::toString).toList());
        return content;
    }

    @Override
    public @Nullable Content poll() {
        List<?> before = returned;
        Content content = read();
        return returned.equals(before) ? null : content;
    }

    private Content load() {
        try {
            ParseProblems.Loaded loaded = ParseProblems.load(loader);
            return new Content(
                    loaded.rules().stream().map(rule -> Entry.of(rule, name)).toList(), loaded.unread());
        } catch (Exception e) {
            if (e instanceof InterruptedException) {
                Thread.currentThread().interrupt();
            }
            return Content.failed(name, "it failed with " + Text.printable(e.toString()));
        }
    }
}
