package dev.ratelimit.spring.internal.aot;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ratelimit.testing.RedisProcess;
import java.io.File;
import java.io.IOException;
import java.net.URI;
import java.net.URL;
import java.net.URLClassLoader;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.IntConsumer;
import java.util.stream.Stream;
import javax.tools.ToolProvider;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.springframework.aot.AotDetector;
import org.springframework.aot.hint.RuntimeHints;
import org.springframework.aot.hint.predicate.RuntimeHintsPredicates;
import org.springframework.boot.SpringApplicationAotProcessor;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.aot.AbstractAotProcessor;
import org.springframework.core.SpringProperties;
import org.springframework.core.io.Resource;
import org.springframework.core.io.support.PathMatchingResourcePatternResolver;
import org.springframework.util.ClassUtils;

/** One ahead-of-time build, made with limiting off and no Redis, is run with other settings. */
class AotHttpTest {

    @TempDir
    static Path folder;

    private static URLClassLoader loader;

    /** Runs the build inside the loader that has its generated classes, which need the package-private ones. */
    public static class Run implements BiConsumer<String[], IntConsumer> {
        @Override
        public void accept(String[] arguments, IntConsumer withPort) {
            SpringProperties.setFlag(AotDetector.AOT_ENABLED);
            // Tomcat allows one of these in a JVM.
            org.apache.catalina.webresources.TomcatURLStreamHandlerFactory.disable();
            try (ConfigurableApplicationContext context = AotApp.start(arguments)) {
                assertThat(context.getClass().getSimpleName()).doesNotContain("AnnotationConfig");
                withPort.accept(context.getEnvironment().getRequiredProperty("local.server.port", Integer.class));
            }
        }
    }

    @BeforeAll
    static void build() throws IOException {
        Path classes = folder.resolve("classes");
        AbstractAotProcessor.Settings settings = AbstractAotProcessor.Settings.builder()
                .sourceOutput(folder.resolve("sources"))
                .resourceOutput(folder.resolve("resources"))
                .classOutput(classes)
                .groupId("test")
                .artifactId("test")
                .build();
        new SpringApplicationAotProcessor(AotApp.class, settings, new String[] {"--rate-limit.enabled=false"})
                .process();
        assertThat(classes).isDirectoryRecursivelyContaining("glob:**/AotService$$SpringCGLIB$$0.class");
        String path = classes + File.pathSeparator + System.getProperty("java.class.path");
        List<String> javac =
                new ArrayList<>(List.of("-proc:none", "-nowarn", "-parameters", "-cp", path, "-d", classes.toString()));
        try (Stream<Path> sources = Files.walk(folder.resolve("sources"))) {
            sources.filter(Files::isRegularFile).map(Path::toString).forEach(javac::add);
        }
        assertThat(ToolProvider.getSystemJavaCompiler().run(null, null, null, javac.toArray(String[]::new)))
                .isZero();
        List<URL> urls = new ArrayList<>();
        for (String entry : path.split(File.pathSeparator, -1)) {
            urls.add(Path.of(entry).toUri().toURL());
        }
        loader = new URLClassLoader(urls.toArray(URL[]::new), ClassLoader.getPlatformClassLoader());
    }

    @AfterAll
    static void close() throws IOException {
        if (loader != null) {
            loader.close();
        }
    }

    @SuppressWarnings("unchecked")
    private static void run(IntConsumer withPort, String... arguments) throws ReflectiveOperationException {
        ClassLoader before = Thread.currentThread().getContextClassLoader();
        Thread.currentThread().setContextClassLoader(loader);
        try {
            ((BiConsumer<String[], IntConsumer>) loader.loadClass(Run.class.getName())
                            .getConstructor()
                            .newInstance())
                    .accept(arguments, withPort);
        } finally {
            Thread.currentThread().setContextClassLoader(before);
        }
    }

    private static HttpResponse<String> get(int port, String path) {
        HttpRequest request = HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + port + path))
                .build();
        return HttpClient.newHttpClient()
                .sendAsync(request, HttpResponse.BodyHandlers.ofString())
                .join();
    }

    @Test
    void usesTheRedisAndTheSwitchesOfItsRun() throws Exception {
        try (RedisProcess redis = RedisProcess.start()) {
            run(
                    port -> {
                        assertThat(get(port, "/limited").statusCode()).isEqualTo(404);
                        assertThat(get(port, "/limited").statusCode()).isEqualTo(429);
                        assertThat(Stream.of("a", "a", "b")
                                        .map(name -> get(port, "/greet/" + name).statusCode()))
                                .containsExactly(200, 429, 200);
                        assertThat(Stream.of("a", "a", "b")
                                        .map(name -> get(port, "/later/" + name).statusCode()))
                                .containsExactly(200, 429, 200);
                        assertThat(get(port, "/actuator/health").body())
                                .contains("\"rateLimit\"", "\"store\":\"redis\"");
                        assertThat(get(port, "/actuator/ratelimit").statusCode())
                                .isEqualTo(200);
                        assertThat(get(port, "/service/health").statusCode()).isEqualTo(200);
                    },
                    "--rate-limit.redis.url=" + redis.url(),
                    "--rate-limit.redis.timeout=20s",
                    "--rate-limit.api.enabled=true",
                    "--rate-limit.api.base-path=/service");
        }
    }

    @Test
    void withNoRedisAndLimitingOffItHasNeither() throws Exception {
        run(
                port -> {
                    assertThat(get(port, "/limited").statusCode()).isEqualTo(404);
                    assertThat(get(port, "/limited").statusCode()).isEqualTo(404);
                    assertThat(Stream.of("a", "a")
                                    .map(name -> get(port, "/greet/" + name).statusCode()))
                            .containsOnly(200);
                    assertThat(get(port, "/actuator/health").body())
                            .contains("UP")
                            .doesNotContain("rateLimit");
                    assertThat(get(port, "/actuator/ratelimit").statusCode()).isEqualTo(404);
                    assertThat(get(port, "/service/health").statusCode()).isEqualTo(404);
                },
                "--rate-limit.enabled=false",
                "--rate-limit.api.enabled=true",
                "--rate-limit.api.base-path=/service");
    }

    @Test
    void hintsCoverEveryFileAndTheHealthIndicator() throws IOException {
        RuntimeHints hints = new RuntimeHints();
        new NativeHints().registerHints(hints, getClass().getClassLoader());
        for (String place :
                List.of("dev/ratelimit/internal/redis/protocol/", "dev/ratelimit/spring/internal/actuate/")) {
            assertThat(Stream.of(new PathMatchingResourcePatternResolver().getResources("classpath*:" + place + "*.*"))
                            .map(Resource::getFilename)
                            .filter(name -> !name.endsWith(".class")))
                    .isNotEmpty()
                    .allMatch(name -> RuntimeHintsPredicates.resource()
                            .forResource(place + name)
                            .test(hints));
        }
        String health = Stream.of(
                        "org.springframework.boot.actuate.health.Health",
                        "org.springframework.boot.health.contributor.Health")
                .filter(name -> ClassUtils.isPresent(name, null))
                .findFirst()
                .orElseThrow();
        assertThat(hints)
                .matches(RuntimeHintsPredicates.proxies()
                        .forInterfaces(ClassUtils.resolveClassName(health + "Indicator", null)))
                .matches(RuntimeHintsPredicates.reflection()
                        .onType(ClassUtils.resolveClassName(health + "$Builder", null)));
    }
}
