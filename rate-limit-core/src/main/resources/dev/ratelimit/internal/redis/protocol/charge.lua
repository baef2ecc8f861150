-- Decides any batch of requests in order, with one read and at most one write for each key. The reply describes the
-- bucket after each claim.

-- By key: its bucket, or false if it has none that can be used; and the command that the ACL refused for it.
local buckets, denied = {}, {}
for i = 1, count do
  local algorithm, capacity, refill, period, b
  algorithm, capacity, refill, period, cursor = read('<Bddd', input, cursor)
  denied[i], b = attempt(open, KEYS[i], values[i], some_exist or algorithm == SLIDING_WINDOW, now,
      algorithm, capacity, refill, period)
  buckets[i] = b or false
end

reply[2] = 'D'
local replied, key_of_reply = 2, {}

-- Runs a function for a key, and gives the key up if the ACL refuses a command.
local function for_key(index, action, ...)
  local command, result = attempt(action, ...)
  if command then
    buckets[index], denied[index] = false, command
  end
  return result
end

-- A key that is going to fail must do so before it refuses a request, which would leave the other claims uncharged.
local function refuses(index, cost)
  local b = buckets[index]
  if not b or fits(b, cost) then
    return false
  elseif b.algorithm.check_reads then
    for_key(index, b.algorithm.check_reads, b)
  end
  return buckets[index] ~= false
end

local function settle(b, cost, charged)
  if charged then
    if not b.unwritten then
      if b.algorithm.check_writes then
        b.algorithm.check_writes(b)
      elseif b.controls and b.controls.overridden_until == FOREVER then
        require_command('SET', b.key, '', 'NX')
      end
    end
    take(b, cost)
  end
  return describe(b, cost, charged)
end

local function answer(index, cost, charged)
  local b = buckets[index]
  replied = replied + 1
  reply[replied], key_of_reply[replied] = b and for_key(index, settle, b, cost, charged) or describe(nil), index
end

while cursor <= input_size do
  local following, index, group, cost
  following, index, group, cost, cursor = read('<BHI4d', input, cursor)
  if following == 0 then
    answer(index, cost, not refuses(index, cost))
  else
    -- Group 0 is enforced. Any other is a shadow, which falls with the enforced claims and holds back only itself.
    local claims, refused = {}, {}
    while true do
      claims[#claims + 1] = {index, cost, group}
      refused[group] = refuses(index, cost) or refused[group]
      if following == 0 then
        break
      end
      following, index, group, cost, cursor = read('<BHI4d', input, cursor)
    end
    for i = 1, #claims do
      local claim = claims[i]
      answer(claim[1], claim[2], not (refused[0] or refused[claim[3]]))
    end
  end
end

for i = 1, count do
  local b = buckets[i]
  if b and b.unwritten then
    for_key(i, write, b)
  end
end
if next(denied) then
  for i = 3, replied do
    local command = denied[key_of_reply[i]]
    reply[i] = command and describe_denial(command) or reply[i]
  end
end
return table.concat(reply)
