-- Reads or writes a table: a sorted set whose scores are all 0, with a header and two members for each row, one in the order
-- of the ids and one in that of the ends. MemoryTables is its twin, and TableCall its caller.

local HEADER, BY_ID, BY_END, ID_END = '\25', '\26', '\27', '\255'
local HEADER_LAYOUT = '>I7I7I7I7'
local DONE, FULL, REFUSED = 0, 1, 2
local EXPIRED_DROPPED_A_WRITE = 20
local key = KEYS[1]

local function members(from, to, count)
  return call('ZRANGEBYLEX', key, from, to, 'LIMIT', '0', string.format('%d', count))
end

-- Returns a row's member in the order of the ids, and its end.
local function find(id)
  local member = members('[' .. BY_ID .. id .. ID_END, '(' .. BY_ID .. id .. ID_END .. ID_END, 1)[1]
  return member, member and (read('>I7', member, #id + 3))
end

local function remove(id, member, ends)
  call('ZREM', key, member, BY_END .. pack('>I7', ends) .. id)
end

local function remove_by_end(member)
  local id = string.sub(member, 9)
  remove(id, find(id))
end

local header, born, writes, dropped_until, latest_end = nil, 0, 0, 0, 0

local function read_rows()
  local count, at = read('<H', input, cursor)
  local after = string.sub(input, at)
  local found = count > 0 and members(after == '' and '[' .. BY_ID or '(' .. BY_ID .. after .. ID_END .. ID_END, '(' .. BY_END,
      count) or {}
  local parts = {pack('<Bddd', DONE, born, writes, dropped_until)}
  for i, member in ipairs(found) do
    parts[i + 1] = pack('<I4', #member) .. member
  end
  return table.concat(parts)
end

-- Returns false if the table is full of rows that it may not drop.
local function make_room(capacity, drops_rows)
  if call('ZCARD', key) < 2 * capacity + (header and 1 or 0) then
    return true
  end
  local first = members('[' .. BY_END, '+', 1)[1]
  local ends = read('>I7', first, 2)
  if ends > now and not drops_rows then
    return false
  end
  dropped_until = math.max(dropped_until, ends)
  remove_by_end(first)
  return true
end

-- The key outlives even a row that was removed. So an instance whose copy has such a row can tell that from a lost table.
local function write_header()
  local fresh = HEADER .. pack(HEADER_LAYOUT, born > 0 and born or now, writes + 1, dropped_until, latest_end)
  call('ZADD', key, '0', fresh)
  if header then
    call('ZREM', key, header)
  end
  for _, member in ipairs(members('[' .. BY_END, '(' .. BY_END .. pack('>I7', now + 1), EXPIRED_DROPPED_A_WRITE)) do
    remove_by_end(member)
  end
  if members('[' .. BY_END .. pack('>I7', FOREVER), '+', 1)[1] then
    call('PERSIST', key)
  else
    call('EXPIRE', key, seconds_until(math.min(math.max(latest_end, dropped_until), now + HORIZON)))
  end
end

local function write_rows()
  local capacity, drops_rows, only_new, dropped_by_writer, at = read('<I4BBd', input, cursor)
  local status, changed, dropped_before = DONE, 0, dropped_until
  require_command('ZREM', key, '')
  dropped_until = math.max(dropped_until, dropped_by_writer)
  while at <= #input and status == DONE do
    local removes, ends, id_size, value_size, id_at = read('<BdI4I4', input, at)
    at = id_at + id_size + value_size
    local id, value = string.sub(input, id_at, id_at + id_size - 1), string.sub(input, id_at + id_size, at - 1)
    local old, old_end = find(id)
    local member = BY_ID .. id .. ID_END .. pack('>I7', ends) .. value
    if removes == 1 then
      if old and old_end > now and (ends == 0 or ends == old_end) then
        remove(id, old, old_end)
        changed = changed + 1
      end
    elseif ends > now and member ~= old and not (only_new == 1 and old and old_end > now) then
      if old or make_room(capacity, drops_rows == 1) then
        if old then
          remove(id, old, old_end)
        end
        call('ZADD', key, '0', member, '0', BY_END .. pack('>I7', ends) .. id)
        changed, latest_end = changed + 1, ends < FOREVER and math.max(latest_end, ends) or latest_end
      else
        status = FULL
      end
    end
  end
  if changed > 0 or dropped_until > dropped_before then
    write_header()
  end
  return pack('<BI4', status, changed)
end

local denied, answer = attempt(function()
  header = members('[' .. HEADER, '(' .. BY_ID, 1)[1]
  if header then
    born, writes, dropped_until, latest_end = read(HEADER_LAYOUT, header, 2)
  end
  cursor = cursor + 1
  return string.byte(input, cursor - 1) == 1 and write_rows() or read_rows()
end)
return reply[1] .. (denied and string.char(REFUSED) .. denied or answer)
