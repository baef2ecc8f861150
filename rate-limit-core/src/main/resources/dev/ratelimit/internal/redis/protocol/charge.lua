-- Decides any batch of requests in order, with one read and at most one write for each key. The reply describes the
-- bucket after each claim. Releases and renewals of permits come as claims too, so that they share calls.

-- By key: its bucket, or false if it has none that can be used; and the command that the ACL refused for it.
local buckets, denied, account = {}, {}, count
for i = 1, count do
  local id, capacity, refill, period, b
  id, capacity, refill, period, cursor = read('<Bddd', input, cursor)
  local suits_now = algorithm_of(id).suits_now
  local is_ours = true
  if id == QUOTA and account_count > 0 then
    account = account + 1
    is_ours = load_account(KEYS[i], KEYS[account], values[account], terms_offset and terms_offset + account * TERMS_SIZE)
  end
  if suits_now and not suits_now(refill, period) then
    return reply[1]
  elseif not is_ours then
    b = false
  elseif values[i] or not some_exist and id ~= SLIDING_WINDOW then
    b = open(KEYS[i], values[i], false, now, id, capacity, refill, period)
  else
    denied[i], b = attempt(open, KEYS[i], false, true, now, id, capacity, refill, period)
  end
  buckets[i] = b or false
end

local ban_count
ban_count, cursor = read('<H', input, cursor)
local Ban, ban_records = ban_count > 0 and bans(), {}
for _ = 1, ban_count do
  local index, counts, provisional, after, memory, size
  index, counts, provisional, after, memory, size, cursor = read('<HHBddB', input, cursor)
  local durations = {}
  for i = 1, size do
    durations[i], cursor = read('<d', input, cursor)
  end
  if buckets[index] then
    local r = Ban.read(KEYS[counts], values[counts], buckets[index])
    r.provisional, r.after, r.memory, r.durations = provisional == 1, after, memory, durations
    ban_records[index] = r
  end
end

-- The keys whose claims may reserve tokens, or only check that they are there.
local special_key, max_wait, only_checks
special_key, cursor = read('<H', input, cursor)
while special_key > 0 do
  local b = buckets[special_key]
  max_wait, only_checks, special_key, cursor = read('<dBH', input, cursor)
  if b and only_checks == 1 then
    b.only_checks = true
  elseif b and b.algorithm.earned_within then
    b.reservable = b.algorithm.earned_within(b, max_wait)
  end
end

reply[2] = 'D'
local replied, key_of_reply = 2, {}

-- Runs a function on a key's bucket, and gives the key up if the ACL refuses a command. Plain strings need only what the
-- probe has tried, and are spared the cost.
local function for_key(index, action, b, ...)
  if not (b.controls or b.account or b.algorithm.check_writes) then
    return action(b, ...)
  end
  local command, result = attempt(action, b, ...)
  if command then
    buckets[index], denied[index] = false, command
  end
  return result
end

local function is_blocked(index)
  local b = buckets[index]
  return b and b.controls and b.controls.blocked_until > 0
end

-- A key that is going to fail must do so before it refuses a request, which would leave the other claims uncharged.
local function refuses(index, cost)
  local b = buckets[index]
  if not b or fits(b, b.algorithm.hold and 1 or cost) then
    return false
  elseif b.algorithm.check_reads then
    for_key(index, b.algorithm.check_reads, b)
  end
  return buckets[index] ~= false
end

-- A claim on permits costs one, and has the permit's number in place of its cost.
local function conclude(b, cost, charged, record, may_ban)
  local algorithm = b.algorithm
  if b.account then
    b.account.receipt = nil
  end
  local verdict = record and may_ban and not charged and Ban.rejected(record, b, cost)
  local banned = verdict == BANNED
  if (charged or banned) and not b.unwritten then
    if algorithm.check_writes then
      algorithm.check_writes(b)
    elseif b.controls and b.controls.overridden_until == FOREVER then
      require_command('SET', b.key, '', 'NX')
    end
    b.unwritten = true
  end
  if algorithm.hold then
    if charged then
      algorithm.hold(b, cost)
    end
    cost = 1
  elseif charged then
    local take_from = b.account and Account.pay or algorithm.take
    take_from(b, b.only_checks and 0 or cost)
    if record and record.provisional then
      record.provisional_tokens = record.provisional_tokens + cost
    end
  end
  return describe(b, cost, charged, verdict)
end

local function release(b, permit)
  local before = b.tokens
  b.algorithm.give(b, 1, permit)
  b.unwritten = b.unwritten or b.tokens ~= before or b.controls ~= nil
  return '\0'
end

local function renew(b, from, count)
  b.algorithm.renew(b, from, count)
  b.unwritten = true
  return '\0'
end

local function answer(index, action, cost, flag, may_ban)
  local b = buckets[index]
  replied = replied + 1
  key_of_reply[replied] = index
  reply[replied] = b and for_key(index, action, b, cost, flag, ban_records[index], may_ban) or describe(nil)
end

local indexes, costs, groups = {}, {}, {}
while cursor <= input_size do
  local following, index, group, cost, times
  following, index, group, cost, times, cursor = read(CLAIM_LAYOUT, input, cursor)
  if group == RELEASE then
    answer(index, release, cost)
  elseif group == RENEW then
    answer(index, renew, cursor, times)
    cursor = cursor + times * PERMIT_SIZE / 2
  elseif following == 0 then
    for _ = 1, times do
      answer(index, conclude, cost, not refuses(index, cost), Ban and not is_blocked(index))
    end
  else
    -- Group 0 is enforced. Any other is a shadow, which falls with the enforced claims and holds back only itself.
    local size, refused, blocked = following + 1, {}, Ban and {}
    for i = 1, size do
      if i > 1 then
        following, index, group, cost, times, cursor = read(CLAIM_LAYOUT, input, cursor)
      end
      indexes[i], costs[i], groups[i] = index, cost, group
      if refuses(index, cost) then
        refused[group] = true
        if blocked and is_blocked(index) then
          blocked[group] = true
        end
      end
    end
    for i = 1, size do
      group = groups[i]
      answer(indexes[i], conclude, costs[i], not (refused[0] or refused[group]),
          blocked and not (blocked[0] or blocked[group]))
    end
  end
end

for i = 1, count do
  local b = buckets[i]
  local was_written = b and b.unwritten
  if was_written then
    -- A release or renewal reports nothing, so it leaves a block that ran out for the next change to report.
    if b.controls and b.controls.block_expired then
      b.controls.blocked_until = b.controls.block_expired
    end
    for_key(i, write, b)
  end
  if ban_records[i] and buckets[i] then
    Ban.write(ban_records[i], b, was_written)
  end
end
if next(denied) then
  for i = 3, replied do
    local command = denied[key_of_reply[i]]
    reply[i] = command and describe_denial(command) or reply[i]
  end
end
return table.concat(reply)
