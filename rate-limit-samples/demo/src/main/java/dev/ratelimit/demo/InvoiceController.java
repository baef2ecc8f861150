package dev.ratelimit.demo;

import dev.ratelimit.spring.RateLimited;
import dev.ratelimit.spring.RequestLimits;
import jakarta.servlet.http.HttpServletResponse;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;

@RestController
@RequestMapping("/api")
class InvoiceController {

    record Invoice(int id, String customer, long cents) {}

    private static final List<Invoice> INVOICES = List.of(
            new Invoice(1001, "Harbour Bakery", 12_900),
            new Invoice(1002, "Hilltop Cycles", 84_050),
            new Invoice(1003, "Harbour Bakery", 7_400));

    @GetMapping("/invoices")
    List<Invoice> invoices() {
        return INVOICES;
    }

    @GetMapping("/search")
    List<Invoice> search(@RequestParam(defaultValue = "") String q) {
        return INVOICES.stream()
                .filter(invoice -> invoice.customer().toLowerCase(Locale.ROOT).contains(q.toLowerCase(Locale.ROOT)))
                .toList();
    }

    /** Stands for expensive work, so a whole tenant gets only a few, on top of the rules. */
    @RateLimited(value = "2/1m", key = "{header.X-Tenant}", name = "reports")
    @PostMapping("/reports")
    Map<String, Long> report(RequestLimits limits, HttpServletResponse response) {
        limits.decision("reports").ifPresent(decision -> response.setHeader("Reports-Left", "" + decision.remaining()));
        return INVOICES.stream()
                .collect(
                        Collectors.groupingBy(Invoice::customer, TreeMap::new, Collectors.summingLong(Invoice::cents)));
    }
}
