package dev.ratelimit.spring.crossings;

import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** A configuration, and what then happens to an application that has it. */
record Case(Plan policyP, Plan policyQ, List<Rule> rules, List<Step> steps) {

    /** A rate for an hour, a quota for a day and a cap on concurrency, each 0 if absent. A ban lasts two hours. */
    record Plan(int rate, int quota, int permits, boolean ban, Billing billing) {

        Plan(int rate, int quota, int permits, boolean ban) {
            this(rate, quota, permits, ban, Billing.NONE);
        }

        /** Returns other limits, with this plan's ban and billing. */
        Plan with(int otherRate, int otherQuota, int otherPermits) {
            return new Plan(otherRate, otherQuota, otherPermits, ban, billing);
        }

        String fields() {
            return Stream.of(
                            rate == 0 ? "" : "limit: " + rate + "/1h",
                            quota == 0 ? "" : "quota: " + quota + "/day",
                            permits == 0 ? "" : "concurrency: " + permits,
                            ban ? "ban: 2h" : "",
                            billing.overage() == 0 ? "" : "overage: " + billing.overage(),
                            billing.keeps() ? "keep-usage: 1d, warn-at: [50%, 100%]" : "")
                    .filter(field -> !field.isEmpty())
                    .collect(Collectors.joining(", "));
        }
    }

    /** What a plan says of its quota. One that keeps its usage also warns at half and at all of it. */
    record Billing(int overage, boolean keeps) {
        static final Billing NONE = new Billing(0, false);
    }

    enum Mode {
        ENFORCE,
        SHADOW,
        EXEMPT,
        EXEMPT_ALL
    }

    /** Which requests a rule is for. An empty text is a condition left out. */
    record Scope(String group, String path, String pattern) {

        static final Scope HANDLER = new Scope("", "", "");
    }

    /** Which outcomes stay charged. An empty count for quotas is one left out. */
    record Counts(String count, String quotaCount, boolean hold) {

        static Counts of(String count) {
            return new Counts(count, "", true);
        }

        String ofQuotas() {
            return quotaCount.isEmpty() ? count : quotaCount;
        }
    }

    /** What a rule tells the client. */
    record Tells(int status, boolean headers) {
        static final Tells USUAL = new Tells(429, true);
    }

    /** What a rule charges. With a policy, the plan is null. A cost of 0 stands for the cost bean. */
    record Terms(
            Plan plan,
            String policy,
            boolean limitBean,
            String key,
            int cost,
            Counts counts,
            Tells tells,
            String onFailure) {}

    /** A rule, or an annotation. */
    record Rule(String name, Mode mode, Scope scope, Terms terms, String priority) {
        Rule(String name, Mode mode, Scope scope, Terms terms) {
            this(name, mode, scope, terms, "");
        }

        boolean exempt() {
            return mode == Mode.EXEMPT || mode == Mode.EXEMPT_ALL;
        }

        String yaml() {
            List<String> fields = new ArrayList<>(List.of("name: " + name, "group: " + scope.group()));
            fields.add(scope.path().isEmpty() ? "" : "path: " + scope.path());
            fields.add(scope.pattern().isEmpty() ? "" : "pattern: '" + scope.pattern() + "'");
            fields.add(priority.isEmpty() ? "" : "priority: " + priority);
            if (exempt()) {
                fields.add("exempt: " + (mode == Mode.EXEMPT ? "true" : "all"));
            } else {
                fields.add(
                        terms.plan() == null
                                ? "policy: " + terms.policy()
                                : terms.plan().fields());
                fields.add(terms.limitBean() ? "limit-bean: plans" : "");
                fields.add("bucket-key: '" + terms.key() + "'");
                fields.add(terms.cost() == 0 ? "cost-bean: weight" : terms.cost() == 1 ? "" : "cost: " + terms.cost());
                Counts counts = terms.counts();
                fields.add(counts.count().equals("all") ? "" : "count: " + counts.count());
                fields.add(counts.quotaCount().isEmpty() ? "" : "quota-count: " + counts.quotaCount());
                fields.add(counts.hold() ? "" : "hold: false");
                fields.add(
                        terms.tells().status() == 429
                                ? ""
                                : "status: " + terms.tells().status());
                fields.add(terms.tells().headers() ? "" : "send-headers: false");
                fields.add(terms.onFailure().equals("open") ? "" : "on-failure: " + terms.onFailure());
                fields.add(mode == Mode.SHADOW ? "shadow: true" : "");
            }
            fields.removeIf(String::isEmpty);
            return "{" + String.join(", ", fields) + "}";
        }
    }

    sealed interface Step {}

    enum Event implements Step {
        /** The request that has lingered longest in its handler goes on. */
        OLDEST_GOES_ON,
        /** Each quota that a customer has used so far gets two credits. */
        CREDITS_ARE_GRANTED,
        /** All requests end, and then an hour passes. */
        AN_HOUR_PASSES
    }

    enum Login {
        NONE,
        /** HTTP Basic, which Spring Security checks. */
        BASIC,
        WRONG_BASIC,
        /** Spring Security answers this one with a redirect. */
        WRONG_FORM,
        /** An interceptor names the user, after every filter. */
        LATE,
        /** That interceptor answers 403. */
        WRONG_LATE
    }

    enum Store {
        UP,
        DOWN,
        FAILS_IN_HANDLER
    }

    enum Style {
        BLOCKING,
        CALLABLE,
        DEFERRED
    }

    /** How a limited service's method does its work. */
    enum Returns {
        VALUE,
        STAGE,
        ASYNC,
        MONO,
        FLUX,
        /** A Mono that is asked for with the request at hand, and subscribed to on an event loop. */
        MONO_ON_A_LOOP
    }

    /** A handler has a service's work done twice, by two calls or two subscriptions. It lingers inside the second. */
    record Call(Returns returns, boolean fails) {}

    /** Who sends a request. {@code id} is a parameter, and with {@code json} also a field of the body. The limit bean
     * may throw for it. */
    record Caller(String address, Login login, String user, String id, boolean json, int weight, boolean beanFails) {}

    /**
     * What the handler does, in this order: forward, call a service if there is a call, linger, settle the rule of that name to a cost, and answer. A status
     * of 0 stands for an exception.
     */
    record Work(String forwardTo, Call call, Style style, boolean lingers, String settles, int realCost, int status) {

        static final Work SIMPLEST = new Work("", null, Style.BLOCKING, false, "", 0, 200);
    }

    /** Under overload there is room only for critical requests. */
    record Request(String path, Caller caller, Work work, Store store, boolean overload) implements Step {

        @Override
        public String toString() {
            return path + " " + caller + (work.equals(Work.SIMPLEST) ? "" : " " + work)
                    + (store == Store.UP ? "" : " store " + store) + (overload ? " under overload" : "");
        }
    }

    String yaml() {
        return "rate-limit:\n  policies:\n    p: {" + policyP.fields() + "}\n    q: {" + policyQ.fields() + "}\n"
                + (rules.isEmpty() ? "" : "  rules:\n")
                + rules.stream().map(rule -> "    - " + rule.yaml() + "\n").collect(Collectors.joining());
    }

    Plan planOf(Rule rule) {
        Terms terms = rule.terms();
        return terms.plan() != null ? terms.plan() : terms.policy().equals("p") ? policyP : policyQ;
    }

    /** Returns the cases that lack one step or rule, or in which one handler does less. */
    Stream<Case> smaller() {
        return Stream.of(
                        IntStream.range(0, steps.size()).mapToObj(i -> withSteps(without(steps, i))),
                        IntStream.range(0, rules.size())
                                .mapToObj(i -> new Case(policyP, policyQ, without(rules, i), steps)),
                        simplified(old ->
                                new Request(old.path(), old.caller(), Work.SIMPLEST, old.store(), old.overload())),
                        simplified(old -> new Request(old.path(), old.caller(), old.work(), Store.UP, old.overload())))
                .flatMap(cases -> cases)
                .filter(other -> !equals(other));
    }

    private Stream<Case> simplified(UnaryOperator<Request> simpler) {
        return IntStream.range(0, steps.size()).mapToObj(i -> {
            List<Step> changed = new ArrayList<>(steps);
            changed.set(i, steps.get(i) instanceof Request request ? simpler.apply(request) : steps.get(i));
            return withSteps(changed);
        });
    }

    private Case withSteps(List<Step> others) {
        return new Case(policyP, policyQ, rules, others);
    }

    private static <T> List<T> without(List<T> all, int index) {
        List<T> rest = new ArrayList<>(all);
        rest.remove(index);
        return rest;
    }

    @Override
    public String toString() {
        return yaml() + steps.stream().map(step -> step + "\n").collect(Collectors.joining());
    }
}
