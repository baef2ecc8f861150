package dev.ratelimit.spring.internal.config;

import dev.ratelimit.internal.config.RuleCompiler;
import dev.ratelimit.internal.config.SettingsReader;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.rules.RuleLoader;
import dev.ratelimit.rules.RuleProblem;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.scheduling.concurrent.CustomizableThreadFactory;

/** Holds the rules in force, and replaces them in one step when a source changes. They are loaded on first use. */
public final class RuleRegistry implements AutoCloseable {

    /**
     * What the application's configuration says.
     *
     * @param section the part of {@code rate-limit} that {@link SettingsReader} reads
     */
    public record Setup(
            Map<String, ?> section, @Nullable String rulesFile, boolean strict, BooleanSupplier ignorePathCase) {}

    private record Loaded(List<CompiledRule> rules, List<RuleProblem> problems) {}

    /** What cannot change while the application runs. */
    private record Fixed(
            RuleSettings settings, List<CompiledRule> inline, AnnotationRules annotations, ExtensionBeans extensions) {}

    private static final Log LOG = LogFactory.getLog(RuleRegistry.class);

    private final ConfigurableApplicationContext context;
    private final Setup setup;
    private final Lock lock = new ReentrantLock();
    private final Map<RuleSource, Loaded> sources = new LinkedHashMap<>();
    private final List<Consumer<RulesInForce>> listeners = new CopyOnWriteArrayList<>();
    private volatile @Nullable RulesInForce current;
    private volatile @Nullable ScheduledExecutorService reloading;

    public RuleRegistry(ConfigurableApplicationContext context, Setup setup) {
        this.context = context;
        this.setup = setup;
    }

    /**
     * Returns the rules in force.
     *
     * @throws InvalidConfigurationException on first use, for a mistake that must stop start-up
     */
    public RulesInForce current() {
        RulesInForce rules = current;
        if (rules != null) {
            return rules;
        }
        lock.lock();
        try {
            return current != null ? current : start();
        } finally {
            lock.unlock();
        }
    }

    /** Tells the listener the rules in force, now and after each change. */
    public void watch(Consumer<RulesInForce> listener) {
        lock.lock();
        try {
            listener.accept(current());
            listeners.add(listener);
        } finally {
            lock.unlock();
        }
    }

    @Override
    public void close() {
        ScheduledExecutorService executor = reloading;
        if (executor != null) {
            executor.shutdownNow();
        }
    }

    private RulesInForce start() {
        Fixed fixed = readFixed();
        sources.clear();
        for (RuleSource source : findSources()) {
            RuleSource.Content content = source.read();
            Loaded loaded = compile(fixed, source, content);
            if (source.strict()) {
                InvalidConfigurationException.throwIfAny(loaded.problems());
            }
            for (RuleProblem problem : loaded.problems()) {
                if (content.entries().isEmpty()) {
                    LOG.error("No rate limit rules were loaded from " + problem);
                } else {
                    LOG.warn("Dropped an invalid rate limit rule: " + problem);
                }
            }
            sources.put(source, loaded);
        }
        RulesInForce rules = publish(fixed);
        scheduleReloads(fixed);
        return rules;
    }

    private Fixed readFixed() {
        ConfigurableListableBeanFactory beans = context.getBeanFactory();
        ExtensionBeans extensions = ExtensionBeans.find(beans);
        List<RuleProblem> problems = new ArrayList<>();
        SettingsReader reader = new SettingsReader(
                setup.section(), extensions.describe(setup.ignorePathCase().getAsBoolean()), problems);
        RuleSettings settings = reader.settings();
        AnnotationRules annotations =
                new AnnotationRules(AnnotationScan.annotatedSites(beans), settings, context.getEnvironment(), problems);
        List<CompiledRule> inline = RuleCompiler.compile(reader.inlineRules(), settings, annotations.all(), problems);
        InvalidConfigurationException.throwIfAny(problems);
        return new Fixed(settings, inline, annotations, extensions);
    }

    private List<RuleSource> findSources() {
        List<RuleSource> found = new ArrayList<>();
        if (setup.rulesFile() != null) {
            found.add(new FileSource(setup.rulesFile(), context, setup.strict()));
        }
        List<RuleLoader> ordered =
                context.getBeanProvider(RuleLoader.class).orderedStream().toList();
        context.getBeansOfType(RuleLoader.class).entrySet().stream()
                .sorted(Comparator.comparingInt(bean -> ordered.indexOf(bean.getValue())))
                .forEach(bean -> found.add(new LoaderSource(bean.getKey(), bean.getValue())));
        return found;
    }

    private Loaded compile(Fixed fixed, RuleSource source, RuleSource.Content content) {
        List<CompiledRule> others = new ArrayList<>(fixed.inline());
        others.addAll(fixed.annotations().all());
        sources.forEach((other, loaded) -> others.addAll(other.equals(source) ? List.of() : loaded.rules()));
        List<RuleProblem> problems = new ArrayList<>(content.problems());
        return new Loaded(RuleCompiler.compile(content.entries(), fixed.settings(), others, problems), problems);
    }

    private RulesInForce publish(Fixed fixed) {
        List<CompiledRule> rules = new ArrayList<>(fixed.inline());
        sources.values().forEach(loaded -> rules.addAll(loaded.rules()));
        RuleSet ruleSet = new RuleSet(fixed.settings(), rules);
        List<String> warnings = new ArrayList<>(ruleSet.warnings());
        if (context.containsBean("springSecurityFilterChain")) {
            warnings.addAll(ruleSet.heldBack());
        }
        if (setup.rulesFile() != null && !ruleSet.hasCatchAll()) {
            warnings.add("there is no catch-all rule, so a request that matches no rule is not limited;"
                    + " end the rule file with one that has no conditions");
        }
        List<String> logged = current == null ? List.of() : current.warnings();
        warnings.stream().filter(text -> !logged.contains(text)).forEach(text -> LOG.warn("Rate limits: " + text));
        List<RuleProblem> errors = sources.values().stream()
                .flatMap(loaded -> loaded.problems().stream())
                .toList();
        RulesInForce next = RulesInForce.of(ruleSet, fixed.annotations(), fixed.extensions(), errors, warnings);
        listeners.forEach(listener -> listener.accept(next));
        current = next;
        return next;
    }

    private void scheduleReloads(Fixed fixed) {
        List<RuleSource> changing = sources.keySet().stream()
                .filter(source -> !source.interval().isZero())
                .toList();
        if (changing.isEmpty()) {
            return;
        }
        CustomizableThreadFactory threads = new CustomizableThreadFactory("rate-limit-rules-");
        threads.setDaemon(true);
        // A thread for each, so that a loader that hangs does not hold the file up.
        ScheduledExecutorService executor = Executors.newScheduledThreadPool(changing.size(), threads);
        reloading = executor;
        for (RuleSource source : changing) {
            long millis = source.interval().toMillis();
            var unused =
                    executor.scheduleWithFixedDelay(() -> reload(fixed, source), millis, millis, TimeUnit.MILLISECONDS);
        }
    }

    private void reload(Fixed fixed, RuleSource source) {
        try {
            RuleSource.Content content = source.poll();
            if (content != null && !Thread.currentThread().isInterrupted()) {
                replace(fixed, source, content);
            }
        } catch (RuntimeException | LinkageError e) {
            // Letting it escape would end all further reloads, silently.
            LOG.error("Could not reload the rate limit rules of " + source.name(), e);
        }
    }

    private void replace(Fixed fixed, RuleSource source, RuleSource.Content content) {
        lock.lock();
        try {
            Loaded next = compile(fixed, source, content);
            boolean valid = next.problems().isEmpty();
            sources.computeIfPresent(source, (same, last) -> valid ? next : new Loaded(last.rules(), next.problems()));
            publish(fixed);
            if (valid) {
                LOG.info("Reloaded " + next.rules().size() + " rate limit rules from " + source.name());
            }
            next.problems().forEach(problem -> LOG.error("Keeping the last good rate limit rules: " + problem));
        } finally {
            lock.unlock();
        }
    }
}
