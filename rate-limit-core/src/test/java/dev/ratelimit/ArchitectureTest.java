package dev.ratelimit;

import static com.tngtech.archunit.base.DescribedPredicate.describe;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.domain.JavaModifier;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import dev.ratelimit.testing.SharedJdkThreads;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ArchitectureTest {

    private static final JavaClasses CORE = new ClassFileImporter()
            .withImportOption(new ImportOption.DoNotIncludeTests())
            .importPackages("dev.ratelimit");

    private static final String INTERNAL = "dev.ratelimit.internal.";
    private static final int MAX_FILES = 22;

    /** Each package may use only those after it. */
    private static final List<String> ORDER = Stream.of(
                    "config",
                    "yaml",
                    "call",
                    "charge",
                    "fleet",
                    "usage",
                    "match",
                    "rule",
                    "template",
                    "pattern",
                    "http",
                    "limiter",
                    "redis",
                    "redis.topology",
                    "redis.connection",
                    "redis.protocol",
                    "lease",
                    "memory",
                    "bucket",
                    "journal",
                    "store",
                    "metering",
                    "table",
                    "shedding",
                    "algorithm",
                    "event",
                    "json",
                    "text")
            .map(name -> INTERNAL + name)
            .toList();

    @Test
    void eachPackageUsesOnlyThoseUnderIt() {
        List<String> upward = CORE.stream()
                .filter(ArchitectureTest::isInternal)
                .flatMap(type -> type.getDirectDependenciesFromSelf().stream())
                .filter(use ->
                        isInternal(use.getTargetClass()) && rank(use.getTargetClass()) < rank(use.getOriginClass()))
                .map(use -> use.getOriginClass().getName() + " uses "
                        + use.getTargetClass().getName())
                .distinct()
                .toList();

        assertThat(upward).isEmpty();
        assertThat(CORE.stream()
                        .filter(ArchitectureTest::isInternal)
                        .map(JavaClass::getPackageName)
                        .distinct())
                .as("every internal package has a place in the order")
                .isSubsetOf(ORDER);
    }

    @Test
    void theApiIsUnderTheImplementationAndItsBuildersAreOverIt() {
        noClasses()
                .that()
                .resideInAPackage("dev.ratelimit")
                .should()
                .dependOnClassesThat()
                .resideInAPackage("dev.ratelimit.*..")
                .check(CORE);
        noClasses()
                .that()
                .resideInAPackage(INTERNAL + ".")
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage("dev.ratelimit.memory", "dev.ratelimit.redis")
                .check(CORE);
        confine(List.of("dev.ratelimit.rules"), "dev.ratelimit.rules", INTERNAL + "config", INTERNAL + "yaml");
    }

    @Test
    void onlyTheApiIsOutsideInternal() {
        List<JavaClass> outside = CORE.stream()
                .filter(type -> !isInternal(type) && type.isTopLevelClass())
                .filter(type -> !type.getSimpleName().equals("package-info"))
                .toList();

        assertThat(outside.stream().map(JavaClass::getPackageName).distinct())
                .containsOnly("dev.ratelimit", "dev.ratelimit.memory", "dev.ratelimit.redis", "dev.ratelimit.rules");
        // Limit parses its own text and keeps its own calendar, and may use nothing internal.
        assertThat(outside.stream().filter(type -> !isPublic(type)).map(JavaClass::getSimpleName))
                .isSubsetOf("RateText", "Refill", "QuotaCalendar", "Overage", "LimitBounds");
    }

    @Test
    void eachLibraryStaysInItsPackages() {
        confine(List.of("io.lettuce..", "io.netty.."), "dev.ratelimit.redis", INTERNAL + "redis..");
        confine(List.of("org.yaml.."), INTERNAL + "yaml");
    }

    /** The application's own tasks can hold the JDK's timer and its common pool for as long as they like. */
    @Test
    void nothingRunsOnTheThreadsThatTheJdkShares() {
        assertThat(SharedJdkThreads.usesIn(CORE)).isEmpty();
    }

    @Test
    void strangersTextNeverMeetsTheJdksCaseMapping() {
        noClasses()
                .that()
                .resideInAnyPackage(
                        "..charge", "..match", "..template", "..pattern", "..http", "..limiter", "..json", "..text")
                .and()
                .doNotHaveSimpleName("LetterCase")
                .should()
                .accessTargetWhere(describe(
                        "changes a String's case",
                        use -> use.getTargetOwner().isEquivalentTo(String.class)
                                && use.getName().matches("to(Lower|Upper)Case")))
                .because("that takes quadratic time on some letters, and LetterCase does not")
                .check(CORE);
    }

    @Test
    void noPackageHasMuchMoreThanTwentyFiles() {
        Map<String, Long> files = CORE.stream()
                .filter(JavaClass::isTopLevelClass)
                .collect(Collectors.groupingBy(JavaClass::getPackageName, Collectors.counting()));

        assertThat(files).allSatisfy((name, count) -> assertThat(count).as(name).isLessThanOrEqualTo(MAX_FILES));
    }

    @Test
    void theApiCanGrowAndShowsNothingInternal() {
        List<JavaClass> api = CORE.stream()
                .filter(type -> isPublic(type) && !isInternal(type))
                .toList();

        assertThat(api)
                .isNotEmpty()
                .noneMatch(type -> type.isRecord() || type.reflect().isSealed());
        assertThat(api.stream()
                        .flatMap(type -> type.getCodeUnits().stream())
                        .filter(member -> member.getModifiers().contains(JavaModifier.PUBLIC)))
                .noneMatch(member -> member.getAllInvolvedRawTypes().stream().anyMatch(ArchitectureTest::isInternal));
    }

    private static void confine(List<String> used, String... users) {
        noClasses()
                .that()
                .resideOutsideOfPackages(users)
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage(used.toArray(String[]::new))
                .check(CORE);
    }

    private static int rank(JavaClass type) {
        return ORDER.indexOf(type.getPackageName());
    }

    private static boolean isPublic(JavaClass type) {
        return type.getModifiers().contains(JavaModifier.PUBLIC)
                && type.getEnclosingClass().map(ArchitectureTest::isPublic).orElse(true);
    }

    private static boolean isInternal(JavaClass type) {
        return type.getPackageName().matches("dev\\.ratelimit.*\\.internal.*");
    }
}
