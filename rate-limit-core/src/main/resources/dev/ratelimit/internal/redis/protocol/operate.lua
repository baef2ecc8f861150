-- Applies one operation to one key; the in-memory store's StoredBucket is its twin.
-- Input: the caller's limit; the numbers of the further keys, each 0 if there is none; the terms of any account; a number of
-- tokens, and whether they are provisional; the operation's name and its arguments.

local MAX_DEBT, MAX_CREDITS, GRANT_LIFETIME = 10 ^ 12, 10 ^ 15, 30 * 86400 * 10 ^ 6

local function argument(layout)
  local values = {read(layout, input, cursor)}
  cursor = table.remove(values)
  return unpack(values)
end

local key = KEYS[1]
local limit = {argument('<Bddd')}
local bans_index, account_index, grant_index, needs_account = argument('<BBBB')
local bans_key, account_key, grant_key, terms_at = KEYS[bans_index], KEYS[account_index], KEYS[grant_index], cursor
cursor = cursor + (account_key and TERMS_SIZE or 0)
local amount, only_held, name = argument('<dBBc0')

local suits_now = algorithm_of(limit[1]).suits_now
if suits_now and not suits_now(limit[3], limit[4]) then
  return reply[1]
end

local b, existed
local denied = attempt(function()
  if not account_key or load_account(key, account_key, call('MGET', account_key)[1], terms_at, needs_account == 1) then
    b, existed = fetch(key, now, limit)
  end
end)
if not b then
  return reply[1] .. (denied and describe_denial(denied) or describe(nil))
end

local account = b.account
if account and (name == 'REFUND' or name == 'DEBT') and Account.lacks_history(account, (read('<d', input, cursor))) then
  return reply[1]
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
  if account then
    Account.reset(account, now)
  end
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
  local window, only_checked = argument('<dB')
  if account and Account.pay_late(account, window, amount) then
    return amount
  end
  local owed = math.max(0, math.min(amount, room(b) + (only_checked == 1 and b.capacity or MAX_DEBT)))
  local take_from = account and Account.pay or take
  take_from(b, owed)
  return owed
end

function operations.REWARD()
  local added = math.min(amount, b.capacity - b.tokens)
  b.algorithm.give(b, added)
  return added
end

function operations.REFUND()
  local window, charged_at, from_credits, overage = argument('<dddd')
  if account then
    Account.refund(account, amount, charged_at, window, from_credits, overage)
  end
  gap_after = b.algorithm.give(b, amount - from_credits - overage, charged_at)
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
  if account then
    Account.follow(b)
    Account.reset(account, now)
  end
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

-- A grant leaves the bucket as it is. A key of its own remembers its id. Too many credits change nothing, and report 1.
local function grant()
  local tokens, earlier = argument('<d'), call('MGET', grant_key)[1]
  block_expired = false
  if earlier and #earlier == 8 and now < read('>I7', earlier, 2) then
    return result(0, false, false, 0)
  elseif account.credits + tokens > MAX_CREDITS then
    return result(0, false, false, 1)
  end
  local moved, forgotten_at = math.max(tokens, -account.credits), now + GRANT_LIFETIME
  account.credits = account.credits + moved
  Account.store(account)
  call('SETEX', grant_key, seconds_until(forgotten_at), pack('>BI7', GRANT_TAG, forgotten_at))
  return result(0, false, moved ~= 0, moved)
end

-- Reset and delete forget the counts. A correction of provisional tokens moves that count with them.
local function with_ban_counts(action)
  local Ban, used_before = bans(), used(b)
  local r = Ban.read(bans_key, call('MGET', bans_key)[1], b)
  local answer = action()
  if name == 'RESET' or name == 'DELETE' then
    r.bans, r.rejections, r.provisional_tokens = 0, 0, 0
  elseif only_held == 1 then
    r.provisional_tokens = math.max(0, r.provisional_tokens + (name == 'CONFIRM' and -amount or used(b) - used_before))
  end
  Ban.write(r, b, true)
  return answer
end

local function change()
  if account then
    Account.follow(b)
  end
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
  CONSUME_STORED = consume_stored, GRANT = grant}
local action = others[name] or change
local command, answer = attempt(bans_key and with_ban_counts or action, action)
return answer or reply[1] .. describe_denial(command)
