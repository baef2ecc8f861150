-- A sliding window's log: a sorted set whose scores are all 0, so that it is ordered by its members' bytes. The header
-- comes first. An entry holds its time and the running total of tokens before and after it, so any sum is a
-- subtraction and any search is binary, whatever the costs were.
--
-- In a script a log is its oldest and newest live entries, and the changes that are not written yet. These functions
-- are made only when a call meets a window, which keeps a token bucket's call short.

local Log

local function logs()
  if Log then
    return Log
  end
  Log = {}
  local HEADER_LAYOUT, HEADER_SIZE = '>BI7I7', 15
  local ENTRY, ENTRY_LAYOUT, ENTRY_SIZE = 0x1e, '>BI7I7I7', 22
  local MEMBERS_A_COMMAND = 500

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

  function Log.empty()
    return {unwritten = {}}
  end

  -- Returns the stored log with its header's fields; nil if the key is missing, false if it is not a log.
  function Log.read(key)
    local first = redis.pcall('ZRANGE', key, '0', '1')
    if first.err then
      return string.find(first.err, 'WRONGTYPE') == nil and error(first)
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
    return log, capacity, window, controls
  end

  -- Returns the log without the entries from before a time.
  function Log.from(key, log, time)
    if not log.newest or log.newest.at < time then
      return Log.empty()
    elseif log.oldest.at < time then
      local oldest = decode(call('ZRANGEBYLEX', key, bound('[', time), '+', 'LIMIT', '0', '1')[1])
      log.oldest, log.has_expired = oldest and oldest.at < log.newest.at and oldest or log.newest, true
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

  function Log.write(b)
    local key, log = b.key, b.log
    local header = pack(HEADER_LAYOUT, LOG_HEADER, b.capacity, b.period) .. encode_controls(b.controls)
    if not log.header and b.exists then
      call('DEL', key)
    end
    -- Additions come first: with Redis out of memory they fail, and then nothing has been changed.
    insert(key, log.unwritten)
    if header ~= log.header then
      call('ZADD', key, '0', header)
      if log.header then
        call('ZREM', key, log.header)
      end
    end
    if log.outdated then
      call('ZREM', key, log.outdated)
    end
    if log.has_expired then
      call('ZREMRANGEBYLEX', key, bound('[', 0), bound('(', log.oldest.at))
    end
    b.new_at, b.exists = log.newest.at + b.period, true
    local seconds = lifetime(b.new_at, b.controls)
    if seconds then
      call('EXPIRE', key, seconds)
    else
      call('PERSIST', key)
    end
    log.header, log.unwritten, log.outdated, log.has_expired = header, {}, nil, nil
  end

  -- Returns the first entry whose running total reaches a number. Unless that is the oldest, the log must be written.
  function Log.reaching(key, log, total)
    if log.oldest.after >= total then
      return log.oldest
    end
    local found, low, high = log.newest, 1, call('ZCARD', key) - 2
    while low <= high do
      local middle = floor((low + high) / 2)
      local rank = string.format('%d', middle)
      local entry = decode(call('ZRANGE', key, rank, rank)[1])
      if entry and entry.after >= total then
        found, high = entry, middle - 1
      else
        low = middle + 1
      end
    end
    return found
  end

  -- Returns the written entries from a time on.
  function Log.entries(key, time)
    local entries = {}
    for _, member in ipairs(call('ZRANGEBYLEX', key, bound('[', time), '+')) do
      entries[#entries + 1] = decode(member)
    end
    return entries
  end

  -- Replaces the written entries from a time on, and tells whether the log still has any.
  function Log.replace(key, time, entries)
    call('ZREMRANGEBYLEX', key, bound('[', time), '+')
    insert(key, entries)
    return call('ZCARD', key) > 1
  end

  return Log
end
