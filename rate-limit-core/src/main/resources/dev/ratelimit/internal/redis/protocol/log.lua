-- A sliding window's log: a sorted set whose scores are all 0, so that it is ordered by its members' bytes. The header
-- comes first. An entry holds its time and the running total of tokens before and after it, so any sum is a
-- subtraction and any search is binary, whatever the costs were. One entry's total after may be less than the
-- next one's total before: such a gap is a refund on its way to an end of the log, and counts as used until then.
--
-- In a script a log is its oldest and newest live entries, and the changes that are not written yet. These functions
-- are made only when a call meets a window, which keeps a token bucket's call short.

local function logs()
  local Log = {}
  local HEADER_LAYOUT, HEADER_SIZE = '>BI7I7', 15
  local ENTRY, ENTRY_LAYOUT, ENTRY_SIZE = 0x1e, '>BI7I7I7', 22
  local MEMBERS_A_COMMAND, ENTRIES_MOVED_A_RUN, ENTRIES_DROPPED_A_RUN = 500, 200, 2000

  local function decode(member)
    if member and #member == ENTRY_SIZE then
      local tag, at, before, after = read(ENTRY_LAYOUT, member)
      return tag == ENTRY and {at = at, before = before, after = after, member = member} or nil
    end
  end

  local function bound(kind, time)
    return kind .. pack('>BI7', ENTRY, time > 0 and time or 0)
  end

  local function insert(key, entries)
    for first = 1, #entries, MEMBERS_A_COMMAND do
      local arguments = {}
      for i = first, math.min(#entries, first + MEMBERS_A_COMMAND - 1) do
        local entry = entries[i]
        entry.member = pack(ENTRY_LAYOUT, ENTRY, entry.at, entry.before, entry.after)
        arguments[#arguments + 1] = '0'
        arguments[#arguments + 1] = entry.member
      end
      call('ZADD', key, unpack(arguments))
    end
  end

  local function range(key, first, last)
    local entries = call('ZRANGE', key, string.format('%d', first), string.format('%d', last))
    for i = 1, #entries do
      entries[i] = decode(entries[i])
    end
    return entries
  end

  -- Returns the first rank up to high whose entry's field reaches a number, and the entry; or else high + 1.
  local function search(key, high, field, number)
    local low, found = 1, nil
    while low <= high do
      local middle = floor((low + high) / 2)
      local entry = range(key, middle, middle)[1]
      if entry and entry[field] >= number then
        found, high = entry, middle - 1
      else
        low = middle + 1
      end
    end
    return low, found
  end

  -- Replaces the written entries between two bounds. The header stays, so the key is never missing in between.
  local function replace(key, from, to, entries)
    call('ZREMRANGEBYLEX', key, from, to)
    insert(key, entries)
  end

  -- Tells whether a key's slot is migrating away, by asking about a missing key in the same slot. Returns nil if no such
  -- key can be named.
  local function is_migrating(key)
    local tag = string.match(key, '{(.-)}')
    local neighbor = tag and tag ~= '' and key .. '{}' or not string.find(key, '[{}]') and key .. '{' .. key .. '}'
    if neighbor then
      local result = redis.pcall('EXISTS', neighbor)
      return type(result) == 'table' and string.find(result.err, 'non local key', 1, true) ~= nil
    end
  end

  -- Has Redis free a long stored log in the background, ahead of a write that would replace it. Where the ACL lacks UNLINK, or
  -- a migrating slot would refuse the missing key, that write frees it, which takes longer.
  function Log.discard_if_long(b)
    if (b.log_tokens or 0) > ENTRIES_DROPPED_A_RUN and (not redis.acl_check_cmd or redis.acl_check_cmd('UNLINK', b.key))
        and is_migrating(b.key) == false then
      return type(redis.pcall('UNLINK', b.key)) == 'number'
    end
  end

  function Log.empty()
    return {unwritten = {}}
  end

  -- Returns the stored log with its header's fields; nil if the key is missing, false if it is not a log.
  function Log.read(key, is_expected)
    local first = redis.pcall('ZRANGE', key, '0', '1')
    if first.err then
      if string.find(first.err, 'WRONGTYPE', 1, true) then
        return false
      elseif not is_expected and call('EXISTS', key) == 0 then
        -- A new token bucket does not depend on the commands of windows.
        return nil
      end
      last_command = 'ZRANGE'
      raise(first.err)
    elseif not first[1] then
      return nil
    end
    local header, oldest = first[1], decode(first[2])
    local controls = decode_controls(header, HEADER_SIZE)
    local newest = decode(call('ZRANGE', key, '-1', '-1')[1])
    if controls == false or string.byte(header) ~= LOG_HEADER or not oldest or not newest then
      return false
    end
    local _, capacity, window = read(HEADER_LAYOUT, header)
    local log = {header = header, oldest = oldest, newest = oldest.at == newest.at and oldest or newest, unwritten = {}}
    -- Entries that had expired by the last write, and were left for later, must not come back under a longer window.
    return Log.from(key, log, newest.at - window + 1), capacity, window, controls
  end

  -- Returns the log without the entries from before a time.
  function Log.from(key, log, time)
    if not log.newest or log.newest.at < time then
      return Log.empty()
    elseif log.oldest.at < time then
      local oldest = decode(call('ZRANGEBYLEX', key, bound('[', time), '+', 'LIMIT', '0', '1')[1])
      oldest = oldest and oldest.at < log.newest.at and oldest or log.newest
      log.oldest, log.expired_tokens = oldest, (log.expired_tokens or 0) + oldest.before - log.oldest.before
    end
    return log
  end

  -- Records tokens, under the newest entry if the time is not after it.
  function Log.add(log, time, tokens)
    local newest = log.newest
    if tokens == 0 then
      return
    elseif not newest or time > newest.at then
      local total = newest and newest.after or 0
      newest = {at = time, before = total, after = total}
      log.oldest, log.newest, log.unwritten[#log.unwritten + 1] = log.oldest or newest, newest, newest
    elseif newest.member then
      log.outdated, newest.member, log.unwritten[#log.unwritten + 1] = newest.member, nil, newest
    end
    newest.after = newest.after + tokens
  end

  -- Fails unless the log can be searched.
  function Log.require_reads(key)
    require_command('ZCARD', key)
    require_command('ZRANGEBYLEX', key, '+', '-')
  end

  -- Fails unless the log can be written, with its newest entry at a time.
  function Log.require_writes(b, time, grows)
    local key = b.key
    -- Additions come first: Redis refuses them for lack of memory only until a script's first write.
    if grows then
      require_command('ZADD', key, 'XX', '0', '')
    end
    require_command('ZREM', key, '')
    require_command('ZREMRANGEBYLEX', key, '+', '-')
    local seconds = lifetime(time + b.period, b.controls)
    if seconds then
      require_command('EXPIRE', key, seconds)
    else
      require_command('PERSIST', key)
    end
  end

  -- Writes the log and returns true. A string can become a log only through DEL, after which a migrating slot refuses
  -- the key; there it returns false, and leaves the log as the one unwritten entry that a string can stand for.
  function Log.write(b)
    local key, log = b.key, b.detail
    local header = pack(HEADER_LAYOUT, LOG_HEADER, b.capacity, b.period) .. encode_controls(b.controls)
    local replaces_string = b.exists and not b.header
    if replaces_string and is_migrating(key) then
      local all = {at = log.newest.at, before = 0, after = log.newest.after - log.oldest.before}
      log.oldest, log.newest, log.unwritten = all, all, {all}
      return false
    end
    Log.require_writes(b, log.newest.at, log.unwritten[1] or header ~= b.header)
    if replaces_string then
      call('DEL', key)
    elseif b.header and not log.header then
      -- The stored entries are another log's. Adding nothing fails first if Redis is out of memory.
      call('ZADD', key, '0', b.header)
      if Log.discard_if_long(b) then
        b.header = false
      else
        call('ZREMRANGEBYLEX', key, bound('[', 0), '+')
      end
    end
    insert(key, log.unwritten)
    if header ~= b.header then
      call('ZADD', key, '0', header)
      if b.header then
        call('ZREM', key, b.header)
      end
    end
    if log.outdated then
      call('ZREM', key, log.outdated)
    end
    if log.expired_tokens then
      -- Expired entries count for nothing, so of very many the rest can wait for the next write.
      local kept = log.expired_tokens > ENTRIES_DROPPED_A_RUN and range(key, ENTRIES_DROPPED_A_RUN, ENTRIES_DROPPED_A_RUN)[1]
      call('ZREMRANGEBYLEX', key, bound('[', 0), bound('(', kept and math.min(kept.at, log.oldest.at) or log.oldest.at))
    end
    b.new_at, b.exists, b.header = log.newest.at + b.period, true, header
    local seconds = lifetime(b.new_at, b.controls)
    if seconds then
      call('EXPIRE', key, seconds)
    else
      call('PERSIST', key)
    end
    log.header, log.unwritten, log.outdated, log.expired_tokens = header, {}, nil, nil
    return true
  end

  -- Returns the first entry whose running total reaches a number. Unless that is the oldest, the log must be written.
  function Log.reaching(key, log, total)
    if log.oldest.after >= total then
      return log.oldest
    end
    local _, found = search(key, call('ZCARD', key) - 2, 'after', total)
    return found or log.newest
  end

  -- Returns the written entries from a time on.
  function Log.entries(key, time)
    local entries = {}
    for _, member in ipairs(call('ZRANGEBYLEX', key, bound('[', time), '+')) do
      entries[#entries + 1] = decode(member)
    end
    return entries
  end

  -- Takes tokens off the newest end of a written log. Returns true, having changed nothing, if no entry would be left.
  function Log.reward(key, log, tokens)
    local total = log.newest.after - tokens
    if total <= log.oldest.before then
      return true
    end
    local cut = Log.reaching(key, log, total + 1)
    require_command('ZADD', key, 'XX', '0', '')
    local kept = cut.before < total and {at = cut.at, before = cut.before, after = total} or nil
    replace(key, bound('[', cut.at), '+', {kept})
    return false
  end

  -- Takes tokens from a written log's entry at a time, and moves the gap after that time toward the nearer end, along
  -- with any other gap on the way. Returns as reward does, and then the time that the gap follows if it is still there.
  -- Gaps are measured from the entries, never remembered, so nothing that happens between two runs frees a token twice.
  function Log.refund(key, time, tokens)
    local last = call('ZCARD', key) - 1
    local later, following = search(key, last, 'at', time + 1)
    local rank = later - 1
    local charge = rank > 0 and range(key, rank, rank)[1]
    if not charge or tokens > 0 and charge.at ~= time then
      return false
    elseif tokens == 0 and (not following or following.before == charge.after) then
      return false
    elseif last == 1 and tokens >= charge.after - charge.before then
      return true
    end

    local moves_newer = last - rank < rank
    local low = moves_newer and rank or math.max(1, rank - ENTRIES_MOVED_A_RUN)
    local high = moves_newer and math.min(last, rank + ENTRIES_MOVED_A_RUN) or rank
    local entries, kept, sum = range(key, low, high), {}, 0
    local refunded = entries[rank - low + 1]
    refunded.after = math.max(refunded.before, refunded.after - tokens)
    for _, entry in ipairs(entries) do
      sum = sum + entry.after - entry.before
    end
    local total = moves_newer and charge.before or following.before - sum
    for _, entry in ipairs(entries) do
      if entry.after > entry.before then
        entry.before, entry.after = total, total + entry.after - entry.before
        total, kept[#kept + 1] = entry.after, entry
      end
    end
    local from, to = entries[1].at, entries[#entries].at
    require_command('ZADD', key, 'XX', '0', '')
    replace(key, bound('[', from), bound('(', to + 1), kept)
    if moves_newer then
      return false, high < last and to
    end
    return false, low > 1 and from - 1
  end

  return Log
end
