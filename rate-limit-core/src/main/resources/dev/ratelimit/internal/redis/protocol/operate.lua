-- Applies one operation to one key; the in-memory store's StoredBucket is its twin.
-- Input: the caller's limit, a number of tokens, whether they are provisional, the operation's name and its arguments.
-- A second key holds the bucket's ban counts, if the operation changes them.

local MAX_DEBT = 1000000000000

local function argument(layout)
  local values = {read(layout, input, cursor)}
  cursor = table.remove(values)
  return unpack(values)
end

local key = KEYS[1]
local limit = {argument('<Bddd')}
local amount, only_held, name = argument('<dBBc0')

local suits_now = algorithm_of(limit[1]).suits_now
if suits_now and not suits_now(limit[3], limit[4]) then
  return reply[1]
end

local b, existed
local denied = attempt(function()
  b, existed = fetch(key, now, limit)
end)
if not b then
  return reply[1] .. (denied and describe_denial(denied) or describe(nil))
end

local c = b.controls or no_controls()
local controls_before, block_expired = encode_controls(c), c.block_expired

-- Where a refund has left a gap in the log for a further call to move: the time that the gap follows.
local gap_after

local function result(cost, charged, changed, moved)
  return reply[1] .. describe(b, cost, charged)
      .. pack('<BBdd', changed and 1 or 0, block_expired and 1 or 0, moved, gap_after or -1)
end

local function look()
  block_expired = false
  local stored_quota = name == 'READ_QUOTA' and b.detail and b.stored_capacity or 0
  return result(amount, false, false, stored_quota) .. (name == 'EXPORT' and b.algorithm.export(b) or '')
end

-- Writes the bucket, and reads it back under the limit that is then in force.
local function commit()
  b.controls = c
  write(b)
  b = read_back(b, now, limit)
end

local function fill()
  b.tokens, b.detail = b.capacity, false
end

local function override(overridden_until, idle_lifetime, new_limit)
  c.overridden_until, c.idle_lifetime = overridden_until, idle_lifetime
  c.algorithm, c.capacity, c.refill, c.period = unpack(new_limit)
end

-- Each returns the tokens that it moved, if it reports any.
local operations = {}

function operations.PENALIZE()
  local removed = math.max(0, math.min(amount, b.tokens))
  take(b, removed)
  return removed
end

function operations.DEBT()
  local deepest = argument('<B') == 1 and b.capacity or MAX_DEBT
  local owed = math.max(0, math.min(amount, b.tokens + deepest))
  take(b, owed)
  return owed
end

function operations.REWARD()
  local added = math.min(amount, b.capacity - b.tokens)
  b.algorithm.give(b, added)
  return added
end

function operations.REFUND()
  gap_after = b.algorithm.give(b, amount, argument('<d'))
end

function operations.CONFIRM()
end

function operations.BLOCK()
  c.blocked_until = math.max(c.blocked_until, now + argument('<d'))
end

function operations.UNBLOCK()
  c.blocked_until = 0
end

function operations.RESET()
  local missing = b.capacity - b.tokens
  c.blocked_until = 0
  fill()
  return missing
end

function operations.DELETE()
  c.blocked_until, c.overridden_until = 0, 0
  fill()
end

function operations.SET_OVERRIDE()
  local lasts = argument('<d')
  local new_limit = {argument('<Bddd')}
  if b.algorithm.kind and c.overridden_until > 0 then
    -- Outside rates only the capacity is overridden, so another period is no change.
    new_limit[3], new_limit[4] = c.refill, c.period
  end
  override(math.min(now + lasts, FOREVER), 0, new_limit)
end

function operations.CLEAR_OVERRIDE()
  c.overridden_until = 0
end

local function import()
  local counted_under = {argument('<Bddd')}
  local tokens, fraction, at, ends_at, blocked_until, overridden_until = argument('<dddddd')
  set_limit(b, unpack(counted_under))
  b.algorithm.import(b, tokens, fraction, at, ends_at)
  c.blocked_until = blocked_until > now and blocked_until or 0
  override(overridden_until > now and overridden_until or 0, 0, counted_under)
  commit()
  return result(0, false, true, 0)
end

local function consume_stored()
  local idle_lifetime, may_create = argument('<dB')
  local created = c.overridden_until == 0
  if created and may_create == 0 then
    block_expired = false
    return result(amount, false, false, 0)
  end
  limit = created and {argument('<Bddd')} or {c.algorithm, c.capacity, c.refill, c.period}
  if created or c.idle_lifetime > 0 then
    override(now + idle_lifetime, idle_lifetime, limit)
  end
  b = fetch(key, now, limit)
  local charged = fits(b, amount)
  take(b, charged and amount or 0)
  commit()
  return result(amount, charged, created, 0)
end

-- Reset and delete forget the counts. A correction of provisional tokens moves that count with them.
local function with_ban_counts(action)
  local Ban, tokens_before = bans(), b.tokens
  local r = Ban.read(KEYS[2], call('MGET', KEYS[2])[1], b)
  local answer = action()
  if name == 'RESET' or name == 'DELETE' then
    r.bans, r.rejections, r.provisional_tokens = 0, 0, 0
  elseif only_held == 1 then
    r.provisional_tokens = math.max(0, r.provisional_tokens + (name == 'CONFIRM' and -amount or tokens_before - b.tokens))
  end
  Ban.write(r, b, true)
  return answer
end

local function change()
  local moved = operations[name]() or 0
  local changed = moved > 0 or encode_controls(c) ~= controls_before
  commit()
  if name == 'SET_OVERRIDE' or name == 'CLEAR_OVERRIDE' then
    -- From here on it refills under the limit that is now in force.
    commit()
  end
  return result(0, false, name == 'DELETE' and existed or changed, moved)
end

local others = {READ = look, READ_QUOTA = look, PEEK = look, EXPORT = look, IMPORT = import,
  CONSUME_STORED = consume_stored}
local action = others[name] or change
local command, answer = attempt(KEYS[2] and with_ban_counts or action, action)
return answer or reply[1] .. describe_denial(command)
