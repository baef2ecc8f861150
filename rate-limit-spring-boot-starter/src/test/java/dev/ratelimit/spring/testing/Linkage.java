package dev.ratelimit.spring.testing;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.spring.RateLimited;
import java.io.IOException;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;
import org.springframework.asm.ClassReader;
import org.springframework.asm.ClassVisitor;
import org.springframework.asm.Handle;
import org.springframework.asm.MethodVisitor;
import org.springframework.asm.SpringAsmInfo;
import org.springframework.asm.Type;
import org.springframework.core.io.Resource;
import org.springframework.core.io.support.PathMatchingResourcePatternResolver;
import org.springframework.util.ReflectionUtils;

/**
 * Finds the calls in our libraries that the class path cannot answer. They are compiled against one version of Spring, and
 * a method that another lacks would otherwise show only when somebody reaches that line.
 */
public final class Linkage {

    private Linkage() {}

    /** Returns each call of a method that its class lacks. An absent class is an optional library's, and is left out. */
    public static Set<String> brokenCalls() throws IOException {
        Set<String> broken = new TreeSet<>();
        Resource[] files =
                new PathMatchingResourcePatternResolver().getResources("classpath*:dev/ratelimit/spring/**/*.class");
        String starter = RateLimited.class
                .getProtectionDomain()
                .getCodeSource()
                .getLocation()
                .getPath();
        int read = 0;
        for (Resource file : files) {
            if (file.getURL().getPath().contains(starter)) {
                check(new ClassReader(file.getContentAsByteArray()), broken);
                read++;
            }
        }
        assertThat(read).as("classes of the starter").isGreaterThan(100);
        return broken;
    }

    private static void check(ClassReader caller, Set<String> broken) {
        MethodVisitor calls = new MethodVisitor(SpringAsmInfo.ASM_VERSION) {
            @Override
            public void visitMethodInsn(int opcode, String owner, String name, String descriptor, boolean ofInterface) {
                if (!owner.startsWith("java/") && !owner.startsWith("[") && isMissing(owner, name, descriptor)) {
                    broken.add(caller.getClassName() + " calls " + owner + "." + name + descriptor);
                }
            }

            @Override
            public void visitInvokeDynamicInsn(String name, String descriptor, Handle bootstrap, Object... arguments) {
                for (Object argument : arguments) {
                    if (argument instanceof Handle reference
                            && reference.getDesc().startsWith("(")) {
                        visitMethodInsn(0, reference.getOwner(), reference.getName(), reference.getDesc(), false);
                    }
                }
            }
        };
        caller.accept(
                new ClassVisitor(SpringAsmInfo.ASM_VERSION) {
                    @Override
                    public MethodVisitor visitMethod(
                            int access, String name, String descriptor, String signature, String[] thrown) {
                        return calls;
                    }
                },
                ClassReader.SKIP_DEBUG);
    }

    private static boolean isMissing(String owner, String name, String descriptor) {
        try {
            Class<?> type = Class.forName(owner.replace('/', '.'), false, Linkage.class.getClassLoader());
            Stream<String> declared = name.equals("<init>")
                    ? Stream.of(type.getDeclaredConstructors()).map(Type::getConstructorDescriptor)
                    : Stream.of(
                                    ReflectionUtils.getAllDeclaredMethods(type),
                                    type.getMethods(),
                                    Object.class.getMethods())
                            .flatMap(Stream::of)
                            .filter(method -> method.getName().equals(name))
                            .map(Type::getMethodDescriptor);
            return declared.noneMatch(descriptor::equals);
        } catch (ClassNotFoundException | LinkageError | IllegalStateException namesAnAbsentClass) {
            return false;
        }
    }
}
