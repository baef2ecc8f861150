-- A count in a fixed window. The caller has the calendar, and sends the start and end of the window that it expects
-- in place of the refill and the period. They are used only to open a window. The detail is the time of its first charge.

define(QUOTA, {QUOTA_TAG}, function()
  local A = {kind = QUOTA}

  function A.suits_now(window_start, window_end)
    return now >= window_start and now < window_end
  end

  function A.decode(b, value)
    if #value < QUOTA_SIZE then
      return nil
    end
    local _, opened_at, ends_at, used, capacity = read(QUOTA_LAYOUT, value)
    b.at, b.new_at, b.detail, b.tokens, b.stored_capacity = opened_at, ends_at, used, capacity - used, capacity
    return QUOTA_SIZE
  end

  function A.view(b, time)
    local used = b.detail
    if time >= b.new_at then
      b.tokens, b.at, b.new_at, b.detail = b.capacity, time, 0, false
    elseif type(used) == 'number' then
      b.tokens, b.detail, b.at = b.capacity - used, b.at, time > b.at and time or b.at
    else
      -- Another algorithm's missing tokens count as used.
      b.tokens, b.at, b.detail = math.max(0, math.min(b.tokens, b.capacity)), time, false
      b.new_at = b.tokens < b.capacity and b.period or 0
    end
  end

  function A.take(b, tokens)
    b.tokens = b.tokens - tokens
    if b.new_at == 0 and tokens > 0 then
      b.new_at = b.period
    end
  end

  function A.give(b, tokens, charged_at)
    if not charged_at or b.detail and charged_at >= b.detail and charged_at < b.new_at then
      b.tokens = math.min(b.capacity, b.tokens + tokens)
    end
  end

  function A.write(b)
    if b.tokens == b.capacity then
      b.new_at = 0
    end
    if b.account then
      Account.write(b)
    end
    write_string(b, pack(QUOTA_LAYOUT, QUOTA_TAG, b.detail or now, b.new_at, b.capacity - b.tokens, b.capacity))
  end

  function A.describe(b)
    return pack('<ddd', b.tokens, b.at, b.new_at) .. (b.account and Account.describe(b) or '\0')
  end

  function A.export(b)
    return pack('<dddd', b.capacity - b.tokens, 0, 0, b.new_at)
  end

  function A.import(b, used, _, _, ends_at)
    b.tokens, b.new_at, b.detail = b.capacity - (now < ends_at and used or 0), ends_at, false
  end

  return A
end)

