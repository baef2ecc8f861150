package dev.ratelimit.paidapi;

import dev.ratelimit.spring.QuotaThresholdEvent;
import java.util.Objects;
import org.springframework.context.event.EventListener;
import org.springframework.jdbc.core.simple.JdbcClient;
import org.springframework.stereotype.Component;

/** Tells customers how much they have used. A table stands for the mail that a real application would send. */
@Component
class QuotaWarnings {

    private final JdbcClient database;

    QuotaWarnings(JdbcClient database) {
        this.database = database;
    }

    @EventListener
    void warn(QuotaThresholdEvent event) {
        String text = "You have used " + event.percent() + "% of the " + event.limit()
                + " requests that you have until " + event.windowEnd();
        database.sql("insert into mail values (?, ?)")
                .params(Objects.requireNonNull(event.values().get("user")), text)
                .update();
    }
}
