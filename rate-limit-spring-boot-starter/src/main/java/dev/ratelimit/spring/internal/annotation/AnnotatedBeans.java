package dev.ratelimit.spring.internal.annotation;

import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.rules.RuleProblem;
import dev.ratelimit.spring.internal.annotation.AnnotationScan.Site;
import java.util.List;
import java.util.stream.Stream;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.core.env.PropertyResolver;

/** Where the annotations stand among one context's beans. */
public final class AnnotatedBeans {

    private final List<Site> limited;
    private final List<Site> excluded;
    private final List<Site> ofClients;

    public AnnotatedBeans(ConfigurableListableBeanFactory beans) {
        List<Site> found = AnnotationScan.annotatedSites(beans);
        List<Site> served =
                found.stream().filter(site -> !site.isGeneratedClient()).toList();
        limited = served.stream().filter(Site::isLimited).toList();
        excluded = served.stream().filter(HandlerExemptions::isExcluded).toList();
        ofClients = found.stream()
                .filter(site -> site.isLimited() && site.isGeneratedClient())
                .toList();
    }

    public AnnotationRules rules(RuleSettings settings, PropertyResolver properties, List<RuleProblem> problems) {
        return new AnnotationRules(limited, List.of(), settings, properties, problems);
    }

    public HandlerExemptions exemptions(PropertyResolver properties, List<RuleProblem> problems) {
        return new HandlerExemptions(limited, excluded, properties, problems);
    }

    public List<Class<?>> limitedTypes() {
        return limited.stream().<Class<?>>map(Site::type).distinct().toList();
    }

    /** Returns the places at which a handler is lifted from rules. */
    public List<String> exemptingPlaces() {
        Stream<Site> replacing =
                limited.stream().filter(site -> site.annotations().stream().anyMatch(one -> one.replaces().length > 0));
        return Stream.concat(excluded.stream(), replacing).map(Site::fullName).toList();
    }

    /** Returns a warning for each annotation on a web interface that only a client implements. */
    public List<String> warnings() {
        return ofClients.stream()
                .filter(client ->
                        limited.stream().noneMatch(site -> client.namedType().isAssignableFrom(site.type())))
                .map(client ->
                        "@RateLimited on " + client.fullName() + " does nothing in this application, where only a"
                                + " client implements that interface; to limit the client's calls, give it a maxWait and a key,"
                                + " or use an interceptor from OutboundLimits")
                .distinct()
                .toList();
    }
}
