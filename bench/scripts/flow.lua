-- Builds a new URL for each request, and checks each body, as flow.ts does.
local count = 0

function request()
  count = count + 1
  return wrk.format("GET", "/?n=" .. count)
end

function response(status, headers, body)
  if status ~= 200 or not body:find("world", 1, true) then os.exit(1) end
end
