package dev.ratelimit.spring.internal.web.flow;

import dev.ratelimit.Decision;
import dev.ratelimit.internal.charge.BudgetDecision;
import dev.ratelimit.internal.charge.Pipeline;
import dev.ratelimit.internal.charge.RequestCharges;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.internal.template.Placeholder;
import dev.ratelimit.internal.template.Stage;
import dev.ratelimit.spring.RequestLimits;
import dev.ratelimit.spring.internal.web.request.ServletRequestView;
import dev.ratelimit.spring.internal.web.response.EndingResponse;
import dev.ratelimit.spring.internal.web.response.HeaderOwners;
import dev.ratelimit.spring.internal.web.response.LimitHeaders;
import dev.ratelimit.spring.internal.web.response.Rejections;
import dev.ratelimit.spring.internal.web.response.WatchedResponse;
import jakarta.servlet.AsyncEvent;
import jakarta.servlet.AsyncListener;
import jakarta.servlet.RequestDispatcher;
import jakarta.servlet.ServletRequest;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Drives one servlet request's pipeline, through any number of dispatches, and writes what it decides. */
final class Exchange implements RequestLimits, EndingResponse.Listener {

    private static final String ATTRIBUTE = RequestLimits.class.getName();

    private final ServletRequestView view;
    private final Pipeline pipeline;
    private final HeaderOwners headers;
    private final Rejections rejections;
    private final RequestObserver observer;

    private final HandlerProgress progress = new HandlerProgress();

    private volatile boolean watchingOutcome;
    private volatile @Nullable WatchedResponse watched;
    private volatile @Nullable PermitHold permits;
    private volatile boolean awaitingCompletion;
    private @Nullable Object earlierFailedLogin;
    private List<CompiledRule> decidedAnnotations = List.of();

    Exchange(
            ServletRequestView view,
            Pipeline pipeline,
            LimitHeaders headers,
            Rejections rejections,
            RequestObserver observer) {
        this.view = view;
        this.pipeline = pipeline;
        this.headers = new HeaderOwners(headers);
        this.rejections = rejections;
        this.observer = observer;
    }

    void attachTo(HttpServletRequest request) {
        request.setAttribute(ATTRIBUTE, this);
    }

    static @Nullable Exchange of(ServletRequest request) {
        return request.getAttribute(ATTRIBUTE) instanceof Exchange exchange ? exchange : null;
    }

    boolean waitingForUser() {
        return pipeline.waiting();
    }

    /** Tells whether the request is or may yet be charged only for an outcome, as a free one is for a wrong credential. */
    boolean mayGuess() {
        return watchingOutcome || (pipeline.free() && pipeline.waiting());
    }

    /** Wraps the response, so as to give back before it is sent. */
    HttpServletResponse watch(HttpServletRequest request, HttpServletResponse response) {
        WatchedResponse wrapper = new WatchedResponse(response, status -> beforeSending(request, status));
        watched = wrapper;
        return wrapper;
    }

    boolean awaitsOutcome() {
        return watchingOutcome;
    }

    @Override
    public boolean awaitsLastByte() {
        return permits != null;
    }

    @Override
    public void beforeLastByte() {
        PermitHold hold = permits;
        if (hold != null) {
            hold.beforeLastByte();
        }
    }

    HandlerProgress progress() {
        return progress;
    }

    /** Spares the target of a request that the application turned away before its handler, unless a login failed. */
    void refused(HttpServletRequest request) {
        if (watchingOutcome && !loginFailed(request)) {
            pipeline.refuse();
            pipeline.judge(count -> true, count -> false);
        }
    }

    /** Decides the rules that a stage settles. Returns false once it has answered the request. */
    boolean passesRules(Stage stage, HttpServletRequest request, HttpServletResponse response) throws IOException {
        view.follow(request);
        return passes(pipeline.decide(stage), request, response);
    }

    /** Decides a handler's annotations. Returns false once it has answered the request. */
    boolean passesAnnotations(List<CompiledRule> annotations, HttpServletRequest request, HttpServletResponse response)
            throws IOException {
        view.follow(request);
        decidedAnnotations = annotations;
        return passes(pipeline.decide(annotations), request, response);
    }

    /** Decides those of a handler's annotations that read its arguments. Returns false once it has answered the request. */
    boolean passesWithArguments(
            List<CompiledRule> annotations,
            Function<Placeholder, @Nullable String> arguments,
            HttpServletRequest request,
            HttpServletResponse response)
            throws IOException {
        view.follow(request);
        view.useArguments(arguments);
        decidedAnnotations =
                Stream.concat(decidedAnnotations.stream(), annotations.stream()).toList();
        return passes(pipeline.decide(annotations), request, response);
    }

    /** Decides again what depends on the caller. Returns false once it has answered the request. */
    boolean passesAsNamedNow(HttpServletRequest request, HttpServletResponse response) throws IOException {
        view.follow(request);
        return !view.forgetCaller() || passes(pipeline.decideAgain(decidedAnnotations), request, response);
    }

    /** Decides the rules that were spared for another handler, where a filter has changed the request's way since. */
    boolean passesAt(Object handler, HttpServletRequest request, HttpServletResponse response) throws IOException {
        return !view.sparedWrongly(handler) || passesForward(request, response);
    }

    /** Decides the rules that name the path of a later dispatch. Returns false once it has answered the request. */
    boolean passesForward(HttpServletRequest request, HttpServletResponse response) throws IOException {
        view.follow(request);
        return passes(pipeline.decideForward(), request, response);
    }

    private boolean passes(RequestCharges.Result result, HttpServletRequest request, HttpServletResponse response)
            throws IOException {
        if (result == RequestCharges.Result.UNCHANGED) {
            return true;
        }
        if (pipeline.needsRelease()) {
            PermitHold hold = Objects.requireNonNullElseGet(permits, () -> new PermitHold(request, pipeline::release));
            hold.begin();
            permits = hold;
        }
        if (!watchingOutcome && pipeline.dependsOnOutcome()) {
            watchingOutcome = true;
            earlierFailedLogin = view.lastFailedLogin(request);
        }
        if (result == RequestCharges.Result.TOO_LARGE) {
            rejections.sendTooLarge(request, response, view.bodyExcess());
            return false;
        }
        if (result == RequestCharges.Result.BODY_LOST) {
            rejections.sendBodyLost(request, response);
            return false;
        }
        if (result == RequestCharges.Result.REJECTED) {
            BudgetDecision leading = Objects.requireNonNull(pipeline.leading());
            Duration wait = Objects.requireNonNull(pipeline.retryAfter());
            endHold();
            rejections.send(request, response, leading, pipeline.decisions(), wait);
            return false;
        }
        describe(request, response);
        return true;
    }

    HttpServletResponse watchHeaders(HttpServletResponse response) {
        return headers.watch(response);
    }

    /** Writes the limit headers of a request that goes on. */
    void describe(HttpServletRequest request, HttpServletResponse response) {
        BudgetDecision leading = pipeline.leading();
        if (leading != null && !pipeline.free() && leading.answered() && !Rejections.answeredThrown(request)) {
            Duration retryAfter = pipeline.retryAfter();
            Duration wait = retryAfter == null ? null : Rejections.wholeSeconds(retryAfter);
            headers.write(response, leading.budget().label(), leading.decision(), pipeline.decisions(), wait);
        } else if (leading == null && !Rejections.answeredThrown(request)) {
            headers.withdraw(response);
        }
    }

    /** Ends the first dispatch. The outcome is known now, or when an asynchronous request completes. */
    void leave(HttpServletRequest request, HttpServletResponse response, boolean threw) {
        if (pipeline.unmatched()) {
            observer.onNoMatch();
        }
        CompiledRule unreached = pipeline.unreached();
        if (unreached != null) {
            observer.onUnreached(unreached);
        }
        if (!watchingOutcome && permits == null) {
            return;
        }
        if (threw || !request.isAsyncStarted()) {
            end(request, response, threw);
        } else {
            awaitCompletion(request, response);
        }
    }

    /** Ends an asynchronous or error dispatch. Some servers report completion only after the client has its answer. */
    void leaveAgain(HttpServletRequest request, HttpServletResponse response, boolean threw) {
        if (!watchingOutcome && permits == null) {
            return;
        }
        if (!threw && request.isAsyncStarted()) {
            awaitCompletion(request, response);
            return;
        }
        try {
            if (!threw && !response.isCommitted()) {
                beforeSending(request, response.getStatus());
            }
        } finally {
            endHold();
        }
    }

    private void awaitCompletion(HttpServletRequest request, HttpServletResponse response) {
        if (!awaitingCompletion) {
            awaitingCompletion = true;
            request.getAsyncContext().addListener(new Completion(request, response));
        }
    }

    private void end(HttpServletRequest request, HttpServletResponse response, boolean threw) {
        try {
            if (watchingOutcome) {
                giveBack(request, response, threw);
            }
        } finally {
            endHold();
        }
    }

    private void endHold() {
        PermitHold hold = permits;
        if (hold != null) {
            hold.endRequest();
        }
    }

    private void giveBack(HttpServletRequest request, HttpServletResponse response, boolean threw) {
        watchingOutcome = false;
        int status = threw ? HttpServletResponse.SC_INTERNAL_SERVER_ERROR : response.getStatus();
        boolean loginFailed = loginFailed(request);
        // What the client has received stays charged, even if it then leaves and so breaks the response.
        WatchedResponse wrapper = watched;
        int sent = wrapper == null ? status : wrapper.sentStatus().orElse(status);
        pipeline.judge(count -> (count.successBean() == null || threw || sent != status)
                ? count.countsResponse(status, loginFailed) || count.countsResponse(sent, loginFailed)
                : view.countsByBean(count, request, response));
    }

    /**
     * Gives back before the client can have its answer, or its next request could find the tokens still taken. The end of
     * the request has the last word, and a success bean is asked only then.
     */
    private void beforeSending(HttpServletRequest request, int status) {
        if (watchingOutcome) {
            boolean loginFailed = loginFailed(request);
            pipeline.judge(
                    count -> count.successBean() != null || count.countsResponse(status, loginFailed),
                    count -> count.successBean() == null);
        }
    }

    private boolean loginFailed(HttpServletRequest request) {
        Object failedLogin = view.lastFailedLogin(request);
        return failedLogin != null && !failedLogin.equals(earlierFailedLogin);
    }

    @Override
    public Optional<Decision> decision() {
        return Optional.ofNullable(pipeline.free() ? null : pipeline.leading()).map(BudgetDecision::decision);
    }

    @Override
    public Optional<Decision> decision(String name) {
        return Optional.ofNullable(pipeline.leading(one -> isNamed(one, name))).map(BudgetDecision::decision);
    }

    @Override
    public boolean settle(String name, long realCost) {
        return pipeline.settle(one -> isNamed(one, name), realCost);
    }

    private static boolean isNamed(BudgetDecision one, String name) {
        return !one.match().guess()
                && (one.rule().name().equals(name)
                        || name.equalsIgnoreCase(one.rule().policy()));
    }

    private final class Completion implements AsyncListener {

        private final HttpServletRequest request;
        private final HttpServletResponse response;

        Completion(HttpServletRequest request, HttpServletResponse response) {
            this.request = request;
            this.response = response;
        }

        @Override
        public void onComplete(AsyncEvent event) {
            // An error after the response was committed leaves a status of 200 behind.
            boolean threw =
                    response.getStatus() < 400 && request.getAttribute(RequestDispatcher.ERROR_EXCEPTION) != null;
            end(request, response, threw);
        }

        @Override
        public void onStartAsync(AsyncEvent event) {
            event.getAsyncContext().addListener(this);
        }

        @Override
        public void onTimeout(AsyncEvent event) {
            abandon();
        }

        @Override
        public void onError(AsyncEvent event) {
            abandon();
        }

        private void abandon() {
            PermitHold hold = permits;
            if (hold != null) {
                hold.abandon();
            }
        }
    }
}
