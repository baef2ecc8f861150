-- Decides any batch of requests in order, with one read and at most one write for each key. The reply describes the
-- bucket after each claim.

local buckets = {}
for i = 1, count do
  local algorithm, capacity, refill, period
  algorithm, capacity, refill, period, cursor = read('<Bddd', input, cursor)
  buckets[i] = open(KEYS[i], values[i], some_exist or algorithm == SLIDING_WINDOW, now,
      algorithm, capacity, refill, period) or false
end

reply[2] = 'D'
local replied = 2

local function answer(b, cost, charged)
  if charged then
    take(b, cost)
  end
  replied = replied + 1
  reply[replied] = describe(b, cost, charged)
end

while cursor <= input_size do
  local following, index, group, cost
  following, index, group, cost, cursor = read('<BHI4d', input, cursor)
  local b = buckets[index]
  if following == 0 then
    answer(b, cost, b and fits(b, cost))
  else
    -- Group 0 is enforced. Any other is a shadow, which falls with the enforced claims and holds back only itself.
    local claims, refused = {}, {}
    while true do
      claims[#claims + 1] = {b, cost, group}
      refused[group] = refused[group] or b and not fits(b, cost)
      if following == 0 then
        break
      end
      following, index, group, cost, cursor = read('<BHI4d', input, cursor)
      b = buckets[index]
    end
    for i = 1, #claims do
      local claim = claims[i]
      answer(claim[1], claim[2], claim[1] and not (refused[0] or refused[claim[3]]))
    end
  end
end

for i = 1, count do
  local b = buckets[i]
  if b and b.unwritten then
    write(b)
  end
end
return table.concat(reply)
