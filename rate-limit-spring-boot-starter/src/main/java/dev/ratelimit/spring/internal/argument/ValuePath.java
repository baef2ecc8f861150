package dev.ratelimit.spring.internal.argument;

import dev.ratelimit.internal.text.Spelling;
import java.lang.reflect.Field;
import java.lang.reflect.Member;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.UUID;
import org.jspecify.annotations.Nullable;
import org.springframework.core.ResolvableType;
import org.springframework.core.convert.ConversionException;
import org.springframework.core.convert.support.DefaultConversionService;
import org.springframework.util.ReflectionUtils;

/** The steps from one argument to a value in it. All are chosen at start-up: no caller's text picks a member. */
final class ValuePath {

    /** What a path found where the declared type left it open. The message is the name of its class. */
    static final class NoStableText extends Exception {
        private static final long serialVersionUID = 1;

        NoStableText(Class<?> type) {
            super(type.getTypeName(), null, false, false);
        }
    }

    private interface Step {
        @Nullable
        Object from(Object owner) throws ReflectiveOperationException;
    }

    private static final List<Class<?>> OPTIONAL_NUMBERS =
            List.of(OptionalInt.class, OptionalLong.class, OptionalDouble.class);

    private final List<Step> steps;

    private ValuePath(List<Step> steps) {
        this.steps = List.copyOf(steps);
    }

    /** Follows all but the first of the names, which is the parameter's own. */
    static ValuePath of(ResolvableType parameter, List<String> names) {
        List<Step> steps = new ArrayList<>();
        ResolvableType type = held(parameter);
        // Below a Map<String, Object>, only a call shows what there is.
        boolean open = false;
        for (String name : names.subList(1, names.size())) {
            if (open || Map.class.isAssignableFrom(type.toClass())) {
                Object key = open ? name : key(type.asMap().getGeneric(0).toClass(), name);
                steps.add(owner -> owner instanceof Map<?, ?> map ? map.get(key) : null);
                type = held(type.asMap().getGeneric(1));
                open = type.toClass() == Object.class;
            } else {
                Member member = member(type.toClass(), name);
                steps.add(reader(member));
                type = held(Members.typeOf(member, type));
            }
        }
        if (!open && !isValue(type)) {
            throw new IllegalArgumentException(type.toClass().getSimpleName() + " has no stable text for a key; "
                    + fix(type, "{arg." + String.join(".", names) + "."));
        }
        return new ValuePath(steps);
    }

    private static boolean isValue(ResolvableType type) {
        return ValueText.isStable(type.toClass()) || OPTIONAL_NUMBERS.contains(type.toClass());
    }

    private static String fix(ResolvableType type, String start) {
        if (Map.class.isAssignableFrom(type.toClass())) {
            return "name one of its entries, as in " + start + "NAME}";
        }
        List<String> values = Members.of(type.toClass()).entrySet().stream()
                .filter(member -> isValue(held(Members.typeOf(member.getValue(), type))))
                .map(member -> start + member.getKey() + "}")
                .toList();
        return values.isEmpty() || Iterable.class.isAssignableFrom(type.toClass())
                ? "lead to a string, number, boolean, enum, UUID or time"
                : "name a value in it: " + String.join(", ", values);
    }

    private static Member member(Class<?> owner, String name) {
        Map<String, Member> members = Members.of(owner);
        Member member = members.get(name);
        if (member == null) {
            throw new IllegalArgumentException(owner.getSimpleName() + " has no property " + Spelling.quote(name) + "; "
                    + Spelling.suggest(name, members.keySet()));
        }
        return member;
    }

    private static Step reader(Member member) {
        try {
            if (member instanceof Method getter) {
                ReflectionUtils.makeAccessible(getter);
                return owner -> getter.invoke(owner);
            }
            Field field = (Field) member;
            ReflectionUtils.makeAccessible(field);
            return field::get;
        } catch (RuntimeException closed) {
            throw new IllegalArgumentException(
                    member + " is closed to reflection; make its class public, or open its package", closed);
        }
    }

    private static Object key(Class<?> type, String name) {
        if (type.isAssignableFrom(String.class)) {
            return name;
        }
        if (type.isEnum()) {
            List<String> constants =
                    Arrays.stream(type.getEnumConstants()).map(ValueText::of).toList();
            if (!constants.contains(name)) {
                throw new IllegalArgumentException(type.getSimpleName() + " has no constant " + Spelling.quote(name)
                        + "; " + Spelling.suggest(name, constants));
            }
            return type.getEnumConstants()[constants.indexOf(name)];
        }
        String problem = Spelling.quote(name) + " names no entry of a map whose keys are " + type.getSimpleName()
                + "; a path can name a string, an enum, a whole number or a UUID, of the type that the map declares";
        try {
            Object key =
                    List.of(Integer.class, Long.class, Short.class, UUID.class).contains(type)
                            ? DefaultConversionService.getSharedInstance().convert(name, type)
                            : null;
            if (key == null) {
                throw new IllegalArgumentException(problem);
            }
            return key;
        } catch (ConversionException e) {
            throw new IllegalArgumentException(problem, e);
        }
    }

    private static ResolvableType held(ResolvableType type) {
        return type.toClass() == Optional.class ? held(type.as(Optional.class).getGeneric(0)) : type;
    }

    /** Returns null if anything on the way is null or empty. */
    @Nullable
    String text(@Nullable Object argument) throws ReflectiveOperationException, NoStableText {
        Object value = present(argument);
        for (int i = 0; i < steps.size() && value != null; i++) {
            value = present(steps.get(i).from(value));
        }
        if (value == null) {
            return null;
        }
        if (!ValueText.isStable(value.getClass())) {
            throw new NoStableText(value.getClass());
        }
        String text = ValueText.of(value);
        return text.isEmpty() ? null : text;
    }

    private static @Nullable Object present(@Nullable Object value) {
        if (value instanceof Optional<?> optional) {
            return present(optional.orElse(null));
        }
        if (value instanceof OptionalInt number) {
            return number.isPresent() ? number.getAsInt() : null;
        }
        if (value instanceof OptionalLong number) {
            return number.isPresent() ? number.getAsLong() : null;
        }
        if (value instanceof OptionalDouble number) {
            return number.isPresent() ? number.getAsDouble() : null;
        }
        return value;
    }
}
