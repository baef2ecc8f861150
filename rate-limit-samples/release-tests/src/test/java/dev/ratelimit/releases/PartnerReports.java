package dev.ratelimit.releases;

import dev.ratelimit.spring.OutboundLimits;
import org.springframework.core.env.Environment;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.client.RestClient;

/** The part of the paid API that calls a partner, for versions that have outbound limits. */
@RestController
public class PartnerReports {
    private final RestClient partner;

    PartnerReports(OutboundLimits limits, Environment environment) {
        partner = RestClient.builder()
                .baseUrl(environment.getRequiredProperty("partner"))
                .requestInterceptor(limits.interceptor("partner"))
                .build();
    }

    @GetMapping("/v1/report")
    String report() {
        partner.get().retrieve().toBodilessEntity();
        return "report";
    }
}
