-- A bucket under one limit at one time: reading it, with its controls, and describing it to the caller. Its algorithm does the
-- arithmetic.

local CHARGED, BANNED, CONTROLS, BLOCK_EXPIRED, AFTER_OVERRIDE, FOR_NOW, FOREIGN, DENIED = 1, 2, 4, 8, 16, 32, 64, 128

local function set_limit(b, id, capacity, refill, period)
  b.algorithm, b.capacity, b.refill, b.period = algorithm_of(id), capacity, refill, period
end

-- Returns a key's bucket and whether it held anything, or nil if the key holds something else. Without a value it may
-- still hold a sorted set. The bucket's exists and header say what is stored under the key.
local function open(key, value, may_be_set, time, id, capacity, refill, period)
  local b = {key = key, algorithm = false, capacity = 0, refill = 0, period = 0, tokens = 0, fraction = 0,
    stored_period = 1, at = 0, new_at = 0, detail = false, exists = value, header = false, unwritten = false}
  local is_ours, controls = true, nil
  if value then
    local writer = id_of_tag[string.byte(value) or 0]
    local size = writer and algorithm_of(writer).decode(b, value)
    controls = size and decode_controls(value, size)
    is_ours = size and controls ~= false
  elseif may_be_set then
    is_ours, controls = algorithm_of(SLIDING_WINDOW).load(b, id == SLIDING_WINDOW)
  end
  if not is_ours then
    return nil
  end

  local held = time < b.new_at
  if controls then
    local blocked_until = controls.blocked_until
    if blocked_until <= time then
      controls.blocked_until = 0
      controls.block_expired = blocked_until > 0 and time < blocked_until + EXPIRED_BLOCK_LIFETIME and blocked_until
    end
    local kind = algorithm_of(id).kind
    if controls.overridden_until <= time or algorithm_of(controls.algorithm).kind ~= kind then
      controls.overridden_until = 0
    else
      controls.callers_limit = {id, capacity, refill, period}
      capacity = controls.capacity
      if not kind then
        id, refill, period = controls.algorithm, controls.refill, controls.period
      end
    end
    b.controls, held = controls, held or controls.blocked_until + controls.overridden_until > 0
  end
  set_limit(b, id, capacity, refill, period)
  b.algorithm.view(b, time)
  if account_of and account_of[key] then
    b.account, b.time = account_of[key], time
  end
  return b, held
end

-- The most that a charge can take, what is taken and has yet to come back, and the largest cost that can ever fit.
local function room(b)
  return b.account and Account.room(b) or b.tokens
end

local function used(b)
  return b.account and Account.used(b) or b.capacity - b.tokens
end

local function largest_cost(b)
  return b.account and Account.largest_cost(b) or b.capacity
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
  return (cost <= (b.account and Account.room(b) or b.tokens)
      or b.reservable and cost <= b.tokens + b.reservable and cost <= b.capacity)
      and not (b.controls and b.controls.blocked_until > 0)
end

local function take(b, tokens)
  b.unwritten = true
  b.algorithm.take(b, tokens)
end

local function write(b)
  b.unwritten = false
  b.algorithm.write(b)
end

local function describe_denial(command)
  return pack('BB', DENIED, #command) .. command
end

-- Returns the bucket as the caller reads it, for a cost that was taken or not. The verdict on one that was not may be
-- BANNED or FOR_NOW.
local function describe(b, cost, charged, verdict)
  if not b then
    return pack('B', FOREIGN)
  end
  local c, flags = b.controls, charged and CHARGED or verdict or 0
  cost = charged and 0 or cost
  if not c then
    return string.char(flags) .. b.algorithm.describe(b, cost)
  end
  if c.block_expired and (charged or verdict == BANNED) then
    flags, c.block_expired = flags + BLOCK_EXPIRED, false
  end
  local after_override = ''
  if c.overridden_until > 0 and c.overridden_until < FOREVER and not fits(b, cost) then
    -- The wait may outlast the override, and then the caller's limit decides how long it is.
    if b.unwritten then
      write(b)
    end
    flags = flags + AFTER_OVERRIDE
    local later = read_back(b, c.overridden_until, c.callers_limit)
    after_override = later.algorithm.describe(later, cost)
  end
  -- The controls go first, since they say which limit the level is under.
  return pack('<BdddBddd', flags + CONTROLS, c.blocked_until, c.overridden_until, c.idle_lifetime,
      c.algorithm, c.capacity, c.refill, c.period) .. b.algorithm.describe(b, cost) .. after_override
end

