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
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.core.NestedExceptionUtils;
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

    /**
     * A source's rules in force, which come from the accepted content, and the problems of the latest.
     */
    private record Loaded(
            RuleSource.Content accepted,
            List<CompiledRule> rules,
            RuleSource.Content latest,
            List<RuleProblem> problems) {

        Loaded keptDespite(Loaded refused) {
            return new Loaded(accepted, rules, refused.latest(), refused.problems());
        }
    }

    /** What the configuration and the beans say. Only a refresh changes it. */
    private record Configured(
            RuleSettings settings,
            List<CompiledRule> inline,
            AnnotationRules annotations,
            HandlerExemptions exemptions,
            ExtensionBeans extensions) {}

    private static final Log LOG = LogFactory.getLog(RuleRegistry.class);

    private final ConfigurableApplicationContext context;
    private final Setup setup;
    private final ReentrantLock lock = new ReentrantLock();
    private final List<Consumer<RulesInForce>> listeners = new CopyOnWriteArrayList<>();
    private Map<RuleSource, Loaded> sources = new LinkedHashMap<>();
    private List<AnnotationScan.Site> sites = List.of();
    private List<AnnotationScan.Site> excludedSites = List.of();
    private @Nullable Configured configured;
    private List<RuleProblem> refreshProblems = List.of();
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

    /** Tells whether this thread is loading the first rules, and so cannot ask for them. */
    public boolean isLoadingHere() {
        return current == null && lock.isHeldByCurrentThread();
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

    boolean isStarted() {
        return current != null;
    }

    /** Asks the loaders that a refresh has replaced. */
    void reloadScoped() {
        List<RuleSource> scoped;
        lock.lock();
        try {
            scoped = sources.keySet().stream().filter(RuleSource::isScoped).toList();
        } finally {
            lock.unlock();
        }
        scoped.forEach(this::reload);
    }

    /** Puts a changed configuration in force as a whole or, if anything in it is wrong, not at all. */
    void reconfigure(Supplier<Setup> changed) {
        lock.lock();
        try {
            try {
                Configured next = read(changed.get());
                sources = recompile(next);
                configured = next;
                refreshProblems = List.of();
                LOG.info("Refreshed the rate limit rules");
            } catch (RuntimeException e) {
                Throwable root = NestedExceptionUtils.getMostSpecificCause(e);
                String cause =
                        e instanceof InvalidConfigurationException ? "" + e.getMessage() : e.getMessage() + ": " + root;
                RuleProblem problem = new RuleProblem("refresh", null, null, cause.replaceAll("\\s+", " "));
                refreshProblems = List.of(problem);
                LOG.error("Keeping the last good rate limit rules: " + problem);
            }
            publish();
        } finally {
            lock.unlock();
        }
    }

    /** Policies and the multiplier are compiled into the sources' rules too. None that is in force may get lost. */
    private Map<RuleSource, Loaded> recompile(Configured next) {
        Map<RuleSource, Loaded> compiled = new LinkedHashMap<>();
        sources.forEach((source, last) -> {
            Loaded loaded = compile(next, compiled, source, last.latest());
            if (!loaded.problems().isEmpty()) {
                Loaded kept = compile(next, compiled, source, last.accepted());
                if (!names(kept).containsAll(names(last))) {
                    InvalidConfigurationException.throwIfAny(kept.problems());
                }
                loaded = kept.keptDespite(loaded);
            }
            compiled.put(source, loaded);
        });
        return compiled;
    }

    private static List<String> names(Loaded loaded) {
        return loaded.rules().stream().map(CompiledRule::name).toList();
    }

    private RulesInForce start() {
        List<AnnotationScan.Site> found = AnnotationScan.annotatedSites(
                context.getBeanFactory(), site -> !site.annotations().isEmpty() || HandlerExemptions.isExcluded(site));
        sites = found.stream().filter(site -> !site.annotations().isEmpty()).toList();
        excludedSites = found.stream().filter(HandlerExemptions::isExcluded).toList();
        Configured first = read(setup);
        configured = first;
        sources.clear();
        for (RuleSource source : findSources()) {
            RuleSource.Content content = source.read();
            Loaded loaded = compile(first, sources, source, content);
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
        RulesInForce rules = publish();
        scheduleReloads();
        return rules;
    }

    private Configured read(Setup from) {
        ConfigurableListableBeanFactory beans = context.getBeanFactory();
        ExtensionBeans extensions = ExtensionBeans.find(beans);
        List<RuleProblem> problems = new ArrayList<>();
        SettingsReader reader = new SettingsReader(
                from.section(), extensions.describe(from.ignorePathCase().getAsBoolean()), problems);
        RuleSettings settings = reader.settings();
        AnnotationRules annotations = new AnnotationRules(sites, settings, context.getEnvironment(), problems);
        List<CompiledRule> inline = RuleCompiler.compile(reader.inlineRules(), settings, annotations.all(), problems);
        HandlerExemptions exemptions = new HandlerExemptions(sites, excludedSites, context.getEnvironment(), problems);
        InvalidConfigurationException.throwIfAny(problems);
        if (setup.rulesFile() == null && context.getBeanNamesForType(RuleLoader.class).length == 0) {
            InvalidConfigurationException.throwIfAny(exemptions.unknownNames(inline));
        }
        return new Configured(settings, inline, annotations, exemptions, extensions);
    }

    private List<RuleSource> findSources() {
        List<RuleSource> found = new ArrayList<>();
        if (setup.rulesFile() != null) {
            found.add(new FileSource(setup.rulesFile(), context, setup.strict()));
        }
        List<RuleLoader> ordered =
                context.getBeanProvider(RuleLoader.class).orderedStream().toList();
        ScopedBeans.byName(context, RuleLoader.class).entrySet().stream()
                .sorted(Comparator.comparingInt(
                        bean -> ordered.indexOf(context.getBean(ScopedBeans.target(context, bean.getKey())))))
                .forEach(bean -> found.add(new LoaderSource(bean.getKey(), bean.getValue())));
        return found;
    }

    private static Loaded compile(
            Configured config, Map<RuleSource, Loaded> sources, RuleSource source, RuleSource.Content content) {
        List<CompiledRule> others = new ArrayList<>(config.inline());
        others.addAll(config.annotations().all());
        sources.forEach((other, loaded) -> others.addAll(other.equals(source) ? List.of() : loaded.rules()));
        List<RuleProblem> problems = new ArrayList<>(content.problems());
        return new Loaded(
                content,
                RuleCompiler.compile(content.entries(), config.settings(), others, problems),
                content,
                problems);
    }

    private RulesInForce publish() {
        Configured config = Objects.requireNonNull(configured);
        List<CompiledRule> rules = new ArrayList<>(config.inline());
        sources.values().forEach(loaded -> rules.addAll(loaded.rules()));
        RuleSet ruleSet = new RuleSet(config.settings(), rules);
        List<String> warnings = new ArrayList<>(ruleSet.warnings());
        warnings.addAll(config.exemptions().warnings());
        config.exemptions().unknownNames(rules).forEach(problem -> warnings.add(problem.toString()));
        if (context.containsBean("springSecurityFilterChain")) {
            warnings.addAll(ruleSet.heldBack());
        }
        if (setup.rulesFile() != null && !ruleSet.hasCatchAll()) {
            warnings.add("there is no catch-all rule, so a request that matches no rule is not limited;"
                    + " end the rule file with one that has no conditions");
        }
        List<String> logged = current == null ? List.of() : current.warnings();
        warnings.stream().filter(text -> !logged.contains(text)).forEach(text -> LOG.warn("Rate limits: " + text));
        List<RuleProblem> errors = Stream.concat(
                        refreshProblems.stream(),
                        sources.values().stream().flatMap(loaded -> loaded.problems().stream()))
                .toList();
        RulesInForce next = RulesInForce.of(
                ruleSet, config.annotations(), config.exemptions(), config.extensions(), errors, warnings);
        listeners.forEach(listener -> listener.accept(next));
        current = next;
        return next;
    }

    private void scheduleReloads() {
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
            var unused = executor.scheduleWithFixedDelay(() -> reload(source), millis, millis, TimeUnit.MILLISECONDS);
        }
    }

    private void reload(RuleSource source) {
        try {
            // A refresh may ask while the source's own thread does.
            synchronized (source) {
                RuleSource.Content content = source.poll();
                if (content != null && !Thread.currentThread().isInterrupted()) {
                    replace(source, content);
                }
            }
        } catch (RuntimeException | LinkageError e) {
            // Letting it escape would end all further reloads, silently.
            LOG.error("Could not reload the rate limit rules of " + source.name(), e);
        }
    }

    private void replace(RuleSource source, RuleSource.Content content) {
        lock.lock();
        try {
            Configured config = Objects.requireNonNull(configured);
            Loaded next = compile(config, sources, source, content);
            sources.computeIfPresent(source, (same, last) -> next.problems().isEmpty() ? next : last.keptDespite(next));
            Set<RuleSource> changed = new LinkedHashSet<>(List.of(source));
            changed.addAll(refused());
            retryRefused(config);
            publish();
            sources.forEach((one, loaded) -> {
                if (changed.contains(one) && loaded.problems().isEmpty()) {
                    LOG.info("Reloaded " + loaded.rules().size() + " rate limit rules from " + one.name());
                } else if (one.equals(source)) {
                    loaded.problems()
                            .forEach(problem -> LOG.error("Keeping the last good rate limit rules: " + problem));
                }
            });
        } finally {
            lock.unlock();
        }
    }

    private List<RuleSource> refused() {
        return sources.entrySet().stream()
                .filter(one -> !one.getValue().problems().isEmpty())
                .map(Map.Entry::getKey)
                .toList();
    }

    /**
     * A source may have been refused only for a name that another one had. Its content has not changed since, so nothing
     * else would make it try again.
     */
    private void retryRefused(Configured config) {
        retryTogether(config);
        Map<RuleSource, List<String>> before;
        do {
            before = namesBySource();
            refused().forEach(source -> retry(config, source));
        } while (!before.equals(namesBySource()));
    }

    /** Sources that swap rules each wait for the other's name, so neither could go first. */
    private void retryTogether(Configured config) {
        Map<RuleSource, Loaded> waiting = new LinkedHashMap<>(sources);
        waiting.entrySet()
                .removeIf(one -> one.getValue().problems().isEmpty()
                        || !compile(
                                        config,
                                        Map.of(),
                                        one.getKey(),
                                        one.getValue().latest())
                                .problems()
                                .isEmpty());
        Map<RuleSource, Loaded> next = new LinkedHashMap<>(sources);
        next.keySet().removeAll(waiting.keySet());
        for (Map.Entry<RuleSource, Loaded> one : waiting.entrySet()) {
            Loaded loaded = compile(config, next, one.getKey(), one.getValue().latest());
            if (!loaded.problems().isEmpty()) {
                return;
            }
            next.put(one.getKey(), loaded);
        }
        // The sources keep their order, which is that of their rules.
        sources.putAll(next);
    }

    private void retry(Configured config, RuleSource source) {
        Loaded last = Objects.requireNonNull(sources.get(source));
        Loaded latest = compile(config, sources, source, last.latest());
        if (latest.problems().isEmpty()) {
            sources.put(source, latest);
            return;
        }
        // Start-up accepts a content without its invalid rules, and one of those may be valid now.
        Loaded accepted = compile(config, sources, source, last.accepted());
        sources.put(source, (names(accepted).containsAll(names(last)) ? accepted : last).keptDespite(latest));
    }

    private Map<RuleSource, List<String>> namesBySource() {
        Map<RuleSource, List<String>> names = new LinkedHashMap<>();
        sources.forEach((source, loaded) -> names.put(source, names(loaded)));
        return names;
    }
}
