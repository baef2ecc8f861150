package dev.ratelimit.paidapi;

import java.time.Instant;
import java.util.Optional;
import org.springframework.jdbc.core.simple.JdbcClient;
import org.springframework.stereotype.Repository;

/** The customers and their plans, in the database. */
@Repository
class Customers {

    record Customer(
            String id, long perSecond, long perMonth, int overagePercent, long overageCents, Instant billedSince) {}

    private static final String WITH_PLAN = "select * from customer join plan on plan.name = customer.plan where ";

    private final JdbcClient database;

    Customers(JdbcClient database) {
        this.database = database;
    }

    Optional<Customer> byId(String id) {
        return database.sql(WITH_PLAN + "id = ?")
                .param(id)
                .query(Customer.class)
                .optional();
    }

    Optional<Customer> byApiKey(String key) {
        return database.sql(WITH_PLAN + "api_key_sha256 = rawtohex(hash('SHA-256', stringtoutf8(?)))")
                .param(key)
                .query(Customer.class)
                .optional();
    }

    /** The limiter needs no word of this: the customer's next request brings the new limits. */
    boolean changePlan(String id, String plan) {
        return database.sql("update customer set plan = ? where id = ? and exists (select 1 from plan where name = ?)")
                        .params(plan, id, plan)
                        .update()
                == 1;
    }
}
