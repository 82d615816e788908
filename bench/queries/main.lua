local ORDERS, CUSTOMERS, ROUNDS = 20000, 500, 600

-- As in XCX, a query gives copies of the rows.
local function where(orders, least)
  local out, n = {}, 0
  for k = 1, #orders do
    local o = orders[k]
    if o.paid and o.amount > least then
      n = n + 1
      out[n] = { id = o.id, customer = o.customer, amount = o.amount, paid = o.paid }
    end
  end
  return out
end

local function join(orders, customers)
  local index, out, n = {}, {}, 0
  for _, c in ipairs(customers) do
    index[c.id] = index[c.id] or {}
    table.insert(index[c.id], c)
  end
  for _, o in ipairs(orders) do
    for _, c in ipairs(index[o.customer]) do
      n = n + 1
      out[n] = { id = o.id, customer = o.customer, amount = o.amount, paid = o.paid, name = c.name, region = c.region }
    end
  end
  return out
end

local customers, orders, seed = {}, {}, 17
for k = 1, CUSTOMERS do customers[k] = { id = k, name = "customer" .. k, region = k % 9 } end
for k = 1, ORDERS do
  seed = seed * 48271 % 2147483647
  orders[k] = { id = k, customer = seed % CUSTOMERS + 1, amount = seed % 1000, paid = seed % 3 ~= 0 }
end

local total, letters = 0, 0
for round = 1, ROUNDS do
  for _, row in ipairs(join(where(orders, 700 + round % 200), customers)) do
    if row.region == round % 9 then
      total = total + row.amount
      letters = letters + #row.name
    end
  end
end
print(total)
print(letters)
