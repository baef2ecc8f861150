package dev.ratelimit.demo.browser;

import static dev.ratelimit.demo.browser.Browser.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.openqa.selenium.Keys.ENTER;

import dev.ratelimit.Decision;
import dev.ratelimit.ManualClock;
import dev.ratelimit.spring.RateLimitBuckets;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;

@ExtendWith(OutputCaptureExtension.class)
class DashboardTest {

    private static Browser browser;
    private static Demo demo;

    @BeforeAll
    static void start() {
        browser = new Browser();
        // No bucket refills, however slow the machine.
        demo = new Demo(List.of(ManualClock.class));
    }

    @AfterAll
    static void stop() {
        browser.close();
        demo.close();
    }

    @Test
    void chartsTrafficThenExplainsARequestAndUnblocksItsKeyByKeyboard() throws IOException {
        open(demo);
        eventually(() -> {
            demo.get("/api/search", "acme", "ann");
            demo.get("/api/invoices", "tenant-" + System.nanoTime(), "bob");
            assertThat(List.of("allowed", "rejected", "shadow"))
                    .allSatisfy(series -> assertThat(browser.findAll("#rules path." + series))
                            .anyMatch(bars -> bars.getSize().getHeight() > 0));
        });
        browser.awaitText("#mostRejected", "rule:user:acme:ann");
        browser.awaitText("#mostShadowRejected", "shadow:search-trial:acme:ann");

        browser.tabToAndType("#explain [name=path]", "/api/invoices");
        browser.tabToAndType("#explain [name=header]", "X-Tenant: acme", ENTER, "X-User: ann");
        browser.tabToAndType("#explain button", ENTER);
        browser.awaitText(
                "#explanation",
                "Rejected by rule “user”",
                "enterprise-user: no signature matches globex:*",
                "acme:ann:/api/invoices");

        browser.tabToAndType("#explanation .link", ENTER);
        browser.awaitText("#bucket", "0 of 5");
        browser.tabToAndType("[value=block]", ENTER);
        browser.awaitText("#bucket", "until");
        browser.tabToAndType("[value=reward]", ENTER);
        browser.awaitText("#bucket", "1 of 5");
        assertThat(demo.get("/api/invoices", "acme", "ann")).isEqualTo(429);
        assertThat(browser.screenshot("dark")).isNotEqualTo(browser.screenshot("light"));

        browser.tabToAndType("[value=unblock]", ENTER);
        browser.awaitText("#outcome", "Unblocked.");
        assertThat(demo.get("/api/invoices", "acme", "ann")).isEqualTo(200);
        assertThat(browser.console()).isEmpty();
        assertThat(browser.run("return performance.getEntriesByType('resource')"
                        + ".every(entry => entry.name.startsWith(location.origin + '/actuator/ratelimit'))"))
                .isEqualTo(true);
    }

    @Test
    void showsAndChangesAQuotaPermitsAndABan() throws IOException {
        open(demo);
        for (int i = 0; i < 12; i++) {
            demo.get("/api/invoices", "globex", "gus");
            demo.logIn("wrong");
        }
        Decision running = demo.bean(RateLimitBuckets.class)
                .buckets("enterprise-user", Map.of("header.X-Tenant", "globex", "header.X-User", "gus"))
                .get(2)
                .tryConsume();
        browser.awaitText("#rules", "1 banned");

        browser.find("#explain [name=path]").sendKeys("/api/invoices");
        browser.find("#explain [name=header]").sendKeys("X-Tenant: globex", ENTER, "X-User: gus");
        browser.find("#explain button").click();
        browser.awaitText(
                "#explanation",
                "Allowed",
                "But that is for a request without {ip}",
                "12 of 10,000 used until",
                "1 of 4 held");

        browser.findAll("#explanation .link").get(2).click();
        browser.awaitText("#bucket", "Permits held", "1 of 4");
        assertThat(browser.find("#move-tokens").isDisplayed()).isFalse();
        browser.find("#other-limit").sendKeys("1", ENTER);
        browser.awaitText("#bucket", "1 of 1");
        assertThat(demo.get("/api/invoices", "globex", "gus")).isEqualTo(429);
        running.release();
        browser.awaitText("#bucket", "0 of 1");

        browser.find("#mostRejected [data-key*=login] button").click();
        browser.awaitText("#bucket", "Banned or blocked", "until", "15m");
        assertThat(demo.logIn("demo")).isEqualTo(429);
        assertThat(browser.fitsWidth("dashboard", 390)).isTrue();
        browser.find("[value=reset]").click();
        browser.find("#agree").click();
        browser.awaitText("#outcome", "Reset.");
        assertThat(demo.logIn("demo")).isEqualTo(200);

        browser.find("#other-limit").clear();
        browser.findAll("#explanation .link").get(1).click();
        browser.awaitText("#bucket", "Quota used", "12 of 10,000", "Window ends");
        assertThat(browser.fitsWidth("dashboard", 1440)).isTrue();
        assertThat(browser.console()).isEmpty();
    }

    @Test
    void aStrangersKeyStaysTextAndCanBeActedOn() {
        String markup = "<img src=x onerror=alert(1)>&amp;+";
        for (int i = 0; i < 6; i++) {
            demo.get("/api/invoices", markup, "eve");
        }
        open(demo);

        browser.awaitText("#mostRejected", markup);
        browser.find("#mostRejected [data-key*=onerror] button").click();
        browser.awaitText("#bucket", "0 of 5");
        browser.find("#actions [name=limit]").sendKeys("lots", ENTER);
        browser.awaitText("#outcome", "Invalid rate 'lots'");
        browser.find("[value=reset]").click();
        browser.find("#agree").click();
        browser.awaitText("#outcome", "Tokens added: 5");

        assertThat(browser.findAll("img")).isEmpty();
        assertThat(demo.get("/api/invoices", markup, "eve")).isEqualTo(200);
    }

    @Test
    void saysWhenItIsEmptyReadOnlyOrDisconnected() {
        try (Demo idle = new Demo(List.of(), "management.endpoint.ratelimit.access=read-only")) {
            open(idle);
            browser.awaitText("#mostRejected", "Nothing was rejected");
            browser.awaitText("#rules", "no traffic");
            browser.find("#inspect input").sendKeys("rule:user:acme:ann", ENTER);
            browser.awaitText("#read-only", "Read-only");
            assertThat(browser.find("#actions").isDisplayed()).isFalse();

            browser.setOffline(true);
            try {
                browser.awaitText("#connection", "Disconnected");
            } finally {
                browser.setOffline(false);
            }
            browser.awaitText("#connection", "Live");
        }

        browser.awaitText("#notices", "does not answer", "What is shown dates from");
        browser.awaitText("#store", "unknown");
    }

    @ParameterizedTest
    @ValueSource(strings = {"session", "cookie", "spa"})
    void writesWithCsrfProtectionOn(String kind, CapturedOutput log) {
        try (Demo secured = new Demo(List.of(Login.class), "test.csrf=" + kind)) {
            browser.open(secured.dashboard());
            browser.find("#username").sendKeys("oncall");
            browser.find("#password").sendKeys("secret", ENTER);
            browser.awaitText("#connection", "Live");

            browser.find("#inspect input").sendKeys("rule:user:acme:" + kind, ENTER);
            browser.awaitText("#bucket", "5 of 5");
            browser.find("[value=block]").click();
            browser.awaitText("#outcome", "Blocked.");

            assertThat(secured.get("/api/invoices", "acme", kind)).isEqualTo(429);
            assertThat(log).contains("block 15m by 'oncall' from 127.0.0.1, done: rule:user:acme:" + kind);
        }
    }

    private static void open(Demo target) {
        browser.open(target.dashboard());
        browser.awaitText("#connection", "Live");
    }
}
