-- Keeps a command that the ACL refuses from failing more than the key that needed it.

local last_command

local function call(name, ...)
  last_command = name
  return redis.call(name, ...)
end

-- The wordings are those of Redis up to 7.0, and of 7.2 and later.
local function is_denial(text)
  return string.find(text, 'user executing the script', 1, true) or string.find(text, 'ACL failure', 1, true)
      or string.find(text, 'NOPERM', 1, true)
end

-- Raises an error as redis.call does: a table from Redis 7 on, and text before.
local function raise(text)
  error(redis.acl_check_cmd and {err = text} or text, 0)
end

-- Runs a function. Returns the command that the ACL refused, or else nil and the function's result.
local function attempt(action, ...)
  local ok, result = pcall(action, ...)
  if ok then
    return nil, result
  end
  local text = type(result) == 'table' and result.err or tostring(result)
  return is_denial(text) and last_command or raise(text)
end

local permitted = {}

-- Fails now if a command would be refused later, since a script cannot undo half a write. Redis 6 can only tell by
-- running the command, so the arguments must be harmless; its permissions for commands are the same for every key.
local function require_command(name, ...)
  if permitted[name] or redis.acl_check_cmd and redis.acl_check_cmd(name, ...) then
    return
  end
  last_command = name
  local result = redis.pcall(name, ...)
  if type(result) == 'table' and result.err and not string.find(result.err, 'WRONGTYPE', 1, true) then
    raise(result.err)
  end
  permitted[name] = true
end

