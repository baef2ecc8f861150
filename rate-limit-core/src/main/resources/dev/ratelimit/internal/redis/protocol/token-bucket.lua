-- The token bucket: whole tokens and a fraction of the next, in a string.

define(TOKEN_BUCKET, {COMPACT, WIDE}, function()
  local A = {}

  -- Returns the quotient and remainder of (a * b + add) / divisor. A quotient past the horizon is not exact.
  local function divide(a, b, add, divisor)
    local total = a * b + add
    if total < FOREVER then
      local remainder = total % divisor
      return (total - remainder) / divisor, remainder
    elseif total / divisor > 2 ^ 52 then
      return 2 ^ 52, 0
    end
    -- Too large for a double: multiply bit by bit, keeping only quotients and remainders.
    local remainder, b_remainder = add % divisor, b % divisor
    local quotient, b_quotient = (add - remainder) / divisor, (b - b_remainder) / divisor
    while a > 0 do
      if a % 2 == 1 then
        quotient, remainder = quotient + b_quotient, remainder + b_remainder
        if remainder >= divisor then
          quotient, remainder = quotient + 1, remainder - divisor
        end
      end
      a, b_quotient, b_remainder = floor(a / 2), b_quotient * 2, b_remainder * 2
      if b_remainder >= divisor then
        b_quotient, b_remainder = b_quotient + 1, b_remainder - divisor
      end
    end
    return quotient, remainder
  end

  function A.decode(b, value)
    local is_compact = string.byte(value) == COMPACT
    local size = is_compact and COMPACT_SIZE or WIDE_SIZE
    if #value < size then
      return nil
    end
    local _, full_in
    _, b.at, b.tokens, b.fraction, b.stored_period, full_in = read(is_compact and COMPACT_LAYOUT or WIDE_LAYOUT, value)
    b.new_at = full_in > 0 and b.at + full_in or 0
    return b.fraction < b.stored_period and size or nil
  end

  function A.view(b, time)
    local capacity, period, tokens, fraction = b.capacity, b.period, b.tokens, b.fraction
    b.detail = false
    if time >= b.new_at or capacity == 0 then
      b.tokens, b.fraction, b.at, b.new_at = capacity, 0, time, 0
      return
    end
    if b.stored_period ~= period then
      fraction = divide(fraction, period, 0, b.stored_period)
    end
    if time > b.at then
      local gained
      gained, fraction = divide(time - b.at, b.refill, fraction, period)
      tokens, b.at = tokens + gained, time
    end
    if tokens >= capacity then
      tokens, fraction, b.new_at = capacity, 0, 0
    end
    b.tokens, b.fraction = tokens, fraction
  end

  function A.earned_within(b, micros)
    return (divide(micros, b.refill, b.fraction, b.period))
  end

  function A.take(b, tokens)
    b.tokens = b.tokens - tokens
  end

  function A.give(b, tokens)
    b.tokens = math.min(b.capacity, b.tokens + tokens)
  end

  function A.write_fields(b, at, tokens, fraction, full_in)
    local period = b.period
    b.new_at = full_in > 0 and at + full_in or 0
    if tokens < 2 ^ 31 and tokens > -2 ^ 31 and period < 2 ^ 40 and full_in < 2 ^ 48 then
      write_string(b, pack(COMPACT_LAYOUT, COMPACT, at, tokens, fraction, period, full_in))
    else
      write_string(b, pack(WIDE_LAYOUT, WIDE, at, tokens, fraction, period, full_in))
    end
  end

  function A.write(b)
    local fraction, full_in = 0, 0
    if b.tokens < b.capacity then
      fraction = b.fraction
      full_in = divide(b.capacity - b.tokens - 1, b.period, b.period - fraction + b.refill - 1, b.refill)
    end
    A.write_fields(b, b.at, b.tokens, fraction, full_in < HORIZON and full_in or HORIZON)
  end

  -- When a bucket is full is worked out once for each key, as it is written; until then the caller does it.
  function A.describe(b)
    return pack('<dddd', b.tokens, b.fraction, b.at, b.unwritten and -1 or b.new_at)
  end

  function A.export(b)
    return pack('<dddd', b.tokens, b.fraction, b.at, 0)
  end

  function A.import(b, tokens, fraction, at)
    b.tokens, b.fraction, b.stored_period, b.at, b.new_at = tokens, fraction, b.period, at, FOREVER
    A.view(b, now)
  end

  return A
end)

