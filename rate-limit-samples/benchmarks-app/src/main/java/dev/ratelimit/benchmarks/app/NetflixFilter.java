package dev.ratelimit.benchmarks.app;

import com.netflix.concurrency.limits.Limiter;
import com.netflix.concurrency.limits.limit.Gradient2Limit;
import com.netflix.concurrency.limits.limit.VegasLimit;
import com.netflix.concurrency.limits.limiter.AbstractPartitionedLimiter;
import jakarta.servlet.Filter;
import jakarta.servlet.FilterChain;
import jakarta.servlet.ServletException;
import jakarta.servlet.ServletRequest;
import jakarta.servlet.ServletResponse;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.util.Optional;
import org.springframework.context.annotation.Profile;
import org.springframework.core.env.Environment;
import org.springframework.stereotype.Component;

/** Netflix's limiter with its defaults, and 90% of its limit reserved for high priority. Its own filter is for javax.servlet. */
@Component
@Profile({"vegas", "gradient2"})
class NetflixFilter implements Filter {

    private static final class Partitions extends AbstractPartitionedLimiter.Builder<Partitions, HttpServletRequest> {
        @Override
        protected Partitions self() {
            return this;
        }
    }

    private final Limiter<HttpServletRequest> limiter;

    NetflixFilter(Environment environment) {
        limiter = new Partitions()
                .limit(environment.matchesProfiles("vegas") ? VegasLimit.newDefault() : Gradient2Limit.newDefault())
                .partitionResolver(request -> request.getHeader("X-Plan"))
                .partition("pro", 0.9)
                .partition("free", 0.1)
                .build();
    }

    @Override
    public void doFilter(ServletRequest request, ServletResponse response, FilterChain chain)
            throws IOException, ServletException {
        HttpServletRequest http = (HttpServletRequest) request;
        if (http.getHeader("X-Plan") == null) {
            chain.doFilter(request, response);
            return;
        }
        Optional<Limiter.Listener> admitted = limiter.acquire(http);
        if (admitted.isEmpty()) {
            ((HttpServletResponse) response).setStatus(HttpServletResponse.SC_SERVICE_UNAVAILABLE);
            return;
        }
        try {
            chain.doFilter(request, response);
            admitted.get().onSuccess();
        } catch (IOException | ServletException | RuntimeException e) {
            admitted.get().onIgnore();
            throw e;
        }
    }
}
