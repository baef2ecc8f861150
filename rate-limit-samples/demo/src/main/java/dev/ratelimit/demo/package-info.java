/** A small invoicing API. Its limits are in {@code application.yml}, and on {@code InvoiceController.report}. */
@NullMarked
package dev.ratelimit.demo;

import org.jspecify.annotations.NullMarked;
