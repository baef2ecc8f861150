package dev.ratelimit.internal.charge;

import dev.ratelimit.Bucket;
import dev.ratelimit.Decision;
import dev.ratelimit.Limit;
import dev.ratelimit.internal.match.Match;
import dev.ratelimit.internal.rule.Budget;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** The accounts and decisions of one request, over all the points at which it is decided. Not thread-safe. */
final class Ledger {

    private final List<BucketAccount> accounts = new ArrayList<>(2);
    private final List<BudgetDecision> decisions = new ArrayList<>(2);
    private int point;
    private boolean askedForPermits;

    /**
     * Charges the matches of one point, all or nothing. A bucket that several rules name is charged once, at the highest
     * of their costs.
     *
     * @return whether every enforced charge passed
     */
    boolean charge(
            List<Match> matches, Charging charging, RequestCharges.Costs costs, RequestCharges.Observer observer) {
        point++;
        int budgets = 0;
        for (int i = 0; i < matches.size(); i++) {
            budgets += matches.get(i).budgets().size();
        }
        BucketAccount[] paying = new BucketAccount[budgets];
        boolean due = false;
        for (int i = 0, next = 0; i < matches.size(); i++) {
            Match match = matches.get(i);
            long cost = match.guess() ? match.rule().cost() : costs.cost(match.rule());
            List<Budget> own = match.budgets();
            for (int j = 0; j < own.size(); j++, next++) {
                boolean permit = own.get(j).limit().kind() == Limit.Kind.CONCURRENCY;
                // A free request pays only for a failed authentication, which a permit cannot count.
                if (!permit || (charging.takesPermits() && !match.guess())) {
                    paying[next] = require(match, charging.bucket(match, own.get(j)), permit ? 1 : cost);
                    due |= paying[next].due();
                    askedForPermits |= permit;
                }
            }
        }
        boolean allowed = true;
        if (due) {
            long start = observer.nanoTime();
            allowed = charging.decide(accounts);
            observer.onStoreCall(observer.nanoTime() - start);
        }
        for (int i = 0, next = 0; i < matches.size(); i++) {
            Match match = matches.get(i);
            List<Budget> own = match.budgets();
            for (int j = 0; j < own.size(); j++, next++) {
                BucketAccount account = paying[next];
                if (account != null) {
                    decisions.add(new BudgetDecision(match, own.get(j), account.bucket(), account.decisionFor(match)));
                    account.reportBan(observer);
                }
            }
        }
        return allowed;
    }

    private BucketAccount require(Match match, Bucket bucket, long cost) {
        for (int i = 0; i < accounts.size(); i++) {
            if (accounts.get(i).isFor(bucket)) {
                accounts.get(i).raiseTo(cost, match, bucket, point);
                return accounts.get(i);
            }
        }
        BucketAccount account = new BucketAccount(match, bucket, cost, point);
        accounts.add(account);
        return account;
    }

    List<BudgetDecision> decisions() {
        return decisions;
    }

    @Nullable
    BudgetDecision leading(Predicate<BudgetDecision> among) {
        BudgetDecision leading = null;
        for (int i = 0; i < decisions.size(); i++) {
            BudgetDecision one = decisions.get(i);
            leading = among.test(one) && one.outranks(leading) ? one : leading;
        }
        return leading;
    }

    boolean any(Predicate<BudgetDecision> test) {
        for (int i = 0; i < decisions.size(); i++) {
            if (test.test(decisions.get(i))) {
                return true;
            }
        }
        return false;
    }

    /** Returns the wait that a retry needs for the charges of earlier points, which stand and will be made again. */
    Duration waitForEarlierCharges() {
        Duration longest = Duration.ZERO;
        for (BucketAccount account : accounts) {
            longest = BucketAccount.longer(longest, account.waitToRepeatBefore(point));
        }
        return longest;
    }

    /** Forgets some decisions, and gives back what no other needs. Returns whether there were any. */
    boolean withdraw(Predicate<BudgetDecision> which) {
        boolean withdrew = decisions.removeIf(which);
        for (int i = accounts.size() - 1; i >= 0; i--) {
            BucketAccount account = accounts.get(i);
            if (!any(one -> account.isFor(one.bucket()))) {
                accounts.remove(i).close();
            }
        }
        return withdrew;
    }

    /** Keeps the payments that some match counts, and confirms those of which that is certain. */
    void chargeOnly(Predicate<Match> counts, Predicate<Match> certain) {
        for (BucketAccount account : accounts) {
            boolean confirmed = false;
            boolean stands = false;
            for (int i = 0; i < decisions.size(); i++) {
                BudgetDecision one = decisions.get(i);
                if (!one.isPermit() && account.isFor(one.bucket()) && counts.test(one.match())) {
                    stands = true;
                    confirmed |= certain.test(one.match());
                }
            }
            account.keep(stands);
            if (confirmed) {
                account.confirm();
            }
        }
    }

    boolean askedForPermits() {
        return askedForPermits;
    }

    List<Decision> permits() {
        List<Decision> permits = new ArrayList<>(1);
        for (int i = 0; i < accounts.size(); i++) {
            Decision permit = accounts.get(i).permit();
            if (permit != null) {
                permits.add(permit);
            }
        }
        return permits;
    }

    boolean settle(Predicate<BudgetDecision> which, long realCost) {
        boolean settled = any(which);
        for (BucketAccount account : accounts) {
            if (any(one -> account.isFor(one.bucket()) && which.test(one))) {
                settled &= account.settle(realCost);
            }
        }
        return settled;
    }
}
