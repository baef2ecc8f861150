package dev.ratelimit.paidapi;

import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.scheduling.annotation.EnableScheduling;

/** An API that is sold by plans. */
@SpringBootApplication
@EnableScheduling
public class PaidApiApplication {

    public static void main(String[] arguments) {
        SpringApplication.run(PaidApiApplication.class, arguments);
    }
}
