package dev.ratelimit.spring.internal.web.request;

import dev.ratelimit.internal.http.FormText;
import dev.ratelimit.internal.http.IpAddress;
import dev.ratelimit.internal.match.BodyProblem;
import dev.ratelimit.internal.match.CredentialNames;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.match.RequestView;
import dev.ratelimit.internal.rule.Budget;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.rule.RuleSettings;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.text.LetterCase;
import dev.ratelimit.spring.internal.annotation.HandlerExemptions;
import dev.ratelimit.spring.internal.annotation.HandlerExemptions.Exemption;
import dev.ratelimit.spring.internal.config.BeanFailures;
import dev.ratelimit.spring.internal.config.ExtensionBeans;
import dev.ratelimit.spring.internal.config.LimitProviders;
import dev.ratelimit.spring.internal.config.RulesInForce;
import dev.ratelimit.spring.internal.web.route.Route;
import dev.ratelimit.spring.internal.web.route.Routes;
import jakarta.servlet.DispatcherType;
import jakarta.servlet.RequestDispatcher;
import jakarta.servlet.http.Cookie;
import jakarta.servlet.http.HttpServletRequest;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.web.util.WebUtils;

/** Shows a servlet request to the rules. A value that has been read stays the same, however the request moves on. */
public final class ServletRequestView implements RequestView {

    /** Spring MVC's attribute, by name, since Spring MVC is optional. */
    private static final String PATH_VARIABLES = "org.springframework.web.servlet.HandlerMapping.uriTemplateVariables";

    private final ClientAddresses addresses;
    private final Users users;
    private final Routes routes;
    private final BeanFailures failures;
    private final LimitProviders providers;
    private final RuleSettings settings;
    private final ExtensionBeans extensions;
    private final HandlerExemptions exemptions;
    private final String method;
    private HttpServletRequest request;
    private @Nullable IpAddress address;
    private @Nullable Route route;
    private @Nullable String routeName;
    private @Nullable Map<String, String> respelt;
    private @Nullable BeanAnswers beans;
    private @Nullable JsonValues json;
    private @Nullable Set<Placeholder> lost;
    private @Nullable String user;
    private @Nullable Boolean bare;
    private boolean supposed;

    /** The user and the claims that a rule asked for in vain, which a late login may yet supply. */
    private @Nullable Set<Placeholder> unknownOfCaller;

    private Exemption granted = Exemption.NONE;
    private Function<Placeholder, @Nullable String> arguments = placeholder -> null;

    public ServletRequestView(HttpServletRequest request, RequestReaders readers, RulesInForce rules) {
        this.request = request;
        this.addresses = readers.addresses();
        this.users = readers.users();
        this.routes = readers.routes();
        this.failures = readers.failures();
        this.providers = readers.providers();
        this.settings = rules.ruleSet().settings();
        this.extensions = rules.extensions();
        this.exemptions = rules.exemptions();
        this.method = LetterCase.upper(request.getMethod());
    }

    /** Moves on to the request as later filters have wrapped it. */
    public void follow(HttpServletRequest wrapped) {
        request = wrapped;
    }

    /** Lets this view's path and handler decide whether a body that the application reads is kept for a rule. */
    public void speakForBody() {
        SharedBody body = SharedBody.of(request);
        if (body != null) {
            body.matchedAs(this);
        }
    }

    /** Marks the request as one that was never sent, whose cost no bean could tell. */
    public void onlySuppose() {
        supposed = true;
    }

    @Override
    public boolean isSupposed() {
        return supposed;
    }

    /** Supplies the arguments of the method that is about to run. */
    public void useArguments(Function<Placeholder, @Nullable String> values) {
        arguments = values;
    }

    @Override
    public String method() {
        return method;
    }

    @Override
    public boolean excluded() {
        return ExcludedRequests.includes(request) || exemption().excluded();
    }

    @Override
    public Predicate<CompiledRule> replaced() {
        granted = exemption();
        return granted;
    }

    private Exemption exemption() {
        return exemptions.isEmpty() ? Exemption.NONE : route().exemption(exemptions);
    }

    /** Tells whether the request had rules lifted for the sake of another handler than the one it has reached. */
    public boolean wasExemptedForAnotherThan(Object handler) {
        return !granted.equals(Exemption.NONE) && !granted.equals(exemptions.of(handler));
    }

    @Override
    public boolean carriesCredential(CredentialNames names) {
        return ExcludedRequests.carriesCredential(request, names);
    }

    @Override
    public String rawPath() {
        return rawPathOf(request);
    }

    /** Returns the path as the client sent it, without the context path. */
    public static String rawPathOf(HttpServletRequest request) {
        String uri = request.getDispatcherType() == DispatcherType.INCLUDE
                        && request.getAttribute(RequestDispatcher.INCLUDE_REQUEST_URI) instanceof String included
                ? included
                : request.getRequestURI();
        String context = request.getContextPath();
        if (context.isEmpty()
                || (uri.startsWith(context)
                        && (uri.length() == context.length() || uri.charAt(context.length()) == '/'))) {
            return uri.substring(context.length());
        }
        // The context path is oddly spelt, so only the server knows where it ends.
        String decoded = request.getServletPath() + Objects.requireNonNullElse(request.getPathInfo(), "");
        return decoded.replace("%", "%25").replace(";", "%3B");
    }

    @Override
    public @Nullable IpAddress address() {
        if (address == null) {
            address = addresses.of(request);
        }
        return address;
    }

    @Override
    public @Nullable String value(Placeholder placeholder) {
        String name = placeholder.name();
        return switch (placeholder.kind()) {
            case USER -> ofCaller(placeholder, user());
            case CLAIM -> ofCaller(placeholder, users.claim(name));
            case HOST -> host();
            case HEADER -> request.getHeader(name);
            case PARAM -> FormText.first(request.getQueryString(), name);
            case FORM -> fromBody(placeholder, () -> SharedBody.parameter(request, name));
            case JSON -> fromBody(placeholder, () -> json().value(name, request));
            case COOKIE -> cookie(name);
            case VAR -> request.getAttribute(PATH_VARIABLES) instanceof Map<?, ?> all ? (String) all.get(name) : null;
            case CUSTOM -> beans().placeholder(name, request);
            case ROUTE -> fromBody(placeholder, this::routeName);
            case ARG -> arguments.apply(placeholder);
            case IP, METHOD, PATH, CAPTURE -> null;
        };
    }

    /** Reads a value that may need the body. One that is lost stays so, since what was found without it is remembered. */
    private @Nullable String fromBody(Placeholder placeholder, Supplier<@Nullable String> read) {
        BodyShare share = BodyShare.of(request);
        if (share == null) {
            return read.get();
        }
        if (lost != null && lost.contains(placeholder)) {
            return null;
        }
        int losses = share.losses();
        String value = read.get();
        if (share.losses() == losses && (value == null || share.takeForKey(value))) {
            return value;
        }
        if (lost == null) {
            lost = new HashSet<>(2);
        }
        lost.add(placeholder);
        return null;
    }

    @Override
    public boolean lostAnyOf(List<Placeholder> reads) {
        return lost != null && !Collections.disjoint(lost, reads);
    }

    /** The first name stands, so that a request cannot shed its user on the way. */
    private @Nullable String user() {
        if (user == null) {
            user = users.name(request);
        }
        return user;
    }

    private @Nullable String ofCaller(Placeholder placeholder, @Nullable String value) {
        if (value == null) {
            unknownOfCaller = unknownOfCaller == null ? new HashSet<>(2) : unknownOfCaller;
            unknownOfCaller.add(placeholder);
        }
        return value;
    }

    /** Tells whether anything that a rule has read about the caller is different now, as after a late login. */
    public boolean callerChanged() {
        Set<Placeholder> unknown = unknownOfCaller == null ? Set.of() : unknownOfCaller;
        unknownOfCaller = null;
        boolean changed = beans != null && beans.askAgain(request);
        for (Placeholder placeholder : unknown) {
            changed |= value(placeholder) != null;
        }
        if (changed && beans != null) {
            beans.callerChanged();
        }
        return changed;
    }

    /** Returns where the request goes. The mappings are asked at most once, and not at all once it is there. */
    public Route route() {
        Route dispatched = routes.dispatched(request);
        if (dispatched != null) {
            return dispatched;
        }
        if (route == null) {
            route = routes.find(request);
        }
        return route;
    }

    /** The first name stands, or a rule that is matched again after a forward would get another key. */
    private String routeName() {
        if (routeName == null) {
            Route found = route();
            // A guess would let a client choose its budget by moving a parameter into the body.
            routeName = (found.certain() ? found : routes.findWithForm(request, () -> SharedBody.parameters(request)))
                    .name();
        }
        return routeName;
    }

    @Override
    public String canonical(Placeholder placeholder, String sent) {
        if (!routes.converts(placeholder)) {
            return sent;
        }
        if (respelt == null) {
            respelt = new HashMap<>(4);
        }
        // Remembered, or a rule that is matched again after a forward would get another key.
        String known = respelt.computeIfAbsent(placeholder + "=" + sent, first -> {
            String canonical = route().canonical(placeholder.kind(), placeholder.name(), sent);
            return canonical.equals(sent) ? null : canonical;
        });
        return known == null ? sent : known;
    }

    @Override
    public String canonicalPath(Placeholder placeholder, String sent) {
        // After a forward, the route says nothing about the first path.
        return routes.converts(placeholder) && sent.equals(rawPath()) ? route().canonicalPath(sent) : sent;
    }

    private String host() {
        String host = LetterCase.lower(request.getServerName());
        return host.endsWith(".") ? host.substring(0, host.length() - 1) : host;
    }

    private JsonValues json() {
        if (json == null) {
            json = new JsonValues();
        }
        return json;
    }

    @Override
    public @Nullable BodyProblem jsonProblem(List<Placeholder> reads) {
        for (Placeholder read : reads) {
            if (read.kind() == Placeholder.Kind.JSON) {
                // Asked in the usual way first, so that a value for which there was no memory is noted as lost.
                var unused = value(read);
            }
        }
        return json().problem(reads);
    }

    @Override
    public @Nullable BodyProblem beanProblem(CompiledRule rule) {
        return beans == null ? null : beans.problemOf(rule);
    }

    /** Says why the body is too large, once a rule has found that it is. */
    public String bodyExcess() {
        String ofJson = json().excess();
        return ofJson != null
                ? ofJson
                : "The body is larger than "
                        + Objects.requireNonNull(SharedBody.of(request)).maxBytes() + " bytes.";
    }

    private @Nullable String cookie(String name) {
        try {
            Cookie cookie = WebUtils.getCookie(request, name);
            return cookie == null ? null : cookie.getValue();
        } catch (RuntimeException tooManyOrMalformed) {
            return null;
        }
    }

    public BeanAnswers beans() {
        if (beans == null) {
            beans = new BeanAnswers(extensions, providers, failures);
        }
        return beans;
    }

    @Override
    public @Nullable List<String> signatures() {
        return extensions.signatures() == null ? null : beans().signatures(request);
    }

    @Override
    public @Nullable List<Budget> budgets(Match written, Supplier<Map<String, String>> keyValues) {
        return beans().budgets(written, request);
    }

    @Override
    public long cost(Match written) {
        return supposed ? written.cost() : beans().cost(written, request);
    }

    /** Tells whether the request tries no credential of its own choosing. */
    public boolean isBare() {
        if (bare == null) {
            bare = CredentialNames.of(settings)
                    .isBare(
                            BodyKinds.mayHaveBody(request),
                            request.getHeaderNames().asIterator(),
                            request.getQueryString());
        }
        return bare;
    }

    public boolean isAuthenticated(HttpServletRequest current) {
        return users.isAuthenticated(current);
    }

    /** Returns a marker that is another object after each failed login, or null if none is known of. */
    public @Nullable Object lastFailedLogin(HttpServletRequest current) {
        return users.lastFailedLogin(current);
    }
}
