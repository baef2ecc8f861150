package dev.ratelimit.releases;

import static org.assertj.core.api.Assertions.assertThat;

import japicmp.cmp.JApiCmpArchive;
import japicmp.cmp.JarArchiveComparator;
import japicmp.cmp.JarArchiveComparatorOptions;
import japicmp.filter.ClassFilter;
import japicmp.model.AccessModifier;
import japicmp.model.JApiChangeStatus;
import japicmp.model.JApiClass;
import japicmp.model.JApiCompatibility;
import japicmp.model.JApiCompatibilityChangeType;
import japicmp.model.JApiMethod;
import java.lang.annotation.Annotation;
import java.lang.annotation.Target;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import javassist.CtClass;
import javassist.CtMember;
import javassist.NotFoundException;
import javassist.bytecode.AnnotationDefaultAttribute;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** A program written against a release still compiles and links. */
class PublicApiTest {

    @ParameterizedTest
    @MethodSource("dev.ratelimit.releases.Version#released")
    void isSourceAndBinaryCompatible(Version release) {
        JarArchiveComparatorOptions options = new JarArchiveComparatorOptions();
        options.setAccessModifier(AccessModifier.PROTECTED);
        options.setClassPathMode(JarArchiveComparatorOptions.ClassPathMode.TWO_SEPARATE_CLASSPATHS);
        options.setOldClassPath(release.classPath());
        options.setNewClassPath(Version.CURRENT.classPath());
        options.getFilters().getExcludes().add((ClassFilter) type -> Version.isInternal(type.getName()));
        List<JApiClass> released = new JarArchiveComparator(options)
                .compare(archives(release), archives(Version.CURRENT)).stream()
                        .filter(type -> type.getOldClass()
                                .filter(PublicApiTest::isReachable)
                                .isPresent())
                        .toList();

        assertThat(released).isNotEmpty();
        assertThat(released.stream().flatMap(type -> breaks(type).stream()).toList())
                .as("incompatible with %s", release)
                .isEmpty();
    }

    /** japicmp passes these changes, though each breaks a program that uses the annotation. */
    @ParameterizedTest
    @MethodSource("dev.ratelimit.releases.Version#released")
    void annotationsKeepTheirDefaultsTargetsAndRetention(Version release) throws Exception {
        Names.assertKept(release, annotationTraits(release), annotationTraits(Version.CURRENT));
    }

    /** A public type inside one that is not, as in a package-private interface, is out of a program's reach. */
    private static boolean isReachable(CtClass type) {
        try {
            return isVisible(type.getModifiers())
                    && (type.getDeclaringClass() == null || isReachable(type.getDeclaringClass()));
        } catch (NotFoundException e) {
            throw new IllegalStateException(e);
        }
    }

    private static boolean isVisible(int modifiers) {
        return Modifier.isPublic(modifiers) || Modifier.isProtected(modifiers);
    }

    private static List<JApiCmpArchive> archives(Version version) {
        return version.jars().stream()
                .map(jar -> new JApiCmpArchive(jar.toFile(), version.name()))
                .toList();
    }

    private static List<String> breaks(JApiClass type) {
        List<String> breaks = new ArrayList<>();
        String name = type.getFullyQualifiedName();
        add(breaks, name, type);
        add(breaks, name + " extends " + type.getSuperclass().getSuperclassOld(), type.getSuperclass());
        type.getInterfaces().forEach(it -> add(breaks, name + " implements " + it.getFullyQualifiedName(), it));
        type.getFields().forEach(it -> add(breaks, name(type, it.getOldFieldOptional(), it.getName()), it));
        type.getConstructors().forEach(it -> add(breaks, name(type, it.getOldConstructor(), it.getName()), it));
        type.getMethods().stream()
                .filter(it -> !isNewAttributeWithDefault(it))
                .forEach(it -> add(breaks, name(type, it.getOldMethod(), it.getName()), it));
        return breaks;
    }

    private static String name(JApiClass type, Optional<? extends CtMember> old, String member) {
        return type.getFullyQualifiedName() + "#" + member
                + old.map(it -> " " + it.getSignature()).orElse("");
    }

    private static boolean isNewAttributeWithDefault(JApiMethod method) {
        return method.getChangeStatus() == JApiChangeStatus.NEW
                && method.getNewMethod().orElseThrow().getMethodInfo2().getAttribute(AnnotationDefaultAttribute.tag)
                        != null;
    }

    private static void add(List<String> breaks, String name, JApiCompatibility element) {
        if (!Version.isInternal(name)) {
            element.getCompatibilityChanges().stream()
                    .filter(change -> !change.isBinaryCompatible() || !change.isSourceCompatible())
                    // Giving an interface's method a body breaks neither callers nor implementers.
                    .filter(change -> change.getType() != JApiCompatibilityChangeType.METHOD_ABSTRACT_NOW_DEFAULT)
                    .forEach(change -> breaks.add(change.getType() + " " + name));
        }
    }

    private static List<String> annotationTraits(Version version) throws Exception {
        List<String> traits = new ArrayList<>();
        for (String name : version.classNames()) {
            if (Version.isInternal(name)) {
                continue;
            }
            Class<?> type = version.loader().loadClass(name);
            if (!type.isAnnotation() || !isVisible(type.getModifiers())) {
                continue;
            }
            for (Annotation meta : type.getAnnotations()) {
                if (meta instanceof Target target) {
                    Arrays.stream(target.value()).forEach(place -> traits.add(name + " on " + place));
                } else {
                    traits.add(name + " " + meta);
                }
            }
            for (Method attribute : type.getDeclaredMethods()) {
                if (attribute.getDefaultValue() != null) {
                    traits.add(name + "#" + attribute.getName() + " default "
                            + Arrays.deepToString(new Object[] {attribute.getDefaultValue()}));
                }
            }
        }
        return traits;
    }
}
