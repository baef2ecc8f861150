package dev.ratelimit.spring;

import static com.tngtech.archunit.base.DescribedPredicate.describe;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import dev.ratelimit.testing.SharedJdkThreads;
import java.nio.charset.Charset;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

/** Holds the direction of dependencies: wiring, then metrics, the web layer, the rules in force, and the API. */
class ArchitectureTest {

    private static final JavaClasses STARTER = new ClassFileImporter()
            .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
            .importPackages("dev.ratelimit.spring");

    private static final int MAX_FILES = 20;

    /** A package uses only those in the rows below its own. */
    private static final List<List<String>> ORDER = List.of(
            List.of(".internal.actuate", ".internal.api"),
            List.of(".internal.actuate.access", ".internal.counts"),
            List.of(".autoconfigure"),
            List.of(".internal.health"),
            List.of(".internal.metrics", ".internal.openapi", ".internal.redis"),
            List.of(".internal.web.flow", ".internal.web.usage", ".internal.usage"),
            List.of(".internal.web.deny", ".internal.web.shed", ".internal.web.observe"),
            List.of(".internal.web.request", ".internal.web.response"),
            List.of(".internal.method", ".internal.outbound", ".internal.web.json", ".internal.web.route"),
            List.of(".internal.config"),
            List.of(".internal.annotation"),
            List.of(".internal.aot", ".internal.compat", ".internal.argument", ".internal.properties"),
            List.of(".internal"),
            List.of(""));

    private static void forbid(String from, String... to) {
        noClasses()
                .that()
                .resideInAPackage(from)
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage(to)
                .check(STARTER);
    }

    @Test
    void nothingRunsOnTheThreadsThatTheJdkShares() {
        assertThat(SharedJdkThreads.usesIn(STARTER)).isEmpty();
    }

    @Test
    void theApiShowsNothingInternal() {
        forbid("dev.ratelimit.spring", "dev.ratelimit..internal..", "dev.ratelimit.spring.autoconfigure..");
    }

    @Test
    void theRequestPathKnowsNeitherItsWiringNorItsObservers() {
        String[] above = {
            "dev.ratelimit.spring.autoconfigure..",
            "..internal.actuate..",
            "..internal.api..",
            "..internal.metrics..",
            "io.micrometer..",
            "dev.ratelimit.redis..",
            "dev.ratelimit.memory.."
        };
        forbid("..spring.internal.web..", above);
        forbid("..spring.internal.config..", above);
        forbid("..spring.internal.config..", "..spring.internal.web..", "org.springframework.web.servlet..");
    }

    @Test
    void eachPackageUsesOnlyThoseBelowIt() {
        List<String> notBelow = new ArrayList<>();
        for (List<String> row : ORDER) {
            List<String> names =
                    row.stream().map("dev.ratelimit.spring"::concat).toList();
            notBelow.addAll(names);
            for (String name : names) {
                forbid(
                        name,
                        notBelow.stream().filter(other -> !other.equals(name)).toArray(String[]::new));
            }
        }
        assertThat(notBelow)
                .containsAll(STARTER.stream()
                        .map(JavaClass::getPackageName)
                        .distinct()
                        .toList());
    }

    @Test
    void strangersTextNeverMeetsTheJdksCaseMapping() {
        noClasses()
                .that()
                .resideInAnyPackage(
                        "..internal.web..",
                        "..internal.actuate..",
                        "..internal.api",
                        "..internal.argument",
                        "..internal.method",
                        "..internal.outbound")
                .should()
                .accessTargetWhere(describe(
                        "changes a String's case",
                        use -> use.getTargetOwner().isEquivalentTo(String.class)
                                && use.getName().matches("to(Lower|Upper)Case")))
                .because("that takes quadratic time on some letters, and LetterCase does not")
                .check(STARTER);
    }

    @Test
    void packagesStaySmall() {
        assertThat(STARTER.stream()
                        .filter(type ->
                                type.isTopLevelClass() && !type.getSimpleName().equals("package-info"))
                        .collect(Collectors.groupingBy(JavaClass::getPackageName, Collectors.counting())))
                .allSatisfy((name, files) -> assertThat(files).as(name).isLessThanOrEqualTo(MAX_FILES));
    }

    /** The application's own classes are another matter: arguments and principals are read, and beans' traces logged. */
    @Test
    void onlyOnePackageLeansOnOthersInternals() {
        noClasses()
                .that()
                .resideOutsideOfPackages("..internal.compat", "..internal.aot", "..internal.argument")
                .and()
                .haveNameNotMatching(".*\\.(PrincipalNames|BeanFailures)(\\$.*)?")
                .should()
                .accessTargetWhere(describe(
                        "finds a type by name, opens a member, makes a proxy or reads a stack trace",
                        use -> !use.getTargetOwner().isEquivalentTo(Charset.class)
                                && use.getName()
                                        .matches("forName|(set|make)Accessible|newProxyInstance|getStackTrace")))
                .orShould()
                .dependOnClassesThat()
                .resideInAnyPackage("org.apache.catalina..", "org.apache.coyote..")
                .check(STARTER);
    }

    @Test
    void onlyItsAdaptersTouchSpringSecurity() {
        noClasses()
                .that()
                .resideInAnyPackage("..spring.internal.web..", "..spring.internal.config..")
                .and()
                .haveNameNotMatching(".*\\.Security\\w+(\\$.*)?")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("org.springframework.security..")
                .check(STARTER);
    }
}
