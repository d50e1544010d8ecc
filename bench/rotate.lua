-- Sends the lines of a file in turn as the value of one header. Arguments: the header's name and the file.
local requests, next_index = {}, 0

function init(args)
  for value in io.lines(args[2]) do
    requests[#requests + 1] = wrk.format("GET", nil, { [args[1]] = value })
  end
end

function request()
  next_index = next_index % #requests + 1
  return requests[next_index]
end

function done(summary, latency)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  io.write(string.format('RESULT {"rate":%f,"p99Ms":%f,"failed":%d}\n',
    summary.requests / summary.duration * 1e6, latency:percentile(99) / 1000, failed))
end
