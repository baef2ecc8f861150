-- For wrk: cycles through as many clients as its argument says, with requests built beforehand.
local requests, sent = {}, 0

function init(args)
  for client = 1, tonumber(args[1]) do
    requests[client] = wrk.format(nil, nil, {["X-Client"] = "client-" .. client})
  end
end

function request()
  sent = sent + 1
  return requests[sent * 7919 % #requests + 1]
end
