package dev.ratelimit.paidapi;

import dev.ratelimit.paidapi.Customers.Customer;
import dev.ratelimit.spring.RateLimitBuckets;
import dev.ratelimit.spring.UsageRecord;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.ZoneOffset;
import org.springframework.jdbc.core.simple.JdbcClient;
import org.springframework.scheduling.annotation.Scheduled;
import org.springframework.stereotype.Component;

/** Bills each customer on the day after their month has ended. */
@Component
class Invoices {

    private final RateLimitBuckets buckets;
    private final Customers customers;
    private final JdbcClient database;

    Invoices(RateLimitBuckets buckets, Customers customers, JdbcClient database) {
        this.buckets = buckets;
        this.customers = customers;
        this.database = database;
    }

    /** The hour's delay lets the last requests settle. A day that fails can be billed again. */
    @Scheduled(cron = "0 0 1 * * *", zone = "UTC")
    void billYesterday() {
        billMonthsThatEndedOn(LocalDate.now(ZoneOffset.UTC).minusDays(1));
    }

    void billMonthsThatEndedOn(LocalDate day) {
        Instant morning = day.atStartOfDay(ZoneOffset.UTC).toInstant();
        Instant midnight = morning.plus(Duration.ofDays(1));
        buckets.usage("api", morning)
                .filter(usage -> !usage.windowEndsAt().isAfter(midnight))
                .forEach(this::bill);
    }

    private void bill(UsageRecord usage) {
        Customer customer =
                customers.byId(usage.values().getOrDefault("user", "")).orElse(null);
        if (customer == null) {
            return;
        }
        // While plans could not be looked up, overage was measured against the written quota and not the customer's.
        long cents = usage.key().startsWith("fallback:") ? 0 : usage.overage() * customer.overageCents();
        database.sql("merge into invoice_line values (?, ?, ?, ?, ?)")
                .params(usage.key(), usage.windowEndsAt(), customer.id(), usage.used(), cents)
                .update();
    }
}
