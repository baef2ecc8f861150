package dev.ratelimit.spring.crossings;

import dev.ratelimit.spring.crossings.Case.Caller;
import dev.ratelimit.spring.crossings.Case.Login;
import dev.ratelimit.spring.crossings.Case.Mode;
import dev.ratelimit.spring.crossings.Case.Request;
import dev.ratelimit.spring.crossings.Case.Rule;
import dev.ratelimit.spring.crossings.Case.Scope;
import dev.ratelimit.spring.crossings.Case.Store;
import dev.ratelimit.spring.crossings.Case.Work;
import dev.ratelimit.spring.crossings.ModelAccount.Answer;
import dev.ratelimit.spring.crossings.ModelAccount.Item;
import dev.ratelimit.spring.crossings.ModelBuckets.Kind;
import dev.ratelimit.spring.crossings.ModelRules.Applying;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;

/** The life of one request, as the manual tells it. It uses nothing of the product. */
final class ModelRequest {

    /**
     * What the client must get.
     *
     * @param limits each "limit/remaining" that the headers may give, since limits can tie; "null/null" for no headers
     */
    record Expected(Set<Integer> statuses, Set<String> limits, String retryAfter, Set<String> violated) {}

    private final Case drawn;
    private final Request request;
    private final Caller caller;
    private final ModelBuckets buckets;
    private final ModelItems limits;
    private final ModelAccount account;
    private final boolean allInShadow;
    private final List<Rule> annotations = new ArrayList<>();

    /** Null until Spring Security has run. */
    private String client;

    private boolean bodyReadEarly;
    private boolean bodyReadLate;
    private boolean forwarded;
    private boolean handlerStarted;
    private boolean stopped;
    private Expected expected;

    /** How each call of the service went, and the account of the one that is in progress. */
    final List<String> calls = new ArrayList<>();

    private ModelAccount call;

    ModelRequest(Case drawn, Request request, ModelBuckets buckets, boolean allInShadow) {
        this.drawn = drawn;
        this.request = request;
        this.caller = request.caller();
        this.buckets = buckets;
        this.account = new ModelAccount(buckets);
        this.limits = new ModelItems(drawn, request, buckets);
        account.unheld = this::isUnheld;
        this.allInShadow = allInShadow;
    }

    /** Returns null while the request lingers in its handler. */
    Expected expected() {
        return expected;
    }

    void arrive() {
        account.storeDown = request.store() == Store.DOWN;
        if (!passesFilters() || !reachesHandler(request.path()) || !followsForward()) {
            return;
        }
        if (request.work().call() != null) {
            startCall();
            endCall();
            startCall();
        }
        if (!request.work().lingers()) {
            goOn();
        }
    }

    /** A service's limits are its own, whatever the request has paid or is exempt from. */
    private void startCall() {
        List<Item> items = new ArrayList<>();
        ModelRules.ofService().forEach(rule -> add(rule, false, items));
        call = new ModelAccount(buckets);
        call.storeDown = account.storeDown;
        boolean runs = call.admits(items) || allInShadow;
        calls.add(!runs ? "rejected" : request.work().call().fails() ? "failed" : "done");
    }

    private void endCall() {
        int status = request.work().call().fails() ? 500 : 200;
        call.storeDown = account.storeDown;
        call.keepOnly(item -> item.kind() != Kind.PERMITS && ModelRules.counts(item.count(), status, false));
    }

    void goOn() {
        Work work = request.work();
        account.storeDown = request.store() != Store.UP;
        if (call != null) {
            endCall();
        }
        account.settle(item -> !item.loginsOnly() && isNamed(item.rule(), work.settles()), work.realCost());
        end(work.status() == 0 ? 500 : work.status(), item -> false);
    }

    private static boolean isNamed(Rule rule, String name) {
        return rule.name().equals(name)
                || (rule.terms().plan() == null && rule.terms().policy().equals(name));
    }

    private boolean passesFilters() {
        if (!passes()) {
            return false;
        }
        bodyReadEarly = true;
        if (!passes()) {
            return false;
        }
        if (caller.login() == Login.WRONG_BASIC || caller.login() == Login.WRONG_FORM) {
            end(caller.login() == Login.WRONG_BASIC ? 401 : 302, item -> false);
            return false;
        }
        client = caller.login() == Login.BASIC ? "user=" + caller.user() : "ip=" + caller.address();
        account.letGo();
        if (!passes()) {
            return false;
        }
        bodyReadLate = true;
        return passes();
    }

    private boolean reachesHandler(String path) {
        List<Rule> own = ModelRules.annotations(path);
        own.stream().filter(rule -> !readsArgument(rule)).forEach(annotations::add);
        if (!passes()) {
            return false;
        }
        if (caller.login() == Login.WRONG_LATE) {
            end(403, ModelRequest::protectsTarget);
            return false;
        }
        if (caller.login() == Login.LATE) {
            client = "user=" + caller.user();
            account.letGo();
        }
        if (!passes()) {
            return false;
        }
        if (isShed()) {
            end(503, item -> item.kind() == Kind.QUOTA || item.ban() || !item.countsAll() || protectsTarget(item));
            expected = new Expected(Set.of(503), Set.of("null/null"), "1", Set.of(""));
            return false;
        }
        own.stream().filter(ModelRequest::readsArgument).forEach(annotations::add);
        return passes();
    }

    private boolean isShed() {
        List<Applying> applying = ModelRules.applying(drawn.rules(), request.path(), client);
        boolean critical = applying.stream()
                .map(Applying::rule)
                .filter(rule -> exemptsAll(applying) ? rule.mode() == Mode.EXEMPT_ALL : rule.mode() != Mode.SHADOW)
                .anyMatch(rule -> rule.priority().equals("critical"));
        return request.overload() && !forwarded && !allInShadow && !critical && !ModelRules.isExcluded(request.path());
    }

    private boolean followsForward() {
        handlerStarted = true;
        forwarded = !request.work().forwardTo().isEmpty();
        return !forwarded || (passes() && reachesHandler(request.work().forwardTo()));
    }

    /** A checkpoint. With the whole application in shadow, a rejection ends the charging but not the request. */
    private boolean passes() {
        stopped = stopped || !account.admits(items());
        if (!stopped || allInShadow) {
            return true;
        }
        List<Answer> refusals = refusals();
        int status = refusals.get(0).known() ? 429 : 503;
        end(status, this::isGivenBackOnRejection);
        int seconds = refusals.stream().mapToInt(Answer::seconds).max().orElseThrow();
        int told = refusals.stream()
                .mapToInt(answer -> answer.item().waitTold(answer.seconds()))
                .max()
                .orElseThrow();
        Set<Integer> statuses = refusals.stream()
                .filter(answer -> answer.seconds() == seconds)
                .map(answer ->
                        answer.known() ? answer.item().rule().terms().tells().status() : 503)
                .collect(Collectors.toSet());
        expected = new Expected(
                statuses,
                status == 429 ? expected.limits() : Set.of("null/null"),
                String.valueOf(status == 429 ? Math.max(told, account.secondsUntilRepeatable()) : seconds),
                refusals.stream().map(answer -> answer.item().rule().name()).collect(Collectors.toSet()));
        return false;
    }

    private boolean isGivenBackOnRejection(Item item) {

        boolean ruleBans = drawn.planOf(item.rule()).ban();
        boolean paysForService = (item.kind() == Kind.QUOTA && !ruleBans) || protectsTarget(item);
        return (ruleBans && !item.countsAll()) || (paysForService && !handlerStarted);
    }

    private void end(int status, Predicate<Item> givenBack) {
        boolean loginFailed = status == 302 || (status == 401 && caller.login() == Login.WRONG_BASIC);
        account.keepOnly(
                item -> item.kind() != Kind.PERMITS && !givenBack.test(item) && counts(item, status, loginFailed));
        expected = new Expected(Set.of(status), describedLimits(), null, Set.of());
    }

    /** The store's own refusals if there are any, and else the failure policy's. */
    private List<Answer> refusals() {
        List<Answer> all = account.answers.stream()
                .filter(answer -> !answer.allowed() && !answer.item().shadow())
                .toList();
        return all.stream().anyMatch(Answer::known)
                ? all.stream().filter(Answer::known).toList()
                : all;
    }

    /** The headers describe the limit that rejects longest, or else has least left. They cannot describe permits. */
    private Set<String> describedLimits() {
        List<Answer> told = account.answers.stream()
                .filter(answer -> !answer.item().shadow()
                        && answer.item().rule().terms().tells().headers())
                .toList();
        List<Answer> refusals =
                told.stream().filter(answer -> !answer.allowed()).toList();
        boolean failedClosed = !refusals.isEmpty() && refusals.stream().noneMatch(Answer::known);
        Comparator<Answer> tighter = Comparator.comparingInt((Answer answer) -> -answer.seconds())
                .thenComparingInt(answer -> answer.allowed() ? answer.remaining() : 0);
        List<Answer> shown = told.stream()
                .filter(answer -> answer.known() && !failedClosed)
                .filter(answer -> answer.item().kind() != Kind.PERMITS)
                .filter(answer -> !answer.item().forLogins() || !answer.allowed())
                .sorted(tighter)
                .toList();
        Set<String> limits = shown.stream()
                .filter(answer -> tighter.compare(answer, shown.get(0)) == 0)
                .map(answer -> answer.item().capacity() + "/" + answer.remaining())
                .collect(Collectors.toSet());
        return limits.isEmpty() ? Set.of("null/null") : limits;
    }

    /** Returns every limit that the request is under, by what is known so far. */
    private List<Item> items() {
        List<Item> items = new ArrayList<>();
        String path = request.path();
        List<Applying> first = ModelRules.applying(drawn.rules(), path, client);
        for (Applying one : exemptsAll(first) ? List.<Applying>of() : first) {
            Rule rule = one.rule();
            if (rule.terms().key().contains("json") && !(one.late() ? bodyReadLate : bodyReadEarly)) {
                continue;
            }
            boolean replaced = ModelRules.isReplaced(rule, path);
            if (!replaced && !ModelRules.isExcluded(path)) {
                add(rule, false, items);
            } else if (!replaced || (!one.late() && annotations.isEmpty())) {
                add(rule, true, items);
            }
        }
        boolean limited = !exemptsAll(first) && !ModelRules.isExcluded(path);
        if (forwarded) {
            limited |= addForward(
                    ModelRules.isExcluded(path) ? ModelRules.isNotRateLimited(path) : exemptsAll(first), items);
        }
        List<Rule> ofFirst = ModelRules.annotations(path);
        for (int i = 0; i < annotations.size() && limited; i++) {
            // The first handler's annotations were decided before anything was known of the forward.
            boolean skipped = i < ofFirst.size() && (exemptsAll(first) || ModelRules.isExcluded(path));
            if (!skipped) {
                add(annotations.get(i), false, items);
            }
        }
        return items.stream().distinct().toList();
    }

    /** A forward adds the rules that name its path, and those that the first handler alone had lifted. */
    private boolean addForward(boolean firstLiftedAll, List<Item> items) {
        String path = request.work().forwardTo();
        List<Applying> target = ModelRules.applying(drawn.rules(), path, client);
        boolean loginsOnly = ModelRules.isExcluded(path);
        for (Applying one : exemptsAll(target) ? List.<Applying>of() : target) {
            Rule rule = one.rule();
            boolean lifted = firstLiftedAll || ModelRules.isReplaced(rule, request.path());
            boolean paid =
                    items.stream().anyMatch(item -> item.rule().equals(rule) && (loginsOnly || !item.loginsOnly()));
            if (!paid
                    && !ModelRules.isReplaced(rule, path)
                    && (lifted || !rule.scope().path().isEmpty())) {
                add(rule, loginsOnly, items);
            }
        }
        return !exemptsAll(target) && !loginsOnly;
    }

    private static boolean exemptsAll(List<Applying> applying) {
        return applying.stream().anyMatch(one -> one.rule().mode() == Mode.EXEMPT_ALL);
    }

    private void add(Rule rule, boolean loginsOnly, List<Item> items) {
        items.addAll(limits.of(rule, loginsOnly, client));
    }

    private boolean isUnheld(Item item) {
        if (item.kind() == Kind.PERMITS) {
            return false;
        }
        boolean forFilters = item.count().equals("failed-logins")
                || (item.loginsOnly() && item.count().equals("all"));
        boolean loginIsOver = client != null && (client.startsWith("user=") || limits.isBare());
        return (forFilters && loginIsOver && !limits.namesAccount(item))
                || (item.kind() == Kind.RATE
                        && !item.loginsOnly()
                        && !item.rule().terms().counts().hold());
    }

    private boolean counts(Item item, int status, boolean loginFailed) {
        if (item.count().equals("failed-logins")) {
            return loginFailed || (status == 401 && !limits.isBare());
        }
        return item.loginsOnly()
                ? loginFailed || status == 401 || status == 403
                : ModelRules.counts(item.count(), status, loginFailed);
    }

    private static boolean protectsTarget(Item item) {
        return isAnnotation(item.rule()) && item.rule().terms().key().equals("{param.id}");
    }

    private static boolean isAnnotation(Rule rule) {
        return rule.scope().equals(Scope.HANDLER);
    }

    private static boolean readsArgument(Rule rule) {
        return rule.terms().key().equals("{arg.id}");
    }
}
