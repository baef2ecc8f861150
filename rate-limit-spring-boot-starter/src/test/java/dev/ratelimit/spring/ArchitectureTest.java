package dev.ratelimit.spring;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import org.junit.jupiter.api.Test;

/** Holds the direction of dependencies: wiring, then metrics, the web layer, the rules in force, and the API. */
class ArchitectureTest {

    private static final JavaClasses STARTER = new ClassFileImporter()
            .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
            .importPackages("dev.ratelimit.spring");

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
    void internalPackagesHaveNoCycles() {
        slices().matching("dev.ratelimit.spring.internal.(*)..")
                .should()
                .beFreeOfCycles()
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
