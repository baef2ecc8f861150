package dev.ratelimit.spring.internal.actuate.access;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.boot.actuate.autoconfigure.endpoint.EndpointAutoConfiguration;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.convert.ApplicationConversionService;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;

class EndpointAccessTest {

    @ParameterizedTest
    @CsvSource({
        "false, endpoints.web.exposure.include=*",
        "true, endpoint.ratelimit.access=unrestricted",
        "true, endpoints.access.default=UNRESTRICTED",
        "false, endpoints.access.default=unrestricted endpoint.ratelimit.access=read-only",
        "false, endpoint.ratelimit.access=unrestricted endpoints.access.max-permitted=read-only"
    })
    void theSettingsMeanOnAnOlderBootWhatTheyMeanOnThisOne(boolean writable, String settings) {
        new ApplicationContextRunner()
                // As in a real application, where "read-only" names the constant READ_ONLY.
                .withInitializer(
                        context -> context.getEnvironment().setConversionService(new ApplicationConversionService()))
                .withConfiguration(AutoConfigurations.of(EndpointAutoConfiguration.class))
                .withPropertyValues(
                        settings.replace("endpoint", "management.endpoint").split(" ", -1))
                .run(context -> {
                    assertThat(EndpointAccess.allowsWrites(context)).isEqualTo(writable);
                    assertThat(EndpointAccess.settingsAllowWrites(context.getEnvironment()))
                            .isEqualTo(writable);
                });
    }
}
