const SIDE = 12;

const flags = () => new Array(2 * SIDE).fill(false);
const columns = flags(), rising = flags(), falling = flags();

function mark(row, column, taken) {
  columns[column] = rising[row + column] = falling[row - column + SIDE] = taken;
}

function ways(row) {
  if (row === SIDE) return 1;
  let found = 0;
  for (let column = 0; column < SIDE; column++) {
    if (columns[column] || rising[row + column] || falling[row - column + SIDE]) continue;
    mark(row, column, true);
    found += ways(row + 1);
    mark(row, column, false);
  }
  return found;
}

let total = 0;
for (let round = 0; round < 3; round++) total += ways(0);
console.log(total);
