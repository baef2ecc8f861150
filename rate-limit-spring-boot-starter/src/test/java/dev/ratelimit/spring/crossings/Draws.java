package dev.ratelimit.spring.crossings;

import dev.ratelimit.spring.crossings.Case.Caller;
import dev.ratelimit.spring.crossings.Case.Counts;
import dev.ratelimit.spring.crossings.Case.Event;
import dev.ratelimit.spring.crossings.Case.Login;
import dev.ratelimit.spring.crossings.Case.Mode;
import dev.ratelimit.spring.crossings.Case.Plan;
import dev.ratelimit.spring.crossings.Case.Request;
import dev.ratelimit.spring.crossings.Case.Rule;
import dev.ratelimit.spring.crossings.Case.Scope;
import dev.ratelimit.spring.crossings.Case.Step;
import dev.ratelimit.spring.crossings.Case.Store;
import dev.ratelimit.spring.crossings.Case.Style;
import dev.ratelimit.spring.crossings.Case.Tells;
import dev.ratelimit.spring.crossings.Case.Terms;
import dev.ratelimit.spring.crossings.Case.Work;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;

/** Draws a case from a seed. Limits are small and callers few, so that features meet within a dozen requests. */
final class Draws {

    private static final int STEPS = 16;

    private final SplittableRandom random;
    private final boolean storeCanFail;

    /** In some cases most requests are one customer's, over several hours, under a rule with a limit bean. */
    private final boolean billing;

    /** The status that some rules count and others reject with. */
    private final int status;

    private final Plan policyP;
    private final Plan policyQ;

    private Draws(long seed, boolean storeCanFail) {
        this.random = new SplittableRandom(seed);
        this.storeCanFail = storeCanFail;
        this.billing = chance(25);
        this.status = pick(401, 404);
        this.policyP = plan();
        this.policyQ = plan();
    }

    static Case of(long seed, boolean storeCanFail) {
        Draws draws = new Draws(seed, storeCanFail);
        List<Rule> rules = IntStream.rangeClosed(0, draws.random.nextInt(6))
                .mapToObj(draws::rule)
                .toList();
        List<String> favourites = List.of(draws.path(), draws.path(), draws.path());
        List<Step> steps =
                IntStream.range(0, STEPS).mapToObj(i -> draws.step(favourites)).toList();
        return new Case(draws.policyP, draws.policyQ, rules, steps);
    }

    private Rule rule(int number) {
        if (billing && number == 0) {
            return new Rule("r0", Mode.ENFORCE, new Scope("billing", "", ""), terms(true));
        }
        Mode mode = chance(70) ? Mode.ENFORCE : pick(Mode.SHADOW, Mode.SHADOW, Mode.EXEMPT, Mode.EXEMPT_ALL);
        boolean exempt = mode == Mode.EXEMPT || mode == Mode.EXEMPT_ALL;
        String path = chance(50) ? "" : pick("/a/**", "/b/**", "/open/**", "/*/bare");
        boolean hasPattern = chance(exempt ? 60 : 15) || (exempt && path.isEmpty());
        Scope scope = new Scope(pick("g", "h", "i", "j"), path, hasPattern ? pick("user=ann*", "user=*", "ip=*") : "");
        return new Rule("r" + number, mode, scope, terms(false), chance(70) ? "" : pick("low", "high", "critical"));
    }

    private Terms terms(boolean billed) {
        boolean policy = !billed && chance(25);
        boolean limitBean = billed || (!policy && chance(15));
        String key = limitBean
                ? "{client}"
                : pick("{client}", "{client}", "{ip}", "{ip}", "{json.id}", "{client}:{json.id}", "{param.id}");
        String name = pick("p", "q");
        Plan plan = policy ? (name.equals("p") ? policyP : policyQ) : plan();
        return new Terms(
                policy ? null : plan,
                name,
                limitBean,
                key,
                pick(1, 1, 1, 2, 0),
                counts(plan, limitBean),
                new Tells(chance(40) ? pick(status, status, 503) : 429, chance(85)),
                pick("open", "closed", "local"));
    }

    private Counts counts(Plan plan, boolean limitBean) {
        String count = pick(
                "all",
                "all",
                "all",
                "all",
                "failures",
                "successes",
                "" + status,
                "" + status,
                "" + status,
                "failed-logins",
                "failed-logins");
        boolean mayCheckOnly = (plan.rate() > 0 || limitBean) && !count.equals("all") && !count.equals("failed-logins");
        return new Counts(
                count,
                (plan.quota() > 0 || limitBean) && chance(40) ? pick("successes", "successes", "all", "404") : "",
                !(mayCheckOnly && chance(45)));
    }

    private Plan plan() {
        int rate = chance(75) ? pick(2, 3, 4, 6) : 0;
        int quota = chance(billing ? 70 : 45) ? pick(3, 3, 5, 8) : 0;
        int permits = chance(35) || rate + quota == 0 ? pick(1, 2) : 0;
        Case.Billing terms = quota > 0 && chance(70) ? new Case.Billing(pick(0, 1, 2), chance(70)) : Case.Billing.NONE;
        return new Plan(rate, quota, permits, rate + quota > 0 && chance(25), terms);
    }

    private Step step(List<String> favourites) {
        if (billing && chance(25)) {
            return Event.AN_HOUR_PASSES;
        }
        if (chance(6)) {
            return Event.CREDITS_ARE_GRANTED;
        }
        if (chance(12)) {
            return pick(Event.OLDEST_GOES_ON, Event.AN_HOUR_PASSES);
        }
        Login login = chance(80)
                ? pick(billing ? Login.BASIC : Login.NONE, Login.BASIC, Login.LATE)
                : pick(Login.WRONG_BASIC, Login.WRONG_FORM, Login.WRONG_LATE);
        String user = billing ? "dan" : pick("ann", "ann", "bob", "cat", "dan", "dan");
        // Ann's rate differs from the written one in the same bucket, which the model cannot follow.
        Caller caller = new Caller(
                chance(80) ? "192.0.2.1" : "192.0.2.2",
                login,
                user,
                pick("x", "x", "y"),
                login != Login.WRONG_FORM && chance(40),
                pick(1, 2, 3),
                !user.equals("ann") && chance(billing ? 60 : 30));
        Work work = new Work(
                chance(20) ? path() : "",
                chance(30) ? new Case.Call(pick(Case.Returns.values()), chance(30)) : null,
                chance(70) ? Style.BLOCKING : pick(Style.CALLABLE, Style.DEFERRED),
                chance(20),
                chance(15) ? pick("r0", "r1", "p") : "",
                pick(0, 1, 3),
                pick(200, 200, 200, 401, 404, 0));
        Store store = chance(85) ? Store.UP : pick(Store.DOWN, Store.DOWN, Store.FAILS_IN_HANDLER);
        String path = chance(70) ? favourites.get(random.nextInt(favourites.size())) : path();
        return new Request(
                login == Login.WRONG_FORM ? CrossingsApplication.LOGIN : path,
                caller,
                work,
                storeCanFail ? store : Store.UP,
                chance(12));
    }

    private String path() {
        return pick("/a/", "/a/", "/a/", "/b/", "/b/", "/open/")
                + pick(
                        "bare",
                        "bare",
                        "bare",
                        "shared",
                        "failures",
                        "target",
                        "argument",
                        "replacing",
                        "billed",
                        "excluded");
    }

    private boolean chance(int percent) {
        return random.nextInt(100) < percent;
    }

    @SafeVarargs
    private <T> T pick(T... choices) {
        return choices[random.nextInt(choices.length)];
    }
}
