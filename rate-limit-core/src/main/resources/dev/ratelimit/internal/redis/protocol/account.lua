-- A quota's account: its credits, its overage and the usage of its windows, in a key beside the bucket. The in-memory store's
-- QuotaAccount is its twin, and says how it works. Made only when a call meets an account.
--
-- The key holds the latest window and the few before it. Older ones move to the history, a sorted set in a third key, so
-- that a charge never rewrites many. A call that has not been given that key leaves them where they are.

-- The functions below, once they are made; and by a bucket's key, its account.
local Account, account_of

local function accounts()
  local A, min, max = {}, math.min, math.max
  local WINDOWS_IN_ACCOUNT, LARGEST_OVERAGE = 4, 10 ^ 15

  local function decode_window(value, at)
    local w = {}
    w.ends, w.keep_until, w.limit, w.used, w.percent, w.start, w.from_credits, w.overage = read(WINDOW_LAYOUT, value, at)
    return w
  end

  local function encode_window(w)
    return pack(WINDOW_LAYOUT, w.ends, w.keep_until, w.limit, min(w.used, FOREVER), w.percent, w.start, w.from_credits,
        min(w.overage, FOREVER))
  end

  -- Returns a key's account, or false if the key holds something else. The windows are oldest last.
  function A.decode(key, value, terms_at)
    local a = {key = key, exists = value, credits = 0, kept_until = 0, archived_until = 0, credits_spent = 0, overage = 0,
      reset_at = 0, seen_opened_at = 0, seen_used = 0, windows = {}, keep = -1, allowed = 0, allowed_percent = 0}
    if terms_at then
      local history
      a.keep, a.allowed, a.allowed_percent, history = read(TERMS_LAYOUT, input, terms_at)
      a.history = KEYS[history]
    end
    if value then
      if string.byte(value) ~= ACCOUNT_TAG or #value < ACCOUNT_SIZE or (#value - ACCOUNT_SIZE) % WINDOW_SIZE ~= 0 then
        return false
      end
      a.credits, a.kept_until, a.archived_until, a.credits_spent, a.overage, a.reset_at, a.seen_opened_at, a.seen_used =
          select(2, read(ACCOUNT_LAYOUT, value))
      for at = ACCOUNT_SIZE + 1, #value, WINDOW_SIZE do
        a.windows[#a.windows + 1] = decode_window(value, at)
      end
    end
    return a
  end

  function A.takes_part(a)
    return a.keep >= 0 or a.credits > 0 or now < a.kept_until
  end

  local function open_window(a, time)
    local w = a.windows[1]
    return w and time < w.ends and w
  end

  local function was_reset_unseen(b)
    local a = b.account
    return a.seen_used > 0 and (b.tokens == b.capacity or (b.detail or b.time) ~= a.seen_opened_at)
  end

  -- Returns the credits and the overage that have been used since the window began or was reset, and the window's end.
  local function beyond_quota(b)
    local a = b.account
    local w = open_window(a, b.time)
    local counts = w and not was_reset_unseen(b) and a.credits_spent + a.overage > 0
    return counts and a.credits_spent or 0, counts and a.overage or 0,
        b.tokens < b.capacity and b.new_at or counts and w.ends or b.period
  end

  local function allowed_overage(b)
    local a = b.account
    local share = b.capacity * a.allowed_percent
    return min(a.allowed + (share - share % 100) / 100, LARGEST_OVERAGE)
  end

  function A.room(b)
    local remaining = max(0, b.tokens) + b.account.credits
    local overage_left = allowed_overage(b) - select(2, beyond_quota(b)) + min(0, b.tokens)
    return remaining > 0 and remaining + max(0, overage_left) or overage_left
  end

  function A.used(b)
    local credits_spent, overage = beyond_quota(b)
    return b.capacity - b.tokens + credits_spent + overage
  end

  function A.full_at(b)
    return A.used(b) > 0 and select(3, beyond_quota(b)) or 0
  end

  function A.largest_cost(b)
    return b.capacity + b.account.credits + allowed_overage(b)
  end

  function A.reset(a, time)
    a.credits_spent, a.overage, a.reset_at = 0, 0, time
  end

  local function saw(b)
    local a = b.account
    a.seen_opened_at, a.seen_used = b.detail or now, b.capacity - b.tokens
    a.kept_until = max(a.kept_until, a.seen_used > 0 and b.new_at or 0)
  end

  -- Adds to the open window's usage whatever the bucket was charged without this account. Every change begins so.
  function A.follow(b)
    local a = b.account
    local w = open_window(a, now)
    a.is_changed = true
    if w then
      local was_reset = was_reset_unseen(b)
      if was_reset then
        A.reset(a, b.detail or now)
      end
      w.used = max(w.from_credits + w.overage, w.used + b.capacity - b.tokens - (was_reset and 0 or a.seen_used))
      saw(b)
    end
  end

  -- Returns the usage of the window that the bucket counts in.
  local function present_window(b)
    local a, ends = b.account, select(3, beyond_quota(b))
    local windows = a.windows
    local previous = windows[1]
    if previous and now < previous.ends and (ends == previous.ends or now < previous.start) then
      return previous
    end
    local start = min(b.detail or now, b.refill)
    if previous and now < previous.keep_until then
      if now < previous.ends then
        previous.ends = previous.used == 0 and previous.start or max(now, previous.start + 1)
      end
      start = max(start, previous.ends)
    end
    for i = #windows, 1, -1 do
      if windows[i].keep_until <= now or windows[i].ends == windows[i].start then
        table.remove(windows, i)
      end
    end
    A.reset(a, 0)
    table.insert(windows, 1,
        {start = max(0, start), ends = ends, keep_until = ends, limit = 0, used = 0, from_credits = 0, overage = 0, percent = 0})
    return windows[1]
  end

  local function give_receipt(a, w, from_credits, overage, percent_before)
    a.receipt = pack('<dddddddd', w.start, w.ends, from_credits, overage, w.limit, w.used, percent_before, w.percent)
  end

  local function enter(a, w, tokens, quota_left)
    local beyond = max(0, tokens - quota_left)
    local from_credits, before = min(beyond, a.credits), w.percent
    a.credits = a.credits - from_credits
    w.used, w.from_credits, w.overage = w.used + tokens, w.from_credits + from_credits, w.overage + beyond - from_credits
    w.percent = max(before, percent_of(w.used, w.limit))
    give_receipt(a, w, from_credits, beyond - from_credits, before)
    return from_credits, beyond - from_credits
  end

  -- Takes tokens from the quota, then from the credits, and the rest as overage.
  function A.pay(b, tokens)
    local a, w = b.account, present_window(b)
    A.follow(b)
    w.limit, w.keep_until = b.capacity, max(w.keep_until, w.ends + max(0, a.keep))
    a.kept_until = max(a.kept_until, w.keep_until)
    local from_credits, overage = enter(a, w, tokens, max(0, b.tokens))
    a.credits_spent, a.overage = a.credits_spent + from_credits, a.overage + overage
    b.algorithm.take(b, tokens - from_credits - overage)
    saw(b)
  end

  -- Tells whether a time's window would be in the history, which this call cannot reach while its slot migrates.
  function A.lacks_history(a, time)
    return time < a.archived_until and not a.history
  end

  -- Returns the window that holds a time, if it is still kept.
  local function kept_window(a, time)
    local found
    if time < a.archived_until and a.history then
      local member = call('ZRANGEBYLEX', a.history, '[' .. pack('>I7', time + 1), '+', 'LIMIT', '0', '1')[1]
      found = member and decode_window(member)
      a.from_history, a.old_member = found, member
    end
    for _, w in ipairs(a.windows) do
      found = w.start <= time and time < w.ends and w or found
    end
    return found and found.start <= time and now < found.keep_until and found
  end

  -- Enters a debt in the window that holds a time. Returns false unless that window is over and still kept.
  function A.pay_late(a, time, tokens)
    local w = kept_window(a, time)
    if not w or now < w.ends then
      return false
    end
    enter(a, w, tokens, max(0, w.limit - (w.used - w.from_credits - w.overage)))
    return true
  end

  function A.refund(a, tokens, charged_at, time, from_credits, overage)
    a.credits = a.credits + from_credits
    local w = kept_window(a, time)
    if not w then
      return
    elseif w == open_window(a, now) and charged_at >= a.reset_at then
      a.credits_spent, a.overage = max(0, a.credits_spent - from_credits), max(0, a.overage - overage)
    end
    local before = w.percent
    local at_highest = percent_of(w.used, w.limit) >= before
    w.from_credits, w.overage = max(0, w.from_credits - from_credits), max(0, w.overage - overage)
    w.used = max(w.from_credits + w.overage, w.used - tokens)
    w.percent = at_highest and min(before, percent_of(w.used, w.limit)) or before
    give_receipt(a, w, 0, 0, before)
  end

  -- Moves the oldest window to the history, and drops a few there that have expired.
  local function archive(a)
    local w = a.windows[#a.windows]
    call('ZADD', a.history, '0', encode_window(w))
    a.windows[#a.windows], a.archived_until = nil, max(a.archived_until, w.ends)
    call('EXPIRE', a.history, seconds_until(a.kept_until))
    for _, member in ipairs(call('ZRANGE', a.history, '0', '3')) do
      if decode_window(member).keep_until <= now then
        call('ZREM', a.history, member)
      end
    end
  end

  function A.store(a)
    local corrected = a.from_history and encode_window(a.from_history)
    if corrected and corrected ~= a.old_member then
      require_command('ZREM', a.history, '')
      call('ZADD', a.history, '0', corrected)
      call('ZREM', a.history, a.old_member)
      a.old_member = corrected
    end
    -- Where the ACL refuses a sorted set, the windows stay in the account, which is slower but loses nothing.
    while a.history and #a.windows > WINDOWS_IN_ACCOUNT and not attempt(archive, a) do
    end
    local parts = {pack(ACCOUNT_LAYOUT, ACCOUNT_TAG, a.credits, a.kept_until, a.archived_until, a.credits_spent, a.overage,
        a.reset_at, a.seen_opened_at, a.seen_used)}
    for i, w in ipairs(a.windows) do
      parts[i + 1] = encode_window(w)
    end
    if a.credits > 0 then
      call('SET', a.key, table.concat(parts))
    elseif now < a.kept_until then
      call('SETEX', a.key, seconds_until(a.kept_until), table.concat(parts))
    elseif a.exists then
      call('DEL', a.key)
    end
    a.exists = a.credits > 0 or now < a.kept_until
  end

  -- Goes before the bucket's own write, so that an ACL which refuses it leaves both as they were.
  function A.write(b)
    if b.account.is_changed then
      saw(b)
      A.store(b.account)
    end
  end

  -- Follows the quota's own level: 1 and the account's figures, or 2 and a receipt as well.
  function A.describe(b)
    local a = b.account
    return pack('<Bdddd', a.receipt and 2 or 1, a.credits, beyond_quota(b)) .. (a.receipt or '')
  end

  return A
end

-- Reads the account of a quota's key, and lets the bucket find it if it takes part. Returns false if it is something else.
local function load_account(bucket_key, key, value, terms_at, needed)
  if not (value or terms_at or needed) then
    return true
  end
  Account, account_of = Account or accounts(), account_of or {}
  local a = Account.decode(key, value, terms_at)
  account_of[bucket_key] = a and (needed or Account.takes_part(a)) and a
  return a
end
