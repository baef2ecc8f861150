package dev.ratelimit.spring.internal.config;

import dev.ratelimit.internal.config.RuleCompiler;
import dev.ratelimit.internal.config.SettingsReader;
import dev.ratelimit.internal.match.RuleSet;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.store.Background;
import dev.ratelimit.rules.RuleLoader;
import dev.ratelimit.rules.RuleProblem;
import dev.ratelimit.spring.internal.InvalidConfigurationException;
import dev.ratelimit.spring.internal.ScopedBeans;
import dev.ratelimit.spring.internal.annotation.AnnotatedBeans;
import dev.ratelimit.spring.internal.annotation.AnnotationRules;
import dev.ratelimit.spring.internal.annotation.HandlerExemptions;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CopyOnWriteArraySet;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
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

    /** What the configuration and the beans say. Only a refresh changes it. */
    private record Configured(
            RuleSettings settings,
            List<CompiledRule> inline,
            AnnotationRules annotations,
            HandlerExemptions exemptions,
            ExtensionBeans extensions) {

        List<CompiledRule> declared() {
            return Stream.concat(inline.stream(), annotations.all().stream()).toList();
        }
    }

    private static final Log LOG = LogFactory.getLog(RuleRegistry.class);

    private final ConfigurableApplicationContext context;
    private final Setup setup;
    private final ReentrantLock lock = new ReentrantLock();
    private final List<Consumer<RulesInForce>> listeners = new CopyOnWriteArrayList<>();
    private final List<CompiledRule> outbound;
    private final LongAdder failedReloads = new LongAdder();

    /** The annotated classes that have turned up since start-up. */
    private final Set<Class<?>> lateTypes = new CopyOnWriteArraySet<>();

    private @Nullable AnnotatedBeans annotated;
    private @Nullable LoadedSources sources;
    private @Nullable Configured configured;
    private List<RuleProblem> refreshProblems = List.of();
    private volatile @Nullable RulesInForce current;
    private volatile @Nullable ScheduledExecutorService reloading;

    public RuleRegistry(ConfigurableApplicationContext context, Setup setup, List<CompiledRule> outbound) {
        this.outbound = outbound;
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

    public long failedReloads() {
        return failedReloads.sum();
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

    /**
     * Adds the annotations of a class that start-up could not see.
     *
     * @throws InvalidConfigurationException if one of them has a mistake
     */
    public void include(RulesInForce rules, Class<?> type) {
        if (!rules.annotations().include(type)) {
            return;
        }
        lateTypes.add(type);
        // This thread may be making a bean for which a refresh is waiting, so it must not wait for the refresh.
        if (lock.tryLock()) {
            publishAndUnlock();
        } else {
            Background.TASKS.execute(() -> {
                lock.lock();
                publishAndUnlock();
            });
        }
    }

    private void publishAndUnlock() {
        try {
            publish();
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
            scoped = sources().all().stream().filter(RuleSource::isScoped).toList();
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
                sources = sources().recompiledFor(next.settings(), next.declared());
                configured = next;
                refreshProblems = List.of();
                LOG.info("Refreshed the rate limit rules");
            } catch (RuntimeException e) {
                Throwable root = NestedExceptionUtils.getMostSpecificCause(e);
                String cause =
                        e instanceof InvalidConfigurationException ? "" + e.getMessage() : e.getMessage() + ": " + root;
                RuleProblem problem = new RuleProblem("refresh", null, null, cause.replaceAll("\\s+", " "));
                refreshProblems = List.of(problem);
                failedReloads.increment();
                LOG.error("Keeping the last good rate limit rules: " + problem);
            }
            publish();
        } finally {
            lock.unlock();
        }
    }

    private RulesInForce start() {
        annotated = new AnnotatedBeans(context.getBeanFactory());
        Configured first = read(setup);
        configured = first;
        sources = new LoadedSources(first.settings(), first.declared());
        for (RuleSource source : findSources()) {
            RuleSource.Content content = source.read();
            List<RuleProblem> problems = sources().add(source, content);
            if (source.strict()) {
                InvalidConfigurationException.throwIfAny(problems);
            }
            for (RuleProblem problem : problems) {
                if (content.entries().isEmpty()) {
                    LOG.error("No rate limit rules were loaded from " + problem);
                } else {
                    LOG.warn("Dropped an invalid rate limit rule: " + problem);
                }
            }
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
        AnnotationRules annotations = annotated().rules(settings, context.getEnvironment(), problems);
        List<CompiledRule> inline = RuleCompiler.compile(reader.inlineRules(), settings, annotations.all(), problems);
        HandlerExemptions exemptions = annotated().exemptions(context.getEnvironment(), problems);
        InvalidConfigurationException.throwIfAny(problems);
        if (setup.rulesFile() == null && context.getBeanNamesForType(RuleLoader.class).length == 0) {
            InvalidConfigurationException.throwIfAny(exemptions.unknownNames(inline));
        }
        lateTypes.forEach(annotations::include);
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

    private RulesInForce publish() {
        Configured config = Objects.requireNonNull(configured);
        List<CompiledRule> rules = new ArrayList<>(config.inline());
        sources().all().forEach(source -> rules.addAll(sources().rulesOf(source)));
        RuleSet ruleSet = new RuleSet(config.settings(), rules);
        List<String> warnings = new ArrayList<>(ruleSet.warnings());
        warnings.addAll(ruleSet.warningsOfAnnotations(config.annotations().all()));
        warnings.addAll(config.exemptions().warnings());
        warnings.addAll(annotated().warnings());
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
                        sources().all().stream().flatMap(source -> sources().problemsOf(source).stream()))
                .toList();
        RulesInForce next = RulesInForce.of(
                ruleSet, config.annotations(), outbound, config.exemptions(), config.extensions(), errors, warnings);
        listeners.forEach(listener -> listener.accept(next));
        current = next;
        return next;
    }

    private void scheduleReloads() {
        List<RuleSource> changing = sources().all().stream()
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
            failedReloads.increment();
            // Letting it escape would end all further reloads, silently.
            LOG.error("Could not reload the rate limit rules of " + source.name(), e);
        }
    }

    private void replace(RuleSource source, RuleSource.Content content) {
        lock.lock();
        try {
            Set<RuleSource> changed = sources().replace(source, content);
            publish();
            for (RuleSource one : sources().all()) {
                List<RuleProblem> problems = sources().problemsOf(one);
                if (changed.contains(one) && problems.isEmpty()) {
                    LOG.info("Reloaded " + sources().rulesOf(one).size() + " rate limit rules from " + one.name());
                } else if (one.equals(source)) {
                    failedReloads.add(problems.isEmpty() ? 0 : 1);
                    problems.forEach(problem -> LOG.error("Keeping the last good rate limit rules: " + problem));
                }
            }
        } finally {
            lock.unlock();
        }
    }

    private LoadedSources sources() {
        return Objects.requireNonNull(sources);
    }

    private AnnotatedBeans annotated() {
        return Objects.requireNonNull(annotated);
    }
}
