-- A bucket under one limit at one time: reading it, taking from it, writing it and describing it to the caller.
-- The in-memory store's Meter and TokenLevel are the same arithmetic, and a property test holds them together.

local CHARGED, WINDOW, CONTROLS, BLOCK_EXPIRED, AFTER_OVERRIDE, UNWRITTEN = 1, 2, 4, 8, 16, 32
local FOREIGN, DENIED = 64, 128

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

-- Applies a limit and the time to stored tokens, or to a stored log, under either algorithm.
local function view(key, time, algorithm, capacity, refill, period, tokens, fraction, stored_period, at, new_at, log)
  local is_new = time >= new_at or capacity == 0
  if algorithm == SLIDING_WINDOW then
    if is_new or not log then
      log = logs().empty()
      if not is_new and at > time - period then
        Log.add(log, at, capacity - math.max(0, math.min(tokens, capacity)))
      end
    end
    log = Log.from(key, log, time - period + 1)
    tokens, at = capacity - (log.newest and log.newest.after - log.oldest.before or 0), time
  elseif is_new then
    tokens, fraction, at, new_at, log = capacity, 0, time, 0, nil
  else
    if stored_period ~= period then
      fraction = divide(fraction, period, 0, stored_period)
    end
    if time > at then
      local gained
      gained, fraction = divide(time - at, refill, fraction, period)
      tokens, at = tokens + gained, time
    end
    if tokens >= capacity then
      tokens, fraction, new_at = capacity, 0, 0
    end
    log = nil
  end
  return {key = key, capacity = capacity, refill = refill, period = period, tokens = tokens, fraction = fraction,
    at = at, new_at = new_at, log = log, exists = false, header = false, unwritten = false}
end

-- Returns a key's bucket, or nil if the key holds something else. Without a value it may still hold a log.
-- The bucket's exists and header say what is stored under the key, which may be older than its log.
local function open(key, value, may_be_log, time, algorithm, capacity, refill, period)
  local tokens, fraction, stored_period, at, new_at, controls, log = 0, 0, 1, 0, 0, nil, nil
  if value then
    local size, tag = #value, string.byte(value)
    if tag == COMPACT and size >= COMPACT_SIZE then
      tag, at, tokens, fraction, stored_period, new_at = read(COMPACT_LAYOUT, value)
      controls = size > COMPACT_SIZE and decode_controls(value, COMPACT_SIZE)
      size = size - COMPACT_SIZE
    elseif tag == WIDE and size >= WIDE_SIZE then
      tag, at, tokens, fraction, stored_period, new_at = read(WIDE_LAYOUT, value)
      controls = size > WIDE_SIZE and decode_controls(value, WIDE_SIZE)
      size = size - WIDE_SIZE
    else
      return nil
    end
    if fraction >= stored_period or (size > 0 and not controls) then
      return nil
    end
    new_at = new_at > 0 and at + new_at or 0
  elseif may_be_log then
    local stored_capacity, window
    log, stored_capacity, window, controls = logs().read(key, algorithm == SLIDING_WINDOW)
    if log == false then
      return nil
    elseif log then
      at = log.newest.at
      tokens, new_at = stored_capacity - (log.newest.after - log.oldest.before), at + window
    end
  end

  if not controls then
    local b = view(key, time, algorithm, capacity, refill, period, tokens, fraction, stored_period, at, new_at, log)
    b.exists, b.header = value or log, log and log.header
    return b, time < new_at
  end
  local blocked_until = controls.blocked_until
  if blocked_until <= time then
    controls.blocked_until = 0
    controls.block_expired = blocked_until > 0 and time < blocked_until + EXPIRED_BLOCK_LIFETIME
  end
  if controls.overridden_until <= time then
    controls.overridden_until = 0
  else
    controls.callers_limit = {algorithm, capacity, refill, period}
    algorithm, capacity, refill, period = controls.algorithm, controls.capacity, controls.refill, controls.period
  end
  local b = view(key, time, algorithm, capacity, refill, period, tokens, fraction, stored_period, at, new_at, log)
  b.exists, b.header, b.controls = true, log and log.header, controls
  return b, time < new_at or controls.blocked_until + controls.overridden_until > 0
end

local function fetch(key, time, limit)
  return open(key, call('MGET', key)[1], true, time, unpack(limit))
end

-- Reads a written bucket again. A deleted key is not asked for: a migrating slot would refuse that.
local function read_back(b, time, limit)
  if b.exists then
    return fetch(b.key, time, limit)
  end
  return open(b.key, nil, false, time, unpack(limit))
end

local function fits(b, cost)
  return cost <= b.tokens and not (b.controls and b.controls.blocked_until > 0)
end

-- Takes tokens, into debt if need be.
local function take(b, tokens)
  b.tokens, b.unwritten = b.tokens - tokens, true
  if b.log then
    Log.add(b.log, now, tokens)
  end
end

local function write(b)
  b.unwritten = false
  local has_entries = b.log and b.log.newest
  if has_entries and Log.write(b) then
    return
  end
  -- An empty log is stored as a full token bucket is: not at all, unless it has controls.
  local at, tokens, fraction, period, controls, full_in = b.at, b.tokens, 0, b.period, b.controls, 0
  if has_entries then
    at, tokens, full_in = b.log.newest.at, b.capacity - b.log.newest.after, period
  elseif tokens < b.capacity then
    fraction = b.fraction
    full_in = divide(b.capacity - tokens - 1, period, period - fraction + b.refill - 1, b.refill)
    full_in = full_in < HORIZON and full_in or HORIZON
  end
  b.new_at = full_in > 0 and at + full_in or 0
  b.header = false
  local seconds = lifetime(b.new_at, controls)
  if seconds == false then
    if b.exists then
      call('DEL', b.key)
    end
    b.exists = false
    return
  end
  local value
  if tokens < 2 ^ 31 and tokens > -2 ^ 31 and period < 2 ^ 40 and full_in < 2 ^ 48 then
    value = pack(COMPACT_LAYOUT, COMPACT, at, tokens, fraction, period, full_in)
  else
    value = pack(WIDE_LAYOUT, WIDE, at, tokens, fraction, period, full_in)
  end
  if controls then
    value = value .. encode_controls(controls)
  end
  if seconds then
    call('SETEX', b.key, seconds, value)
  else
    call('SET', b.key, value)
  end
  b.exists = true
end

local function describe_level(b, cost, flags)
  local log = b.log
  if not log then
    return pack('<Bdddd', b.unwritten and flags + UNWRITTEN or flags, b.tokens, b.fraction, b.at, b.new_at)
  elseif not log.newest then
    return pack('<Bddddd', flags + WINDOW, b.tokens, b.at, 0, 0, 0)
  end
  local cost_fits_at = 0
  if cost > b.tokens and cost <= b.capacity then
    local total = log.oldest.before + (cost - b.tokens)
    if b.unwritten and total > log.oldest.after then
      write(b)
    end
    cost_fits_at = Log.reaching(b.key, log, total).at + b.period
  end
  local min, new_at = math.min, b.unwritten and FOREVER or b.new_at
  return pack('<Bddddd', flags + WINDOW, b.tokens, math.max(b.at, log.newest.at),
      min(log.oldest.at + b.period, new_at), min(cost_fits_at, new_at), min(log.newest.at + b.period, new_at))
end

local function describe_denial(command)
  return pack('BB', DENIED, #command) .. command
end

-- Returns the bucket as the caller reads it, for a cost that was taken or not.
local function describe(b, cost, charged)
  if not b then
    return pack('B', FOREIGN)
  end
  local c, flags = b.controls, charged and CHARGED or 0
  cost = charged and 0 or cost
  if not c then
    return describe_level(b, cost, flags)
  end
  if c.block_expired and charged then
    flags, c.block_expired = flags + BLOCK_EXPIRED, false
  end
  local after_override = ''
  if c.overridden_until > 0 and c.overridden_until < FOREVER and not fits(b, cost) then
    -- The wait may outlast the override, and then the caller's limit decides how long it is.
    if b.unwritten then
      write(b)
    end
    flags = flags + AFTER_OVERRIDE
    after_override = describe_level(read_back(b, c.overridden_until, c.callers_limit), cost, 0)
  end
  -- The level's first byte is the flags; the controls go next, since they say which limit the level is under.
  local level = describe_level(b, cost, flags + CONTROLS)
  local controls = pack('<dddBddd', c.blocked_until, c.overridden_until, c.idle_lifetime,
      c.algorithm, c.capacity, c.refill, c.period)
  return string.sub(level, 1, 1) .. controls .. string.sub(level, 2) .. after_override
end
