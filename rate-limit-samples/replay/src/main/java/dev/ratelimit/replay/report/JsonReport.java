package dev.ratelimit.replay.report;

import dev.ratelimit.Limit;
import dev.ratelimit.internal.json.Json;
import dev.ratelimit.internal.rule.CompiledRule;
import dev.ratelimit.replay.config.Proposal;
import dev.ratelimit.replay.log.LogSummary;
import dev.ratelimit.replay.log.Skipped;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The report as one JSON object. */
public final class JsonReport {

    private JsonReport() {}

    public static String of(Report report) {
        Map<String, @Nullable Object> json = new LinkedHashMap<>();
        json.put("requests", report.requests());
        json.put("allowed", report.allowed());
        json.put("rejected", report.rejected());
        json.put("bans", report.bans());
        json.put("skipped", report.skipped().count());
        json.put("unmatched", report.unmatched());
        json.put("from", report.requests() == 0 ? null : report.timeline().first());
        json.put("to", report.requests() == 0 ? null : report.timeline().last());
        json.put("rules", report.rules().stream().map(JsonReport::result).toList());
        json.put(
                "skippedLines",
                report.skipped().first().stream().map(JsonReport::skipped).toList());
        json.put("notes", report.notes());
        json.put("logs", report.logs().stream().map(JsonReport::log).toList());
        json.put("warnings", report.warnings());
        return Json.write(json) + "\n";
    }

    /** Describes rules that were only checked, or that have errors. */
    public static String of(Proposal proposal) {
        Map<String, Object> json = new LinkedHashMap<>();
        json.put("errors", proposal.problems());
        json.put(
                "rules",
                proposal.ruleSet().rules().stream().map(JsonReport::rule).toList());
        json.put("notes", proposal.notes());
        return Json.write(json) + "\n";
    }

    private static Map<String, Object> rule(CompiledRule rule) {
        Map<String, Object> json = new LinkedHashMap<>();
        json.put("name", rule.name());
        json.put("description", rule.description());
        json.put("exempt", rule.exempt());
        json.put("shadow", rule.shadow());
        return json;
    }

    private static Map<String, Object> result(Report.Rule result) {
        Map<String, Object> json = rule(result.rule());
        json.put("requests", result.timeline().requests());
        json.put("rejected", result.timeline().rejected());
        json.put("clients", result.clients());
        json.put("clientsAffected", result.clientsAffected());
        json.put("bans", result.bans());
        json.put("clientsBanned", result.clientsBanned());
        json.put("worst", result.worst().stream().map(JsonReport::client).toList());
        json.put("bursts", result.bursts().stream().map(JsonReport::burst).toList());
        json.put("lacks", result.lacks());
        return json;
    }

    private static Map<String, Object> client(Report.Client client) {
        Map<String, Object> json = new LinkedHashMap<>();
        json.put("key", client.key());
        json.put("requests", client.requests());
        json.put("rejected", client.rejected());
        return json;
    }

    private static Map<String, @Nullable Object> burst(Report.Burst burst) {
        Map<String, @Nullable Object> json = new LinkedHashMap<>();
        json.put("limit", burst.limit());
        json.put("set", measured(burst.limit()));
        json.put("p99", burst.for99());
        json.put("p999", burst.for999());
        json.put("all", burst.forAll());
        return json;
    }

    private static String measured(Limit limit) {
        if (limit.kind() == Limit.Kind.QUOTA) {
            return "quota";
        }
        return limit.algorithm() == Limit.Algorithm.SLIDING_WINDOW ? "limit" : "burst";
    }

    private static Map<String, Object> log(LogSummary log) {
        Map<String, Object> json = new LinkedHashMap<>();
        json.put("name", log.name());
        json.put("format", log.format());
        json.put("requests", log.requests());
        return json;
    }

    private static Map<String, Object> skipped(Skipped.Example line) {
        Map<String, Object> json = new LinkedHashMap<>();
        json.put("log", line.log());
        json.put("line", line.number());
        json.put("reason", line.reason());
        json.put("text", line.text());
        return json;
    }
}
