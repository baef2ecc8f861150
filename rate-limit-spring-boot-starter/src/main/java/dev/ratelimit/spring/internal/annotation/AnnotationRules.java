package dev.ratelimit.spring.internal.annotation;

import dev.ratelimit.internal.config.Entry;
import dev.ratelimit.internal.config.Field;
import dev.ratelimit.internal.config.RuleCompiler;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.rules.RuleProblem;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.internal.InvalidConfigurationException;
import dev.ratelimit.spring.internal.ScopedBeans;
import dev.ratelimit.spring.internal.annotation.AnnotationScan.Site;
import dev.ratelimit.spring.internal.argument.ArgumentPaths;
import java.lang.reflect.Method;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.framework.AopProxyUtils;
import org.springframework.aop.framework.autoproxy.AutoProxyUtils;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.core.env.PropertyResolver;
import org.springframework.util.ClassUtils;
import org.springframework.web.method.HandlerMethod;

/** The application's {@link RateLimited} annotations, as rules. Thread-safe. */
public final class AnnotationRules {

    /** What to tell someone whose annotation would do nothing. */
    public static final String NOT_A_HANDLER =
            "it is on no Spring MVC request handler, so it would do nothing; put a mapped method"
                    + " in a @Controller, and annotate any other method of a controller by itself";

    private record Handler(Class<?> beanType, Method method) {}

    private final Map<Handler, List<CompiledRule>> byHandler = new ConcurrentHashMap<>();
    private final Set<CompiledRule> needingHandler = new HashSet<>();
    private final Map<Site, List<CompiledRule>> bySite = new ConcurrentHashMap<>();
    private final Map<String, CompiledRule> byName = new LinkedHashMap<>();
    private final Map<Class<?>, Map<Method, LimitedMethod>> proxied = new ConcurrentHashMap<>();
    private final List<Site> sites;
    private final RuleSettings settings;
    private final PropertyResolver properties;

    private volatile List<CompiledRule> all;

    /** The names of earlier sites stand, so a site that has the same short name as one of them gets its full name. */
    AnnotationRules(
            List<Site> sites,
            List<Site> earlier,
            RuleSettings settings,
            PropertyResolver properties,
            List<RuleProblem> problems) {
        this.sites = new ArrayList<>(sites);
        this.settings = settings;
        this.properties = properties;
        Map<String, Map<String, Object>> written = new HashMap<>();
        for (Site site : sites) {
            String origin = "@RateLimited on " + site.fullName();
            boolean handler = site.isForHandlers();
            if (handler && !site.isMapped()) {
                problems.add(new RuleProblem(origin, null, null, NOT_A_HANDLER));
                continue;
            }
            boolean ambiguous = sites.stream()
                            .anyMatch(other ->
                                    !other.equals(site) && other.shortName().equals(site.shortName()))
                    || earlier.stream()
                            .anyMatch(other -> other.shortName().equals(site.shortName())
                                    && !other.fullName().equals(site.fullName()));
            List<RateLimited> annotations = site.annotations();
            List<CompiledRule> rules = new ArrayList<>();
            Map<CompiledRule, Duration> maxWaits = new HashMap<>();
            for (RateLimited annotation : annotations) {
                try {
                    Map<String, Object> fields = AnnotationFields.of(annotation, properties);
                    String siteName = ambiguous ? site.fullName() : site.shortName();
                    fields.putIfAbsent(
                            "name",
                            annotations.size() == 1 ? siteName : siteName + " " + AnnotationFields.summary(fields));
                    CompiledRule rule = RuleCompiler.annotation(Entry.of(fields, origin), settings, problems);
                    if (rule != null) {
                        CompiledRule shared = share(rule, fields, written);
                        if (!handler) {
                            LimitedMethod.checkService(shared, annotation);
                        }
                        String maxWait = properties.resolveRequiredPlaceholders(annotation.maxWait());
                        if (!maxWait.isBlank()) {
                            boolean keyed = fields.containsKey(Field.BUCKET_KEY.key());
                            maxWaits.put(shared, LimitedMethod.maxWait(maxWait, shared, keyed, handler));
                        }
                        rules.add(shared);
                    }
                } catch (IllegalArgumentException e) {
                    problems.add(new RuleProblem(origin, null, null, "" + e.getMessage()));
                }
            }
            if (handler) {
                bySite.put(site.unbridged(), List.copyOf(rules));
                if (!site.mayBeClient()) {
                    needingHandler.addAll(rules);
                }
                rules.removeIf(rule -> !LimitedMethod.readsArgument(rule));
            }
            if (!rules.isEmpty()) {
                addProxied(site, List.copyOf(rules), Map.copyOf(maxWaits), problems);
            }
        }
        all = List.copyOf(byName.values());
    }

    private void addProxied(
            Site site, List<CompiledRule> rules, Map<CompiledRule, Duration> maxWaits, List<RuleProblem> problems) {
        List<Placeholder> reads =
                rules.stream().flatMap(rule -> rule.reads().stream()).toList();
        Class<?> type = site.type();
        for (String broken : ProxiedMethods.brokenHandlers(site)) {
            problems.add(new RuleProblem("@RateLimited on " + site.fullName(), null, null, broken));
        }
        for (Method method : ProxiedMethods.coveredBy(site)) {
            try {
                String obstacle = ProxiedMethods.obstacle(type, method);
                if (obstacle != null) {
                    throw new IllegalArgumentException(obstacle);
                }
                ArgumentPaths arguments = ArgumentPaths.compile(type, method, reads);
                arguments.warnOfCredentialsByPosition(
                        settings.placeholderParser().credentialNames());
                proxied.computeIfAbsent(type, first -> new HashMap<>())
                        .put(
                                ProxiedMethods.implementation(type, method),
                                new LimitedMethod(rules, arguments, maxWaits, site.isForHandlers()));
            } catch (IllegalArgumentException e) {
                problems.add(new RuleProblem("@RateLimited on " + site.fullName(), null, null, "" + e.getMessage()));
            }
        }
    }

    /** Returns what a proxy decides before each of a class's methods, or null if the class has yet to be included. */
    public @Nullable Map<Method, LimitedMethod> ofProxy(Class<?> type) {
        return proxied.get(type);
    }

    /**
     * Adds a class that start-up could not see: one behind a lazy bean's interface, or in a child context.
     *
     * @return whether it was new
     */
    public synchronized boolean include(Class<?> type) {
        boolean isNew = sites.stream().noneMatch(site -> site.type() == type);
        if (isNew) {
            List<RuleProblem> problems = new ArrayList<>();
            AnnotationRules late =
                    new AnnotationRules(AnnotationScan.annotatedSites(type), sites, settings, properties, problems);
            InvalidConfigurationException.throwIfAny(problems);
            sites.addAll(late.sites);
            late.byName.forEach(byName::putIfAbsent);
            bySite.putAll(late.bySite);
            byHandler.clear();
            all = List.copyOf(byName.values());
            proxied.putAll(late.proxied);
        }
        proxied.putIfAbsent(type, Map.of());
        return isNew;
    }

    /** Visits each method that only a proxy can limit. */
    public void forEachProxied(BiConsumer<Method, LimitedMethod> visitor) {
        proxied.values().forEach(methods -> methods.forEach(visitor));
    }

    /** Returns the rules of the methods that are not request handlers. */
    public List<CompiledRule> ofServices() {
        return proxied.values().stream()
                .flatMap(methods -> methods.values().stream())
                .filter(method -> !method.handler())
                .flatMap(method -> method.rules().stream())
                .toList();
    }

    /** Tells whether some annotation is on a request handler. */
    public boolean limitsHandlers() {
        return !bySite.isEmpty();
    }

    private CompiledRule share(
            CompiledRule rule, Map<String, Object> fields, Map<String, Map<String, Object>> written) {
        CompiledRule first = byName.computeIfAbsent(rule.name(), name -> rule);
        if (!written.computeIfAbsent(rule.name(), name -> fields).equals(fields)) {
            throw new IllegalArgumentException(
                    first + " has the same name but other attributes; make them equal, or give each its own name");
        }
        return first;
    }

    public List<CompiledRule> all() {
        return all;
    }

    public boolean isEmpty() {
        return all.isEmpty();
    }

    /** Tells whether it is a mistake if no handler has this rule. */
    public boolean needsHandler(CompiledRule rule) {
        return needingHandler.contains(rule);
    }

    /** Returns a bean's class behind any proxy, without creating the bean. */
    public static @Nullable Class<?> targetClass(ConfigurableListableBeanFactory beans, String name) {
        return AutoProxyUtils.determineTargetClass(beans, ScopedBeans.target(beans, name));
    }

    /** Returns the rules of a handler whose bean is resolved, quickly enough for each request. */
    public List<CompiledRule> of(HandlerMethod handler) {
        return byHandler.computeIfAbsent(
                new Handler(handler.getBeanType(), handler.getMethod()),
                first -> of(AopProxyUtils.ultimateTargetClass(handler.getBean()), first.method()));
    }

    /** Returns the rules of a handler: its method's, or else its class's. */
    public List<CompiledRule> of(Class<?> targetType, Method method) {
        Class<?> type = ClassUtils.getUserClass(targetType);
        List<CompiledRule> own = bySite.get(new Site(type, method).unbridged());
        return own != null ? own : ofClass(type);
    }

    public List<CompiledRule> ofClass(Class<?> targetType) {
        return bySite.getOrDefault(new Site(ClassUtils.getUserClass(targetType), null), List.of());
    }
}
