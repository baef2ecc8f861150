-- The sliding window: a log in a sorted set, which log.lua keeps. Without entries it is stored as a full token bucket.

define(SLIDING_WINDOW, {}, function()
  local A, Log = {}, logs()

  -- In place of decode. Returns false if the key holds something else, or else true and any controls.
  function A.load(b, is_expected)
    local log, capacity, window, controls = Log.read(b.key, is_expected)
    if log then
      b.detail, b.exists, b.header, b.at = log, true, log.header, log.newest.at
      b.tokens, b.new_at = capacity - (log.newest.after - log.oldest.before), b.at + window
      -- Each entry holds at least a token, so this is the most entries that the stored log can have.
      b.log_tokens, b.discard_log = capacity - b.tokens + (log.expired_tokens or 0), Log.discard_if_long
    end
    return log ~= false, controls
  end

  -- Another algorithm's missing tokens count as one entry.
  function A.view(b, time)
    local capacity, log, is_new = b.capacity, b.header and b.detail, time >= b.new_at
    if is_new or not log then
      log = Log.empty()
      if not is_new and b.at > time - b.period then
        Log.add(log, b.at, capacity - math.max(0, math.min(b.tokens, capacity)))
      end
    end
    log = Log.from(b.key, log, time - b.period + 1)
    b.detail, b.tokens, b.at = log, capacity - (log.newest and log.newest.after - log.oldest.before or 0), time
  end

  function A.take(b, tokens)
    b.tokens = b.tokens - tokens
    Log.add(b.detail, now, tokens)
  end

  function A.write(b)
    local log = b.detail
    b.unwritten = false
    if not (log and log.newest) then
      algorithm_of(TOKEN_BUCKET).write_fields(b, b.at, b.capacity, 0, 0)
    elseif not Log.write(b) then
      algorithm_of(TOKEN_BUCKET).write_fields(b, log.newest.at, b.capacity - log.newest.after, 0, b.period)
    end
  end

  -- Returns, if a refund has left a gap in the log for a further call to move, the time that the gap follows.
  function A.give(b, tokens, charged_at)
    local log = b.detail
    if not log.newest or tokens == 0 and not charged_at then
      return
    end
    Log.require_reads(b.key)
    A.write(b)
    local emptied, gap_after
    if not log.header then
      -- It is still a string, which stands for one entry.
      if not charged_at or charged_at == log.newest.at then
        log.newest.after = log.newest.after - tokens
      end
      emptied = log.newest.after <= 0
    elseif charged_at then
      emptied, gap_after = Log.refund(b.key, charged_at, tokens)
    else
      emptied = Log.reward(b.key, log, tokens)
    end
    if emptied then
      b.tokens, b.detail = b.capacity, false
    elseif log.header then
      A.load(b, true)
      A.view(b, now)
    end
    return gap_after
  end

  function A.describe(b, cost)
    local log = b.detail
    if not log.newest then
      return pack('<ddddd', b.tokens, b.at, 0, 0, 0)
    end
    local cost_fits_at = 0
    if cost > b.tokens and cost <= b.capacity then
      local total = log.oldest.before + (cost - b.tokens)
      if b.unwritten and total > log.oldest.after then
        A.write(b)
      end
      cost_fits_at = Log.reaching(b.key, log, total).at + b.period
    end
    local min, new_at = math.min, b.unwritten and FOREVER or b.new_at
    return pack('<ddddd', b.tokens, math.max(b.at, log.newest.at),
        min(log.oldest.at + b.period, new_at), min(cost_fits_at, new_at), min(log.newest.at + b.period, new_at))
  end

  function A.export(b)
    local log, parts = b.detail, {pack('<dddd', 0, 0, 0, 0)}
    for i, entry in ipairs(log.header and log.newest and Log.entries(b.key, log.oldest.at) or log.unwritten) do
      parts[i + 1] = pack('<dd', entry.at, entry.after - entry.before)
    end
    return table.concat(parts)
  end

  function A.import(b)
    b.new_at = 0
    A.view(b, now)
    while cursor <= #input do
      local at, tokens
      at, tokens, cursor = read('<dd', input, cursor)
      if at > now - b.period then
        Log.add(b.detail, at, tokens)
      end
    end
  end

  function A.check_reads(b)
    Log.require_reads(b.key)
  end

  function A.check_writes(b)
    local newest = b.detail.newest
    Log.require_writes(b, newest and math.max(now, newest.at) or now, true)
  end

  return A
end)

