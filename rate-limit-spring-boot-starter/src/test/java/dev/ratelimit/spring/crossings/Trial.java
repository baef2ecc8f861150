package dev.ratelimit.spring.crossings;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.Bucket;
import dev.ratelimit.Limit;
import dev.ratelimit.ManualClock;
import dev.ratelimit.RateLimitListener;
import dev.ratelimit.RateLimiter;
import dev.ratelimit.Source;
import dev.ratelimit.internal.limiter.Limiter;
import dev.ratelimit.internal.limiter.ReadState;
import dev.ratelimit.internal.metering.WindowUsage;
import dev.ratelimit.internal.shedding.LoadShedder;
import dev.ratelimit.internal.shedding.Priority;
import dev.ratelimit.internal.usage.Metered;
import dev.ratelimit.spring.crossings.Case.Caller;
import dev.ratelimit.spring.crossings.Case.Event;
import dev.ratelimit.spring.crossings.Case.Login;
import dev.ratelimit.spring.crossings.Case.Request;
import dev.ratelimit.spring.crossings.Case.Step;
import dev.ratelimit.spring.crossings.Case.Store;
import dev.ratelimit.spring.crossings.CrossingsApplication.Visit;
import dev.ratelimit.spring.crossings.ModelRequest.Expected;
import dev.ratelimit.spring.internal.config.RuleRefresh;
import dev.ratelimit.spring.internal.config.RuleRegistry;
import dev.ratelimit.spring.testing.Reply;
import dev.ratelimit.spring.testing.TestApp;
import dev.ratelimit.testing.OverloadedShedder;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Base64;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.springframework.cloud.context.environment.EnvironmentChangeEvent;

/** Runs one case on the application and on the model, and compares them after every step. */
final class Trial {

    private record InProgress(Visit visit, CompletableFuture<Reply> reply, ModelRequest model) {}

    private final TestApp app;
    private final Case drawn;
    private final boolean allInShadow;

    /** Null on Redis. */
    private final FailingStore store;

    private final ModelBuckets buckets = new ModelBuckets();
    private final Deque<InProgress> lingering = new ArrayDeque<>();

    /** The buckets that the application has asked about, so that one which the model never heard of is compared too. */
    private final Map<ModelBuckets.Id, Limit> touched = new ConcurrentHashMap<>();

    private final List<Bucket> granted = new ArrayList<>();

    private int hours;
    int rejections;
    int billedBeyondQuotas;
    int shed;

    Trial(TestApp app, Case drawn, boolean allInShadow) {
        this.app = app;
        this.drawn = drawn;
        this.allInShadow = allInShadow;
        this.store = app.context().getBeanProvider(FailingStore.class).getIfAvailable();
    }

    void run() {
        app.replaceLastDocument(drawn.yaml());
        app.bean(RuleRefresh.class).onApplicationEvent(new EnvironmentChangeEvent(Set.of()));
        assertThat(app.bean(RuleRegistry.class).current().errors()).isEmpty();
        RateLimitListener listener = event -> event.decision()
                .ifPresent(one ->
                        touched.put(new ModelBuckets.Id(one.source() == Source.INSURANCE, one.key()), one.limit()));
        app.bean(RateLimiter.class).addListener(listener);
        try {
            drawn.steps().forEach(this::take);
            letAllGoOn();
            compareUsage();
            assertThat(app.bean(LoadShedder.class).inProgress())
                    .as("in progress at the end")
                    .isZero();
        } finally {
            lingering.forEach(Trial::finish);
            setDown(false);
            app.bean(RateLimiter.class).removeListener(listener);
            granted.forEach(bucket -> bucket.grant(-1000, UUID.randomUUID().toString()));
            app.bean(Metered.class).crossings();
            // To a midnight by which every debt is paid and every ban forgotten.
            app.advance(Duration.ofDays(30).minusHours(hours));
        }
    }

    private void take(Step step) {
        if (step instanceof Request request) {
            send(request);
        } else if (step == Event.CREDITS_ARE_GRANTED) {
            grantCredits();
        } else if (step == Event.AN_HOUR_PASSES) {
            letAllGoOn();
            hours++;
            app.advance(Duration.ofHours(1));
            buckets.passAnHour();
        } else if (!lingering.isEmpty()) {
            letOldestGoOn();
        }
    }

    private void grantCredits() {
        setDown(false);
        buckets.all.forEach((id, bucket) -> {
            if (bucket.kind == ModelBuckets.Kind.QUOTA
                    && !id.insurance()
                    && !id.key().matches("(guess|fallback):.*")) {
                Bucket real = app.bean(RateLimiter.class).bucket(id.key(), Limit.quota(bucket.capacity + "/day"));
                real.grant(2, UUID.randomUUID().toString());
                granted.add(real);
                bucket.credits += 2;
            }
        });
    }

    private void compareUsage() {
        Map<String, List<Long>> exported =
                app.bean(Metered.class).usage("", app.bean(ManualClock.class).instant()).stream()
                        .collect(Collectors.toMap(
                                WindowUsage::key, row -> List.of(row.used(), row.fromCredits(), row.overage())));
        buckets.all.forEach((id, bucket) -> {
            if (bucket.keepsUsage()) {
                assertThat(exported.getOrDefault(id.key(), List.of(0L, 0L, 0L)))
                        .as("the usage of %s", id)
                        .containsExactly((long) bucket.used, (long) bucket.fromCredits, (long) bucket.overage);
                billedBeyondQuotas += bucket.fromCredits + bucket.overage;
            }
        });
    }

    private void send(Request request) {
        Visit visit = new Visit(request, () -> setDown(request.store() != Store.UP));
        ModelRequest model = new ModelRequest(drawn, request, buckets, allInShadow);
        model.arrive();
        setDown(request.store() == Store.DOWN);
        OverloadedShedder overload = app.bean(OverloadedShedder.class);
        if (request.overload()) {
            overload.fillUpTo(Priority.HIGH);
        }
        CompletableFuture<Reply> reply =
                CompletableFuture.supplyAsync(() -> exchange(visit), task -> new Thread(task).start());
        await(CompletableFuture.anyOf(reply, visit.lingering()));
        overload.hold(0);
        InProgress sent = new InProgress(visit, reply, model);
        if (visit.lingering().isDone()) {
            lingering.add(sent);
            assertThat(model.expected()).as("%s reached its handler", request).isNull();
            compareBuckets(request);
        } else {
            compare(sent);
        }
    }

    private Reply exchange(Visit visit) {
        Caller caller = visit.request().caller();
        String number = UUID.randomUUID().toString();
        List<String> headers = new ArrayList<>(
                List.of(CrossingsApplication.NUMBER + ": " + number, "X-Forwarded-For: " + caller.address()));
        String body = "";
        if (caller.login() == Login.BASIC || caller.login() == Login.WRONG_BASIC) {
            String credentials = caller.user() + (caller.login() == Login.BASIC ? ":right" : ":wrong");
            headers.add("Authorization: Basic " + Base64.getEncoder().encodeToString(credentials.getBytes(UTF_8)));
        }
        if (caller.login() == Login.WRONG_FORM) {
            headers.add("Content-Type: application/x-www-form-urlencoded");
            body = "username=" + caller.user() + "&password=wrong";
        } else if (caller.json()) {
            headers.add("Content-Type: application/json");
            body = "{\"id\": \"" + caller.id() + "\"}";
        }
        CrossingsApplication.VISITS.put(number, visit);
        try {
            String target = visit.request().path() + "?id=" + caller.id();
            Reply reply = app.send(body.isEmpty() ? "GET" : "POST", target, body, headers.toArray(String[]::new));
            await(visit.ended());
            return reply;
        } finally {
            CrossingsApplication.VISITS.remove(number);
        }
    }

    private void letAllGoOn() {
        while (!lingering.isEmpty()) {
            letOldestGoOn();
        }
    }

    private void letOldestGoOn() {
        InProgress oldest = lingering.remove();
        oldest.model().goOn();
        compare(oldest);
    }

    private static Reply finish(InProgress sent) {
        sent.visit().mayGoOn().complete(null);
        return await(sent.reply());
    }

    private void compare(InProgress sent) {
        Request request = sent.visit().request();
        Reply reply = finish(sent);
        Expected expected = sent.model().expected();
        assertThat(expected)
                .as("%s got %d before its handler", request, reply.status())
                .isNotNull();
        assertThat(sent.visit().calls()).as("the calls of %s", request).isEqualTo(sent.model().calls);
        assertThat(reply.status()).as("the status of %s", request).isIn(expected.statuses());
        assertThat(reply.header("RateLimit-Limit") + "/" + reply.header("RateLimit-Remaining"))
                .as("the limit and remainder told to %s", request)
                .isIn(expected.limits());
        assertThat(reply.header("Retry-After"))
                .as("the wait told to %s", request)
                .isEqualTo(expected.retryAfter());
        if (expected.retryAfter() != null) {
            rejections++;
            shed += reply.field("reason").equals("overload") ? 1 : 0;
            assertThat(reply.field("violated-policies")
                            .replaceAll("[\\[\\]]", "")
                            .split(", "))
                    .as("the rules that rejected %s", request)
                    .containsExactlyInAnyOrderElementsOf(expected.violated());
        }
        compareBuckets(request);
    }

    private void compareBuckets(Request latest) {
        assertThat(app.bean(Metered.class).crossings())
                .as("the thresholds of %s", latest)
                .map(crossing -> crossing.percent() + "% of " + crossing.key())
                .containsExactlyInAnyOrderElementsOf(buckets.announced);
        buckets.announced.clear();
        setDown(false);
        buckets.all.forEach((id, bucket) -> touched.put(
                id,
                switch (bucket.kind) {
                    case RATE -> Limit.parse(bucket.capacity + "/1h");
                    case QUOTA -> Limit.quota(bucket.capacity + "/day");
                    case PERMITS -> Limit.concurrency(bucket.capacity);
                }));
        touched.forEach((id, limit) -> {
            RateLimiter limiter = id.insurance() ? store.insurance() : app.bean(RateLimiter.class);
            ReadState state = Limiter.of(limiter).bucket(id.key(), limit).state();
            ModelBuckets.Bucket modelled = buckets.all.get(id);
            assertThat(ModelBuckets.state(
                            state.used(), state.credits(), state.blockedUntil().isPresent()))
                    .as("%s after %s", id, latest)
                    .isEqualTo(modelled == null ? ModelBuckets.state(0, 0, false) : modelled.state());
        });
    }

    private void setDown(boolean down) {
        if (store != null) {
            store.down = down;
        }
    }

    private static <T> T await(CompletableFuture<T> signal) {
        return signal.orTimeout(1, TimeUnit.MINUTES).join();
    }
}
