package dev.ratelimit.spring;

import org.springframework.http.client.ClientHttpRequestInterceptor;

/**
 * The limits under {@code rate-limit.outbound}, for the application's own calls to other services. It is a bean in any kind
 * of application.
 *
 * <pre>{@code
 * RestClient github = builder.requestInterceptor(outboundLimits.interceptor("github")).build();
 * }</pre>
 */
public interface OutboundLimits {

    /**
     * Returns the interceptor of one limit, for a {@code RestClient} or {@code RestTemplate}. All clients that have it share
     * the limit. A request that it turns away throws {@link dev.ratelimit.RateLimitExceededException}, and is not sent.
     *
     * @throws IllegalArgumentException if no limit has this name
     */
    ClientHttpRequestInterceptor interceptor(String name);
}
