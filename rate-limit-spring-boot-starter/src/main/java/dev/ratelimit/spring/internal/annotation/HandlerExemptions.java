package dev.ratelimit.spring.internal.annotation;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.rules.RuleProblem;
import dev.ratelimit.spring.NotRateLimited;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.internal.annotation.AnnotationScan.Site;
import java.lang.annotation.Annotation;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.framework.AopProxyUtils;
import org.springframework.core.annotation.MergedAnnotation;
import org.springframework.core.annotation.MergedAnnotations;
import org.springframework.core.env.PropertyResolver;
import org.springframework.util.ClassUtils;
import org.springframework.web.method.HandlerMethod;

/** What {@link NotRateLimited} and {@link RateLimited#replaces} lift for each handler. Not changed once it is made. */
public final class HandlerExemptions {

    /**
     * The rules that are lifted for one handler. As a predicate, it tells the rules that the handler's annotations replace.
     *
     * @param excluded whether its annotations are lifted too
     */
    public record Exemption(boolean excluded, boolean everyRule, Set<String> rules) implements Predicate<CompiledRule> {

        public static final Exemption NONE = new Exemption(false, false, Set.of());
        private static final Exemption EXCLUDED = new Exemption(true, true, Set.of());
        private static final Exemption ONLY_ITS_OWN = new Exemption(false, true, Set.of());

        @Override
        public boolean test(CompiledRule rule) {
            return everyRule || rules.contains(rule.name());
        }
    }

    private final Map<Site, Exemption> bySite = new HashMap<>();
    private final Map<Site, Exemption> byHandler = new ConcurrentHashMap<>();
    private final Map<Site, Set<String>> replacedNames = new LinkedHashMap<>();
    private final List<String> warnings = new ArrayList<>();
    private final boolean empty;

    HandlerExemptions(
            List<Site> limited, List<Site> excluded, PropertyResolver properties, List<RuleProblem> problems) {
        for (Site site : limited) {
            try {
                bySite.put(site.unbridged(), replacing(site, properties));
            } catch (IllegalArgumentException e) {
                problems.add(problem(site, "" + e.getMessage()));
            }
        }
        for (Site site : excluded) {
            String origin = "@NotRateLimited on " + site.fullName();
            int nearer = Integer.compare(distance(site, NotRateLimited.class), distance(site, RateLimited.class));
            if (!site.isMapped()) {
                warnings.add(origin + " does nothing, because it excludes only request handlers; remove it");
            } else if (nearer == 0) {
                problems.add(new RuleProblem(
                        origin,
                        null,
                        null,
                        "it contradicts the @RateLimited beside it; remove one, or name the rules in 'replaces'"));
            } else if (nearer < 0) {
                bySite.put(site.unbridged(), Exemption.EXCLUDED);
            }
        }
        empty = bySite.values().stream().allMatch(Exemption.NONE::equals);
    }

    private Exemption replacing(Site site, PropertyResolver properties) {
        Set<String> enforced = new HashSet<>();
        for (RateLimited annotation : site.annotations()) {
            for (String written : annotation.replaces()) {
                if (!site.isMapped()) {
                    throw new IllegalArgumentException("rules are decided before a service is called, so only a"
                            + " request handler can replace one; move 'replaces' to the handler's @RateLimited");
                }
                String name = properties.resolveRequiredPlaceholders(written);
                replacedNames.computeIfAbsent(site, first -> new HashSet<>()).add(name);
                // Trying a limit out must not leave the handler without any.
                if (!annotation.shadow()) {
                    enforced.add(name);
                }
            }
        }
        return new Exemption(false, false, Set.copyOf(enforced));
    }

    private static int distance(Site site, Class<? extends Annotation> type) {
        return MergedAnnotations.from(
                        Objects.requireNonNullElse(site.method(), site.type()),
                        MergedAnnotations.SearchStrategy.TYPE_HIERARCHY)
                .stream(type)
                .mapToInt(MergedAnnotation::getAggregateIndex)
                .min()
                .orElse(Integer.MAX_VALUE);
    }

    static boolean isExcluded(Site site) {
        return distance(site, NotRateLimited.class) < Integer.MAX_VALUE;
    }

    private static RuleProblem problem(Site site, String message) {
        return new RuleProblem("@RateLimited on " + site.fullName(), null, "replaces", message);
    }

    /** Returns a problem for each replaced name that none of these rules has. */
    public List<RuleProblem> unknownNames(List<CompiledRule> rules) {
        List<String> known = rules.stream().map(CompiledRule::name).toList();
        List<RuleProblem> problems = new ArrayList<>();
        replacedNames.forEach((site, names) -> names.stream()
                .filter(name -> !known.contains(name))
                .sorted()
                .forEach(name -> problems.add(problem(
                        site,
                        "there is no rule " + Spelling.quote(name) + "; "
                                + (known.isEmpty() ? "add it, or remove the name" : Spelling.suggest(name, known))))));
        return problems;
    }

    public List<String> warnings() {
        return warnings;
    }

    /** Tells whether nothing is lifted for any handler, so that none needs to be looked up. */
    public boolean isEmpty() {
        return empty;
    }

    /** Takes whatever a handler mapping gave. */
    public Exemption of(@Nullable Object handler) {
        if (empty || !(handler instanceof HandlerMethod method)) {
            return Exemption.NONE;
        }
        return byHandler.computeIfAbsent(new Site(method.getBeanType(), method.getMethod()), first -> {
            Object bean = method.createWithResolvedBean().getBean();
            return of(ClassUtils.getUserClass(AopProxyUtils.ultimateTargetClass(bean)), method.getMethod());
        });
    }

    private Exemption of(Class<?> type, Method method) {
        Exemption ofClass = bySite.getOrDefault(new Site(type, null), Exemption.NONE);
        Exemption own = bySite.get(new Site(type, method).unbridged());
        if (own == null) {
            return ofClass;
        }
        return ofClass.excluded() && !own.excluded() ? Exemption.ONLY_ITS_OWN : own;
    }
}
