package dev.ratelimit.replay.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.ratelimit.replay.Run;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.SocketTimeoutException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ApplicationConfigTest {

    private static final String ONE_RULE = "rate-limit.rules: [{limit: 2/1m}]\n";

    private final Map<String, String> variables = new HashMap<>();

    @TempDir
    Path folder;

    private Path write(String name, String content) throws IOException {
        Path file = folder.resolve(name);
        Files.createDirectories(file.getParent());
        return Files.writeString(file, content);
    }

    private Proposal load(Path file, String... profiles) {
        return new Proposal(file, new Proposal.Application(List.of(profiles), Set.of(), variables));
    }

    private Proposal load(String config, String... profiles) throws IOException {
        return load(write("application.yml", config), profiles);
    }

    /** Returns the limit of the only rule. */
    private String limit(Path file, String... profiles) {
        Run run = Run.of(
                variables,
                new byte[0],
                profiles.length == 0
                        ? new String[] {"--json", "--rules", file.toString()}
                        : new String[] {"--json", "--rules", file.toString(), "--profile", String.join(",", profiles)});
        assertThat(run.err()).isEmpty();
        return run.at("rules.0.description").replaceAll("every request: | per .*", "");
    }

    private static String notes(Proposal proposal) {
        assertThat(proposal.problems()).isEmpty();
        return String.join("\n", proposal.notes());
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "limits/more.yml",
                "../app/limits/more.yml",
                "optional:classpath:/limits/more.yml",
                "file:./limits/more.yml",
                "file:./*/more.yml"
            })
    void anImportOverridesTheFileThatNamesIt(String location) throws IOException {
        write("app/limits/more.yml", "rate-limit.rules: [{limit: 7/1m}]");
        String rooted = location.contains("*") ? location.replace("./", folder + "/app/") : location;
        Path file = write("app/application.yml", ONE_RULE + "spring.config.import: " + rooted);
        assertThat(limit(file)).isEqualTo("7/1m");
        assertThat(notes(load(file))).contains("Also applied: " + folder.resolve("app/limits/more.yml"));
    }

    @Test
    void importsNestFollowProfilesAndMayFormACycle() throws IOException {
        write("sub/a.yml", "spring.config.import: [b.properties, ../application.yml]");
        write("sub/b.properties", "rate-limit.multiplier=2");
        write("sub/b-prod.properties", "rate-limit.multiplier=3");
        write("eu/rate-limit/multiplier", "5\n");
        Path file = write("application.yml", ONE_RULE + """
                spring.config.import: sub/a.yml
                ---
                spring.config.activate.on-profile: eu
                spring.config.import: configtree:%s/eu/
                """.formatted(folder));
        assertThat(limit(file)).isEqualTo("4/1m");
        assertThat(limit(file, "prod")).isEqualTo("6/1m");
        assertThat(limit(file, "eu")).isEqualTo("10/1m");
    }

    @Test
    void goesOnWithoutAMissingImportOnlyIfTold() throws IOException {
        String config = ONE_RULE + "spring.config.import: absent.yml";
        assertThat(load(config).problems().toString()).contains("absent.yml", "SPRING_CONFIG_ONNOTFOUND=ignore");
        variables.put("SPRING_CONFIG_ONNOTFOUND", "ignore");
        assertThat(load(config).problems()).isEmpty();
    }

    @Test
    void fetchesNoImport() throws IOException {
        try (ServerSocket server = new ServerSocket(0, 10, InetAddress.getLoopbackAddress())) {
            String url = "http://app:hidden@127.0.0.1:" + server.getLocalPort();
            String imports = ONE_RULE + "spring.config.import: ";
            assertThat(notes(load(imports + "configserver:" + url + "/,optional:vault://a," + url + "/a.yml")))
                    .contains("Not applied: spring.config.import of 'configserver:'", "'vault:'", "'http:'")
                    .doesNotContain("hidden");
            for (String disguised : List.of("resource:" + url + "/a.yml", "optional:a.yml;" + url + "/a.yml")) {
                assertThat(load(imports + disguised).problems().toString()).contains("does not fetch");
            }
            server.setSoTimeout(1);
            assertThatThrownBy(server::accept).isInstanceOf(SocketTimeoutException.class);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"a, b;c/application.yml", "[x] ${y} 50%/shop.yaml", "config.json", "proposed"})
    void readsAFileOfAnyName(String name) throws IOException {
        Path file = write(name, "{\"spring.config.import\": \"more.yml\", \"rate-limit.multiplier\": 2}");
        Files.writeString(file.resolveSibling("more.yml"), ONE_RULE);
        assertThat(limit(file)).isEqualTo("4/1m");
    }

    @Test
    void propertiesBesideTheFileWinAsInAnApplication() throws IOException {
        write("application.properties", """
                rate-limit.multiplier=3
                #---
                spring.config.activate.on-profile=prod
                rate-limit.multiplier=4
                """);
        Path file = write("application.yml", ONE_RULE + "rate-limit.multiplier: 2");
        assertThat(limit(file)).isEqualTo("6/1m");
        assertThat(limit(file, "prod")).isEqualTo("8/1m");
    }

    @Test
    void variablesOverrideFilesAndTheOptionOverridesVariables() throws IOException {
        write("application-a.yml", "rate-limit.rules: [{limit: 3/1m}]");
        write("application-b.yml", "rate-limit.rules: [{limit: 5/1m}]");
        Path file = write("application.yml", ONE_RULE + "rate-limit.multiplier: 2");
        variables.putAll(Map.of("SPRING_PROFILES_ACTIVE", "a", "RATELIMIT_MULTIPLIER", "10", "UNRELATED", "1"));
        assertThat(limit(file)).isEqualTo("30/1m");
        assertThat(limit(file, "b")).isEqualTo("50/1m");
        assertThat(notes(load(file)))
                .contains("Taken from the environment: RATELIMIT_MULTIPLIER, SPRING_PROFILES_ACTIVE.");
    }

    @Test
    void namesTheVariableThatChoseAProfile() throws IOException {
        variables.put("STAGE", "prod");
        assertThat(notes(load(ONE_RULE + "spring.profiles.active: ${STAGE:dev}")))
                .contains("Active profiles: prod.", "Taken from the environment: STAGE.");
    }

    @Test
    void appliesTheDocumentOfACloudPlatformOnlyOnIt() throws IOException {
        Path file = write(
                "application.yml",
                ONE_RULE + "---\nspring.config.activate.on-cloud-platform: kubernetes\nrate-limit.multiplier: 2");
        assertThat(limit(file)).isEqualTo("2/1m");
        assertThat(notes(load(file))).contains("the cloud platform 'kubernetes'");
        variables.put("SPRING_MAIN_CLOUDPLATFORM", "kubernetes");
        assertThat(limit(file)).isEqualTo("4/1m");
    }

    @Test
    void needsNoValueForASettingThatItDoesNotRead() throws IOException {
        assertThat(notes(load(ONE_RULE + """
                rate-limit: {store: "${STORE}", metrics.tags.pod: "${POD}", multipler: 2}
                management.server.port: ${PORT}
                """)))
                .contains("under rate-limit: store, metrics, multipler.", "did you mean 'multiplier'?");
    }

    @Test
    void givesTheSettingsThatFindAClientAndReadALog() throws IOException {
        Proposal plain = load(write("rules.yml", "- {limit: 1/1m}"));
        assertThat(plain.trustedProxies()).isEmpty();
        assertThat(plain.clientIpHeader()).isEqualTo("X-Forwarded-For");
        assertThat(plain.accessLogPattern()).isNull();

        Proposal set = load(ONE_RULE + """
                rate-limit: {trustedProxies: "10.0.0.0/8, fd00::/8", client-ip-header: X-Real-IP}
                server.tomcat.accesslog.pattern: '%{X-Real-IP}i %t "%r" %s'
                server.servlet.contextPath: /shop
                """);
        assertThat(set.trustedProxies()).containsExactly("10.0.0.0/8", "fd00::/8");
        assertThat(set.clientIpHeader()).isEqualTo("X-Real-IP");
        assertThat(set.accessLogPattern()).isEqualTo("%{X-Real-IP}i %t \"%r\" %s");
        assertThat(set.contextPath()).isEqualTo("/shop");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            server.port: 80                                                  | /actuator/health | 0
            server.port: 80                                                  | /livez           | 1
            management.endpoint.health.probes.add-additional-paths: true     | /livez           | 0
            management.endpoint.health.group.up.additional-path: server:/up  | /up              | 0
            management.endpoints.web.base-path: /manage                      | /manage/health   | 0
            management.endpoints.web.base-path: /manage                      | /actuator/health | 1
            management.server.port: 9090                                     | /actuator/health | 1
            rate-limit.exclude-paths: []                                     | /actuator/health | 1
            """)
    void excludesTheProbesThatTheApplicationWould(String setting, String path, int rejected) {
        Run run = Run.json(folder, ONE_RULE + setting, Run.get(0, path).repeat(3));
        assertThat(run.number("rejected")).isEqualTo(rejected);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            application.properties | rate-limit.rules%s=1             | a key has at most 100 parts
            application.properties | other%s=1                        | a key has at most 100 parts
            application.yml        | {server.port: 1, ? other%s : 1}  | a key has at most 100 parts
            application.yml        | rate-limit.rules%s: 1            | at most 1,024 characters
            """)
    void refusesAKeyOfTwentyThousandDots(String name, String config, String message) throws IOException {
        Path file = write(name, config.replace("%s", ".a".repeat(20_000)));
        Run run = Run.of(variables, new byte[0], "--rules", file.toString());
        assertThat(run.exit()).isEqualTo(1);
        assertThat(run.err()).contains(message).hasSizeLessThan(500);
    }

    @Test
    void refusesWhatExpandsWithoutBound() throws IOException {
        StringBuilder aliases = new StringBuilder(ONE_RULE + "a0: &a0 [x]\n");
        StringBuilder references = new StringBuilder("rate-limit.zone: ${a40}\na0: x\n");
        for (int i = 1; i <= 40; i++) {
            aliases.append("a" + i + ": &a" + i + " [" + ("*a" + (i - 1) + ", ").repeat(2) + "]\n");
            references.append("a" + i + ": " + ("${a" + (i - 1) + "}").repeat(2) + "\n");
        }
        assertThat(load(aliases.toString()).problems().toString()).contains("more than 1,000,000 values");
        assertThat(load(references.toString()).problems().toString()).contains("at most 200 others");
    }

    @Test
    void namesTheImportedFileThatIsUnreadable() throws IOException {
        Files.writeString(folder.resolve("latin.yml"), "a: caf\u00e9 noir", StandardCharsets.ISO_8859_1);
        write("tabs.yml", "a:\n\tb: 1");
        assertThat(load(ONE_RULE + "spring.config.import: latin.yml, tabs.yml")
                        .problems()
                        .toString())
                .contains("latin.yml: it is not valid UTF-8", "tabs.yml:2: YAML does not allow tabs");
    }

    /** The limit of 10,000 rules guards a file that is reloaded; an application takes any number from its own. */
    @Test
    void limitsTheNumberOfRulesOnlyInARuleFile() throws IOException {
        String rules = IntStream.range(0, 10_001)
                .mapToObj(i -> "- {path: /p" + i + ", limit: 1/1m}\n")
                .collect(Collectors.joining());
        Proposal inline = load("rate-limit.rules:\n" + rules);
        assertThat(inline.problems()).isEmpty();
        assertThat(inline.ruleSet().rules().size()).isEqualTo(10_001);
        write("many.yml", rules);
        assertThat(load("rate-limit.rules-file: many.yml").problems().toString())
                .contains("at most 10000 rules");
    }
}
