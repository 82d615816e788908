const ORDERS = 20000, CUSTOMERS = 500, ROUNDS = 600;

// As in XCX, a query gives copies of the rows.
function where(orders, least) {
  const out = [];
  for (const o of orders) {
    if (o.paid && o.amount > least) out.push({ id: o.id, customer: o.customer, amount: o.amount, paid: o.paid });
  }
  return out;
}

function join(orders, customers) {
  const index = new Map(), out = [];
  for (const c of customers) {
    if (!index.has(c.id)) index.set(c.id, []);
    index.get(c.id).push(c);
  }
  for (const o of orders) {
    for (const c of index.get(o.customer)) {
      out.push({ id: o.id, customer: o.customer, amount: o.amount, paid: o.paid, name: c.name, region: c.region });
    }
  }
  return out;
}

const customers = [], orders = [];
let seed = 17;
for (let k = 1; k <= CUSTOMERS; k++) customers.push({ id: k, name: `customer${k}`, region: k % 9 });
for (let k = 1; k <= ORDERS; k++) {
  seed = (seed * 48271) % 2147483647;
  orders.push({ id: k, customer: ((seed % CUSTOMERS) + 1) | 0, amount: (seed % 1000) | 0, paid: seed % 3 !== 0 });
}

let total = 0, letters = 0;
for (let round = 1; round <= ROUNDS; round++) {
  for (const row of join(where(orders, 700 + (round % 200)), customers)) {
    if (row.region === round % 9) {
      total += row.amount;
      letters += row.name.length;
    }
  }
}
console.log(total);
console.log(letters);
