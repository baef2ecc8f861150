package dev.ratelimit.spring.internal.method;

import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.Template;
import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.internal.annotation.AnnotationRules;
import dev.ratelimit.spring.internal.annotation.LimitedMethod;
import java.lang.reflect.Method;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Pattern;
import org.springframework.context.event.EventListener;
import org.springframework.core.annotation.MergedAnnotations;
import org.springframework.util.ClassUtils;

/** Says where a method's limit will not hold as it is written: at start-up if that can be foreseen, and else at the first such call. */
public final class MethodWarnings {

    /** Spring calls such methods on threads of its own. The listeners of Kafka, JMS, RabbitMQ and others end alike. */
    private static final Pattern WITHOUT_A_CALLER =
            Pattern.compile("org\\.springframework\\.scheduling\\.annotation\\.Schedule[ds]|.*Listeners?");

    private static final Set<String> BEFORE_THE_PROXY =
            Set.of("jakarta.annotation.PostConstruct", "jakarta.annotation.PreDestroy");

    private final StartupWarnings warnings;
    private final Set<String> warnedOf = ConcurrentHashMap.newKeySet();

    public MethodWarnings(StartupWarnings warnings) {
        this.warnings = warnings;
    }

    public void atStart(AnnotationRules annotations) {
        annotations.forEachProxied((method, limited) -> {
            List<String> beside =
                    MergedAnnotations.from(method, MergedAnnotations.SearchStrategy.TYPE_HIERARCHY).stream()
                            .map(annotation -> annotation.getType().getName())
                            .toList();
            // An event's listener is called by whoever publishes the event.
            if (beside.stream().anyMatch(WITHOUT_A_CALLER.asMatchPredicate())
                    && !beside.contains(EventListener.class.getName())) {
                withoutRequest(
                        limited, new NoRequest(argument -> null, user -> null, (written, values) -> written.budgets()));
            }
            if (beside.contains(RateLimited.class.getName()) && !Collections.disjoint(beside, BEFORE_THE_PROXY)) {
                warnings.add(place(method) + " does not limit the container's own call, which passes no proxy; move the"
                        + " work to another bean");
            }
            if (!limited.handler() && CallStyle.escapes(method)) {
                warnings.add(place(method)
                        + " is charged at the call, and cannot follow the work that it starts; in Kotlin add"
                        + " kotlinx-coroutines-reactor, and in Java declare a plain Mono or Flux");
            }
        });
    }

    void withoutRequest(LimitedMethod limited, NoRequest call) {
        for (int i = 0; i < limited.rules().size(); i++) {
            CompiledRule rule = limited.rules().get(i);
            boolean sharesBucket = missesRequest(rule, call);
            if ((sharesBucket || rule.costBean() != null) && warnedOf.add(rule.name())) {
                warnings.add(
                        rule.origin() + " is called without a request, "
                                + (sharesBucket
                                        ? "which its key " + rule.key()
                                                + " needs, so all such calls share one bucket; read an"
                                                + " argument, as in key = \"{arg.customer}\", or write key = \"all\""
                                        : "which its costBean needs, so the written cost applies; call it on the request's thread, or through @Async"));
            }
        }
    }

    void limitsUnknown(CompiledRule rule) {
        if (warnedOf.add(rule.name() + " limits")) {
            warnings.add(rule.origin() + " is called without a request, and its limitBean does not know the key's"
                    + " limits, so the written ones apply; implement limitsFor in that bean");
        }
    }

    private static boolean missesRequest(CompiledRule rule, NoRequest call) {
        for (Template.Slot slot : Objects.requireNonNull(rule.key()).slots()) {
            boolean needsRequest = false;
            for (Placeholder source : slot.alternatives()) {
                needsRequest |= source.kind() != Placeholder.Kind.ARG;
            }
            if (needsRequest && slot.alternatives().stream().allMatch(source -> call.value(source) == null)) {
                return true;
            }
        }
        return false;
    }

    void blocksAnEventLoop(Method method) {
        if (warnedOf.add(place(method))) {
            warnings.add(
                    place(method) + " waits for Redis or for its turn, and is called on an event loop, which it holds"
                            + " up meanwhile; have it return a Mono or Flux, or call it on another thread");
        }
    }

    private static String place(Method method) {
        return "@RateLimited on " + ClassUtils.getQualifiedMethodName(method);
    }
}
