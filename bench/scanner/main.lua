local ROUNDS = 300

local function is_digit(c) return c >= "0" and c <= "9" end
local function is_letter(c) return (c >= "a" and c <= "z") or c == "_" end

local function tokens_of(text)
  local tokens, n, at = {}, 0, 1
  while at <= #text do
    local c, start = text:sub(at, at), at
    at = at + 1
    if c ~= " " and c ~= "\n" then
      if is_digit(c) then
        while at <= #text and is_digit(text:sub(at, at)) do at = at + 1 end
      elseif is_letter(c) then
        while at <= #text and (is_letter(text:sub(at, at)) or is_digit(text:sub(at, at))) do at = at + 1 end
      end
      n = n + 1
      tokens[n] = text:sub(start, at - 1)
    end
  end
  return tokens
end

local lines = {}
for k = 1, 1500 do lines[k] = "let value_" .. k .. " = (total + " .. k * 7919 .. ") * rate;\n" end
local source = table.concat(lines)
local count, keywords = 0, 0
for _ = 1, ROUNDS do
  for _, token in ipairs(tokens_of(source)) do
    count = count + 1
    if token == "let" then keywords = keywords + 1 end
  end
end
print(count)
print(keywords)
