package dev.ratelimit.server;

import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;

/** Runs the starter's HTTP service, which application.yml switches on. */
@SpringBootApplication(proxyBeanMethods = false)
public class ServerApplication {

    private ServerApplication() {}

    /** Starts the server; arguments such as {@code --rate-limit.redis.url=...} are Spring Boot settings. */
    public static void main(String[] args) {
        SpringApplication.run(ServerApplication.class, args);
    }
}
