package dev.ratelimit.spring.internal.argument;

import dev.ratelimit.internal.event.LogThrottle;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.text.LetterCase;
import dev.ratelimit.internal.text.Spelling;
import dev.ratelimit.spring.RateLimited;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.core.DefaultParameterNameDiscoverer;
import org.springframework.core.ParameterNameDiscoverer;
import org.springframework.core.ResolvableType;
import org.springframework.core.annotation.MergedAnnotations;
import org.springframework.util.ClassUtils;

/** The <code>{arg.NAME}</code> placeholders of one method, checked against its declared types. Thread-safe. */
public final class ArgumentPaths {

    private static final Log LOG = LogFactory.getLog(ArgumentPaths.class);
    private static final ParameterNameDiscoverer NAMES = new DefaultParameterNameDiscoverer();

    private record Source(int position, ValuePath path, LogThrottle failures) {}

    private final Method method;
    private final Map<String, Source> byName;

    private ArgumentPaths(Method method, Map<String, Source> byName) {
        this.method = method;
        this.byName = Map.copyOf(byName);
    }

    /**
     * Checks those of the placeholders that read an argument.
     *
     * @param beanType fills in the type variables of an inherited method
     * @throws IllegalArgumentException with the fix, if one of them leads to no value that a key can hold
     */
    public static ArgumentPaths compile(Class<?> beanType, Method method, List<Placeholder> placeholders) {
        Map<String, Source> byName = new HashMap<>();
        for (Placeholder placeholder : placeholders) {
            if (placeholder.kind() == Placeholder.Kind.ARG) {
                byName.computeIfAbsent(placeholder.name(), name -> source(beanType, method, name));
            }
        }
        return new ArgumentPaths(method, byName);
    }

    private static Source source(Class<?> beanType, Method method, String written) {
        try {
            List<String> names = List.of(written.split("\\.", -1));
            if (names.contains("")) {
                throw new IllegalArgumentException("each dot needs a name on both sides");
            }
            int position = position(method, names.get(0));
            ValuePath path = ValuePath.of(ResolvableType.forMethodParameter(method, position, beanType), names);
            return new Source(position, path, new LogThrottle(Duration.ofSeconds(10)));
        } catch (IllegalArgumentException e) {
            throw new IllegalArgumentException(
                    "cannot read " + Spelling.quote("{arg." + written + "}") + ": " + e.getMessage(), e);
        }
    }

    private static int position(Method method, String name) {
        int count = method.getParameterCount();
        if (count == 0) {
            throw new IllegalArgumentException(method.getName() + " has no parameters; use another key");
        }
        String positions = count == 1 ? "{arg.0}" : "{arg.0} to {arg." + (count - 1) + "}";
        if (name.matches("\\d+")) {
            if (name.length() > 3 || Integer.parseInt(name) >= count) {
                throw new IllegalArgumentException(
                        method.getName() + " has no parameter at that position; use " + positions);
            }
            return Integer.parseInt(name);
        }
        List<List<String>> declarations = parameterNames(method);
        if (declarations.isEmpty()) {
            throw new IllegalArgumentException("the names of " + method.getName() + "'s parameters are not in its class"
                    + " file; compile with -parameters, or use a position: " + positions);
        }
        return declarations.stream()
                .filter(names -> names.contains(name))
                .map(names -> names.indexOf(name))
                .findFirst()
                .orElseThrow(() -> new IllegalArgumentException(method.getName() + " has no parameter "
                        + Spelling.quote(name) + "; " + Spelling.suggest(name, declarations.get(0))));
    }

    /** An override may rename parameters, so the names beside the annotation come first. */
    private static List<List<String>> parameterNames(Method method) {
        Stream<Method> annotated =
                MergedAnnotations.from(method, MergedAnnotations.SearchStrategy.TYPE_HIERARCHY).stream(
                                RateLimited.class)
                        .limit(1)
                        .flatMap(found ->
                                found.getSource() instanceof Method source ? Stream.of(source) : Stream.empty());
        return Stream.concat(annotated, Stream.of(method))
                .map(NAMES::getParameterNames)
                .filter(Objects::nonNull)
                .map(Arrays::asList)
                .toList();
    }

    /** A digest goes by the written name, so that methods which share a limit agree on its keys. A position has none. */
    public void warnOfCredentialsByPosition(List<String> credentialNames) {
        for (List<String> names : parameterNames(method).stream().limit(1).toList()) {
            for (int i = 0; i < names.size(); i++) {
                String name = names.get(i);
                if (byName.containsKey(String.valueOf(i))
                        && credentialNames.stream().anyMatch(LetterCase.lower(name)::contains)) {
                    LOG.warn("{arg." + i + "} of " + ClassUtils.getQualifiedMethodName(method) + " is stored and shown"
                            + " as it is; if it is a credential, write {arg." + name + "}, which becomes a digest");
                }
            }
        }
    }

    /** Returns the text of a compiled placeholder in one call, or null if it is missing. */
    public @Nullable String value(Placeholder placeholder, @Nullable Object[] arguments) {
        Source source = byName.get(placeholder.name());
        if (source == null) {
            return null;
        }
        try {
            return source.path().text(arguments[source.position()]);
        } catch (ValuePath.NoStableText e) {
            warn(placeholder, source, "it is a " + e.getMessage() + ", which has no stable text");
        } catch (ReflectiveOperationException | RuntimeException e) {
            Throwable cause = e instanceof InvocationTargetException && e.getCause() != null ? e.getCause() : e;
            StackTraceElement[] trace = cause.getStackTrace();
            // Without the message, which may quote the argument.
            warn(
                    placeholder,
                    source,
                    "reading it failed with " + cause.getClass().getName()
                            + (trace.length == 0 ? "" : " at " + trace[0]));
        }
        return null;
    }

    private void warn(Placeholder placeholder, Source source, String reason) {
        if (source.failures().tryAcquire()) {
            LOG.warn("{" + placeholder + "} of " + ClassUtils.getQualifiedMethodName(method)
                    + " counts as missing, since " + reason + source.failures().suppressedNote());
        }
    }
}
