package dev.ratelimit.replay.config;

import java.util.List;
import java.util.Objects;
import org.springframework.boot.context.config.ConfigData;
import org.springframework.boot.context.config.ConfigDataLoader;
import org.springframework.boot.context.config.ConfigDataLoaderContext;
import org.springframework.boot.context.config.ConfigDataLocation;
import org.springframework.boot.context.config.ConfigDataLocationResolver;
import org.springframework.boot.context.config.ConfigDataLocationResolverContext;
import org.springframework.boot.context.config.ConfigDataResource;

/** Takes an import that needs a library or the network, such as {@code configserver:}, as empty, and records it. */
final class RemoteImports
        implements ConfigDataLocationResolver<RemoteImports.Skipped>, ConfigDataLoader<RemoteImports.Skipped> {

    static final class Skipped extends ConfigDataResource {}

    @Override
    public boolean isResolvable(ConfigDataLocationResolverContext context, ConfigDataLocation location) {
        return ConfigFiles.remotePrefix(location.getValue()) != null;
    }

    @Override
    public List<Skipped> resolve(ConfigDataLocationResolverContext context, ConfigDataLocation location) {
        String prefix = Objects.requireNonNull(ConfigFiles.remotePrefix(location.getValue()));
        Loaded.in(context.getBootstrapContext()).remoteImports.add(prefix);
        return List.of(new Skipped());
    }

    @Override
    public ConfigData load(ConfigDataLoaderContext context, Skipped resource) {
        return ConfigData.EMPTY;
    }
}
