package dev.ratelimit.spring.internal.compat;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.internal.StartupWarnings;
import dev.ratelimit.spring.testing.Echo;
import dev.ratelimit.spring.testing.TestApp;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.springframework.boot.test.context.FilteredClassLoader;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;

@ExtendWith(OutputCaptureExtension.class)
class AssumptionsHttpTest {

    @Test
    void allHoldForTheLibrariesOfThisBuild() {
        assertThat(Assumptions.warnings(getClass().getClassLoader(), true)).isEmpty();
    }

    @Test
    void oneThatNoLongerHoldsIsNamedWithWhatIsLost() {
        ClassLoader changed = new FilteredClassLoader(name -> name.endsWith("CorsInterceptor"));

        assertThat(Assumptions.warnings(changed, true))
                .singleElement()
                .asString()
                .contains("CORS interceptor", "@CrossOrigin");
    }

    @Test
    void startUpLogsItAndTheEndpointListsIt(CapturedOutput log) {
        Thread thread = Thread.currentThread();
        ClassLoader usual = thread.getContextClassLoader();
        thread.setContextClassLoader(new FilteredClassLoader(name -> name.endsWith("CorsInterceptor")));
        try (TestApp app = TestApp.start("management.endpoints.web.exposure.include: ratelimit", Echo.class)) {
            assertThat(app.bean(StartupWarnings.class).all()).hasSize(1);
            assertThat(log).containsOnlyOnce("the limiter assumes that Spring MVC's CORS interceptor");
            assertThat(app.get("/actuator/ratelimit").field("warnings")).contains("CORS interceptor");
        } finally {
            thread.setContextClassLoader(usual);
        }
    }
}
